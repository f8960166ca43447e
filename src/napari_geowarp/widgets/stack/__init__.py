"""The Align stack widget."""

from .widget import StackWidget

__all__ = ["StackWidget"]
