"""Measure how each frame of a time-lapse or a series of sections has moved."""

from .estimation import estimate_stack
from .fit import StackFit

__all__ = ["StackFit", "estimate_stack"]
