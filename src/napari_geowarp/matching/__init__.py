"""Automatic registration: find and refine pairs of points from the images themselves."""

from .pairs.pair_search import match
from .snapping import snap

__all__ = ["match", "snap"]
