"""The Correct perspective widget and its panels."""

from .widget import PerspectiveWidget

__all__ = ["PerspectiveWidget"]
