"""The patch of input that one output pixel covers, and each input pixel's share of it.

A footprint is made from (ndim, ndim, N) Jacobians, whose columns are the input steps
for one output pixel along each axis. N is 1 where all pixels have the same.
"""

from __future__ import annotations

import numpy as np

from ..type_aliases import Array, DType
from .input_windows import Selection, select
from .separable import overlap


def is_axis_aligned(jacobian: Array) -> bool:
    """Return whether the footprints are boxes along the input's axes."""
    sizes = np.abs(jacobian)
    return bool((sizes.sum(axis=1) <= sizes.max(axis=1) * (1 + 1e-12)).all())


class Boxes:
    """Axis-aligned footprints, in any number of axes."""

    def __init__(self, jacobian: Array) -> None:
        self._widths = np.abs(jacobian).sum(axis=1)

    def shares(self, chosen: Selection, offsets: Array, taps: list[int]) -> Array:
        """Return (taps, n) shares for some points, whose first taps lie at (ndim, n) offsets."""
        shares = np.ones((1, 1))
        for first, count, width in zip(offsets, taps, select(self._widths, chosen), strict=True):
            along = overlap(first + np.arange(count)[:, None], width)
            shares = (shares[:, None] * along).reshape(-1, len(first))
        return shares


class Parallelograms:
    """Any footprints in a plane. They are computed in `dtype` if that is exact enough."""

    def __init__(self, jacobian: Array, dtype: DType) -> None:
        (p, q), (r, s) = jacobian
        area = np.abs(p * s - q * r)
        # On the crease of a fold there is no area to share, so a tiny square is used.
        jacobian = np.where(area < 1e-12, 1e-6 * np.eye(2)[..., None], jacobian)
        # Shares are differences of areas, so float32 serves only where those are about one.
        is_modest = area.min() > 0.2 and np.abs(jacobian).max() < 4
        self._dtype = dtype if is_modest else np.dtype(np.float64)
        # The two sides, both pointing down. An outline takes one and then the other.
        a, b = (jacobian * np.copysign(1, jacobian[0])).swapaxes(0, 1)
        top = -(a + b) / 2
        (row, column), (height, run) = (
            np.stack(edges, axis=1) for edges in ([top, top + a, top, top + b], [a, b, b, a])
        )
        edges = [row, column, height, run / (height + 1e-30)]
        self._edges = np.array(edges, self._dtype)[:, :, None]
        # Seen along one axis, a footprint is a trapezium: a box, with its two corners cut.
        short, long = np.sort(np.abs(jacobian), axis=1).swapaxes(0, 1)
        area = np.broadcast_to(area.clip(1e-12), long.shape)
        sides = [area, (long + short) / 2, (long - short) / 2, 1 / (2 * short + 1e-30), area / long]
        self._trapezia = np.array(sides, self._dtype).swapaxes(0, 1)

    def shares(self, chosen: Selection, offsets: Array, taps: list[int]) -> Array:
        """Do as `Boxes.shares`.

        A pixel's share is a double difference of the area above and to the right of its
        corners. Along the rim of the block of taps, that area depends on one axis only.
        """
        down, across = (
            first + np.arange(0.5, count - 1, dtype=self._dtype)[:, None]
            for first, count in zip(offsets.astype(self._dtype), taps, strict=True)
        )
        rows, columns = select(self._trapezia, chosen)
        area = rows[0]
        table = np.empty((taps[0] + 1, taps[1] + 1, offsets.shape[1]), self._dtype)
        table[0], table[:, -1], table[-1, 0] = 0, 0, area
        table[1:-1, 0] = _area_before(down, *rows)
        table[-1, 1:-1] = _area_before(-across, *columns)
        table[1:-1, 1:-1] = _area_above_and_right(down, across, *select(self._edges, chosen))
        strips = table[1:] - table[:-1]
        shares: Array = (strips[:, :-1] - strips[:, 1:]).reshape(-1, offsets.shape[1])
        if self._dtype == np.float64:
            # Rounding error must not let a pixel that only touches the footprint into it.
            shares *= shares > 1e-9 * np.minimum(area, 1)
        return shares


def _area_before(
    lines: Array, area: Array, foot: Array, shoulder: Array, curvature: Array, height: Array
) -> Array:
    """Return how much of a trapezium, centred on zero, lies before each line."""
    half = np.abs(lines).clip(0, foot)
    cut = (half - shoulder).clip(0, np.inf)
    cut *= cut
    cut *= curvature
    half -= cut
    half *= height
    result: Array = np.copysign(half, lines) + area / 2
    return result


def _area_above_and_right(
    down: Array, across: Array, row: Array, column: Array, height: Array, slope: Array
) -> Array:
    """Return that area of the footprint for every crossing of the lines `down` and `across`.

    It is how far the footprint's right outline lies beyond the line across, added up from
    the top, less the same for its left outline (Green's theorem).
    """
    length = (down - row).clip(0, height)
    start = (column - across)[:, None]
    end = start + (length * slope)[:, :, None]
    # Where x runs evenly from start to end, the mean of max(x, 0) is
    # (|start| + |end| + start + end)² / 8(|start| + |end|).
    spread = np.abs(end)
    spread += np.abs(start) + 1e-30
    end += start
    end += spread
    end *= end
    end /= spread
    end *= length[:, :, None]
    result: Array = np.abs(end[0] + end[1] - end[2] - end[3]) / 8
    return result
