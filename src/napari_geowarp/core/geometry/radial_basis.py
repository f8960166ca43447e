"""The closed form of a thin-plate spline, in coordinates of about unit size."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..type_aliases import Floats, Indices

# Tables of points by centres are made this many entries at a time, to stay in the cache.
_BLOCK = 2**15
# Replaces a squared distance of zero, whose logarithm is not finite.
_TOUCHING = 1e-30


@dataclass(frozen=True, eq=False)
class Spline:
    """The function ``(point, 1) @ trend + Σ weight · r² ln r``, at distances r from the centres."""

    centres: Floats
    weights: Floats
    trend: Floats

    def __call__(self, points: Floats) -> Floats:
        values = homogeneous(points) @ self.trend
        for block, squares in squared_distances(points, self.centres):
            values[block] += kernel(squares) @ self.weights
        return values

    def linearised(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the values and the Jacobians."""
        count, ndim = self.centres.shape
        values = homogeneous(points) @ self.trend
        # The kernel's gradient is (ln r² + 1)(point − centre). Summing the point's part and
        # the centre's apart takes one matrix product, and no table of differences.
        moments = (self.weights[:, :, None] * homogeneous(self.centres)[:, None]).reshape(count, -1)
        sums = np.empty((len(points), ndim * (ndim + 1)))
        for block, squares in squared_distances(points, self.centres):
            logs = np.log(squares)
            values[block] += (squares * logs) @ self.weights / 2
            sums[block] = logs @ moments
        parts = (sums + moments.sum(axis=0)).reshape(-1, ndim, ndim + 1)
        return values, self.trend[:-1].T + parts[..., -1:] * points[:, None] - parts[..., :-1]


def kernel(squares: Floats) -> Floats:
    """Return r² ln r, given r²."""
    result: Floats = np.log(squares)
    result *= squares
    result *= 0.5
    return result


def squared_distances(points: Floats, centres: Floats) -> Iterator[tuple[slice, Floats]]:
    """Yield a slice of the points at a time, with its table of distances to the centres."""
    # |p − c|² = −2p·c + |c|² + |p|² is one matrix product.
    right = np.vstack([-2 * centres.T, (centres**2).sum(axis=1), np.ones(len(centres))])
    left = np.column_stack([homogeneous(points), np.einsum("ij,ij->i", points, points)])
    step = max(_BLOCK // len(centres), 16)
    for start in range(0, len(points), step):
        block = slice(start, start + step)
        squares = left[block] @ right
        yield block, squares.clip(_TOUCHING, np.inf, out=squares)  # much quicker than np.maximum


def nearest(points: Floats, among: Floats, count: int) -> Indices:
    """Return for each point the indices of up to `count` others, the nearest first."""
    count = min(count, len(among))
    found = np.empty((len(points), count), np.intp)
    for block, squares in squared_distances(points, among):
        for rank in range(count):
            found[block, rank] = best = squares.argmin(axis=1)
            squares[np.arange(len(best)), best] = np.inf
    return found


def homogeneous(points: Floats) -> Floats:
    return np.column_stack([points, np.ones(len(points))])


def grid_points(axes: Sequence[Floats]) -> Floats:
    """Return every combination of the positions along each axis, as a list of points."""
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))
