"""The interface through which a compiled backend replaces the innermost loops of a warp."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from ..type_aliases import Array, DType, Indices
from .kernels import Kernel


@dataclass(frozen=True)
class PointGrid:
    """(ndim, N) points, as the formula that gives them: ``down[:, row] + across[:, column]``.

    `down` and `across` have a line for each axis. Under a perspective they have one more, by
    which the others are divided. `origin` is subtracted last. A backend that does exactly this,
    in the same dtype, gets the same bits as `np.asarray`.
    """

    down: Array
    across: Array
    origin: Array

    def __sub__(self, shift: Array) -> PointGrid:
        return replace(self, origin=self.origin + shift)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        lines = outer_sum(self.down, self.across)
        points = lines[: len(self.origin)]
        if len(lines) > len(points):
            points /= lines[-1]
        if self.origin.any():
            points -= self.origin
        return points


def outer_sum(down: Array, across: Array) -> Array:
    """Return each line's sums of a row's term and a column's, flat."""
    # A product with ones is three times as fast as broadcasting.
    left = np.ones((*down.shape, 2), down.dtype)
    right = np.ones((len(across), 2, across.shape[1]), down.dtype)
    left[:, :, 0], right[:, 1] = down, across
    result: Array = (left @ right).reshape(len(down), -1)
    return result


Sampler = Callable[[Array | PointGrid, DType], Array]
"""Returns (planes, N) values of a dtype at points. Integers are rounded and saturated."""


class Backend(Protocol):
    """Samples as NumPy does, to within rounding. It travels with a plan, so it can be pickled."""

    def covers(self, kernel: Kernel, dtype: DType) -> bool:
        """Return whether it can make tiles of this dtype with this kernel."""

    def prepare(self) -> None:
        """Get ready for a run, on the thread that starts it."""

    def is_ready(self) -> bool:
        """Return whether it can sample now. Until then, NumPy does."""

    def sampler(self, pixels: Array, kernel: Kernel, any_order: bool = False) -> Sampler:
        """Take (planes, ...) pixels in any layout: of a tile's dtype, or uint8 or uint16.

        With `any_order` it may follow their layout, which saves a copy but changes the rounding.
        """

    def filter_axis(self, pixels: Array, starts: Indices, weights: Array, is_last: bool) -> Array:
        """Do as `BandedMatrix.apply` for such pixels, if finite, giving float32 in any layout.

        `is_last` says that no other axis will be filtered, which saves transposing the result.
        """
