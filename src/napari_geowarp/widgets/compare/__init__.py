"""The Compare widget and its panels."""

from .widget import CompareWidget

__all__ = ["CompareWidget"]
