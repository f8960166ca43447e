"""Move millions of points by interpolating a costly transform between the nodes of a grid."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..type_aliases import Floats
from .coordinate_transform import CoordinateTransform

_FEWEST_POINTS, _POINTS_PER_NODE, _AT_ONCE = 100_000, 16, 2**14


def interpolated(
    transform: CoordinateTransform, points: Floats, tolerance: float
) -> Callable[[Floats], Floats] | None:
    """Return a quicker `apply_where_defined` for these points, or None if they are too few.

    It interpolates bicubically where the fourth differences of the nodes show that to be within
    `tolerance`. Elsewhere, and near a landmark or a fold, it evaluates the transform itself.
    """
    points = points[np.isfinite(points).all(axis=1)]
    if len(points) < _FEWEST_POINTS or transform.ndim != 2 or not transform.is_smooth:
        return None
    extent = np.ptp(points, axis=0)
    step = math.sqrt(_POINTS_PER_NODE * extent.prod() / len(points))
    if not 0 < step < extent.min():
        return None
    first, shape = points.min(axis=0) - 4 * step, (extent / step).astype(int) + 10
    nodes = transform.apply_where_defined(first + step * np.moveaxis(np.indices(shape), 0, -1))
    # A cubic through four nodes errs by 3/128 of the fourth difference. This allows for more.
    fourths = np.diff(nodes, 4, axis=0)[:, 2:-2], np.diff(nodes, 4, axis=1)[2:-2]
    error = np.pad(np.linalg.norm(fourths, axis=-1).sum(axis=0) / 16, 2, constant_values=np.inf)
    anchors = np.rint((transform.anchors - first) / step).clip(0, shape - 1).astype(int)
    error[tuple(anchors.T)] = np.inf
    around = sliding_window_view(np.pad(error, (1, 2), "edge"), (4, 4))
    is_accurate = around.max(axis=(2, 3)) <= tolerance

    patches = sliding_window_view(nodes, (4, 4), axis=(0, 1))

    def some(given: Floats) -> Floats:
        place = np.nan_to_num((given - first) / step).clip(1, shape - 3)
        (row, column), (down, across) = place.astype(int).T, _cubic_weights((place % 1).T)
        along_rows = np.einsum("nkij,nj->nki", patches[row - 1, column - 1], across)
        moved: Floats = np.einsum("nki,ni->nk", along_rows, down)
        if (exact := ~is_accurate[row, column]).any():
            moved[exact] = transform.apply_where_defined(given[exact])
        return moved

    return lambda given: np.vstack(
        [some(given[start : start + _AT_ONCE]) for start in range(0, len(given) + 1, _AT_ONCE)]
    )


def _cubic_weights(t: Floats) -> Floats:
    """Return Lagrange's weights of the nodes at −1, 0, 1 and 2, along a new last axis."""
    a, b, c = t + 1, t - 1, t - 2
    return np.stack([-t * b * c / 6, a * b * c / 2, -a * t * c / 2, a * t * b / 6], axis=-1)
