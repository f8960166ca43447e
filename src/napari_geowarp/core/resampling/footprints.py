"""The patch of input that one output pixel covers, and each input pixel's share of it.

A footprint is made from (ndim, ndim, N) Jacobians, whose columns are the input steps
for one output pixel along each axis. N is 1 where all pixels have the same.
"""

from __future__ import annotations

import numpy as np

from ..aliases import Array, DType
from .separable import overlap


def is_upright(jacobian: Array) -> bool:
    """Return whether the footprints are boxes along the input's axes."""
    sizes = np.abs(jacobian)
    return bool((sizes.sum(axis=1) <= sizes.max(axis=1) * (1 + 1e-12)).all())


def box_shares(jacobian: Array, offsets: Array, taps: list[int]) -> Array:
    """Return (taps, N) shares of upright footprints, for first taps at (ndim, N) offsets."""
    shares = np.ones((1, 1))
    for first, count, width in zip(offsets, taps, np.abs(jacobian).sum(axis=1), strict=True):
        along = overlap(first + np.arange(count)[:, None], width)
        shares = (shares[:, None] * along).reshape(-1, len(first))
    return shares


def parallelogram_shares(jacobian: Array, offsets: Array, taps: list[int], dtype: DType) -> Array:
    """Do as `box_shares` for any footprint in a plane.

    A pixel's share is a double difference of the area above and to the right of its
    corners. Along the rim of the block of taps, that area depends on one axis only.
    """
    jacobian, offsets = jacobian.astype(dtype), offsets.astype(dtype)
    (p, q), (r, s) = jacobian
    area = np.abs(p * s - q * r)
    down, across = (
        first + np.arange(0.5, count - 1, dtype=dtype)[:, None]
        for first, count in zip(offsets, taps, strict=True)
    )
    table = np.zeros((taps[0] + 1, taps[1] + 1, offsets.shape[1]), dtype)
    table[1:-1, 0] = area * _share_before(down, p, q)
    table[-1, 1:-1] = area * _share_before(-across, r, s)
    table[-1, 0] = area
    table[1:-1, 1:-1] = _area_above_and_right(jacobian, down, across)
    strips = table[1:] - table[:-1]
    shares: Array = (strips[:, :-1] - strips[:, 1:]).reshape(-1, offsets.shape[1])
    if dtype == np.float64:
        # Rounding error must not let a pixel that only touches the footprint into it.
        shares *= shares > 1e-9 * np.minimum(area, 1)
    return shares


def _share_before(lines: Array, first: Array, second: Array) -> Array:
    """Return how much of a footprint lies before each line, given its sides' lengths that way."""
    long, short = np.maximum(abs(first), abs(second)), np.minimum(abs(first), abs(second))
    # Seen along one axis the footprint is a trapezium: a box, with its two corners cut.
    beyond = np.minimum(np.abs(lines), (long + short) / 2)
    cut = np.maximum(beyond - (long - short) / 2, 0)
    half = (beyond - cut * cut / (2 * short + 1e-30)) / long
    result: Array = 0.5 + np.copysign(half, lines)
    return result


def _area_above_and_right(jacobian: Array, down: Array, across: Array) -> Array:
    """Return that area of the footprint for every crossing of the lines `down` and `across`.

    It is how far the footprint's right outline lies beyond the line across, added up from
    the top, less the same for its left outline (Green's theorem).
    """
    a, b = (jacobian * np.copysign(1, jacobian[0], dtype=jacobian.dtype)).swapaxes(0, 1)
    top = -(a + b) / 2
    (row, column), (height, run) = (
        np.stack(edges, axis=1)[:, :, None]
        for edges in ([top, top + a, top, top + b], [a, b, b, a])
    )
    length = np.minimum(np.maximum(down - row, 0), height)
    start = (column - across)[:, None]
    end = start + (length * (run / (height + 1e-30)))[:, :, None]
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
