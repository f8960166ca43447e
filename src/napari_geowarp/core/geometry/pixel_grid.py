"""How the pixels of a resized axis line up with the original ones."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..type_aliases import Floats, Shape
from .matrix_transform import Transform, affine

# The values of the `align` option.
GRID_ANCHORS = {
    "center": "the outer edges match",
    "origin": "the first pixels match",
    "corners": "first and last pixels match",
}
# Added before rounding down, so that a position exactly between two pixels
# goes the same way whatever rounding error it has picked up.
HALF = 0.5 + 1e-9
# Replaces a step of zero, where a footprint or an inverse needs some width.
_SMALLEST_STEP = 1e-6


class AxisMap(NamedTuple):
    """Output index j reads the input at ``start + j·step``."""

    start: float
    step: float

    def positions(self, span: range) -> Floats:
        return self.start + np.arange(span.start, span.stop) * self.step

    @property
    def width(self) -> float:
        """How much of the input one output pixel covers."""
        return self.step or _SMALLEST_STEP


def axis_map(size: int, new_size: int, align: str) -> AxisMap:
    step = size / new_size
    if align == "origin":
        return AxisMap(0, step)
    if align == "corners" and new_size > 1:
        return AxisMap(0, (size - 1) / (new_size - 1))
    return AxisMap((step - 1) / 2, step)


def resize_transform(shape: Shape, new_shape: Shape, align: str) -> Transform:
    """Return the transform from input pixels to output pixels that a resize applies."""
    axes = [axis_map(n, m, align) for n, m in zip(shape, new_shape, strict=True)]
    return affine(np.diag([axis.width for axis in axes]), [axis.start for axis in axes]).inverse


def scaled_shape(shape: Shape, factors: tuple[float, ...]) -> Shape:
    return tuple(
        max(int(min(n * factor + 0.5, 1e150)), 1) for n, factor in zip(shape, factors, strict=True)
    )
