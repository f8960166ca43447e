"""Find and refine pairs of points from the pictures themselves."""

from .finding import match
from .snapping import snap

__all__ = ["match", "snap"]
