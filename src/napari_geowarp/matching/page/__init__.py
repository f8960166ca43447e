"""Find the outline of a page, or of any other rectangle, in a photograph."""

from .detection import find_corners, find_outlines

__all__ = ["find_corners", "find_outlines"]
