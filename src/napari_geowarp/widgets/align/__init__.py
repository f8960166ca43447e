"""The Align by points widget and its panels."""

from .widget import AlignWidget

__all__ = ["AlignWidget"]
