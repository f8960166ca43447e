"""Move millions of points by interpolating a costly transform between the nodes of a grid."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..type_aliases import Floats
from .coordinate_transform import CoordinateTransform

_FEWEST_POINTS, _POINTS_PER_NODE, _AT_ONCE = 100_000, 8, 2**16


def interpolated(
    transform: CoordinateTransform, points: Floats, tolerance: float
) -> Callable[[Floats], Floats] | None:
    """Return a quicker `apply_where_defined` for these points, or None if they are too few.

    It interpolates bilinearly where the second differences of the nodes show that to be within
    `tolerance`. Elsewhere, and near a landmark or a fold, it evaluates the transform itself.
    """
    points = points[np.isfinite(points).all(axis=1)]
    if len(points) < _FEWEST_POINTS or transform.ndim != 2 or not transform.is_smooth:
        return None
    extent = np.ptp(points, axis=0)
    step = math.sqrt(_POINTS_PER_NODE * extent.prod() / len(points))
    if not 0 < step < extent.min():
        return None
    first, shape = points.min(axis=0) - 2 * step, (extent / step).astype(int) + 6
    nodes = transform.apply_where_defined(first + step * np.moveaxis(np.indices(shape), 0, -1))
    # Linear interpolation errs by an eighth of the second difference, along each axis.
    bends = np.diff(nodes, 2, axis=0)[:, 1:-1], np.diff(nodes, 2, axis=1)[1:-1]
    error = np.pad(np.linalg.norm(bends, axis=-1).sum(axis=0) / 8, 1, constant_values=np.inf)
    anchors = np.rint((transform.anchors - first) / step).clip(0, shape - 1).astype(int)
    error[tuple(anchors.T)] = np.inf
    around = sliding_window_view(np.pad(error, (1, 2), "edge"), (4, 4))
    is_accurate = around.max(axis=(2, 3)) <= tolerance

    def some(given: Floats) -> Floats:
        place = np.nan_to_num((given - first) / step).clip(0, shape - 2)
        (row, column), (down, across) = place.astype(int).T, (place % 1).T[..., None]
        top = nodes[row, column] * (1 - across) + nodes[row, column + 1] * across
        bottom = nodes[row + 1, column] * (1 - across) + nodes[row + 1, column + 1] * across
        moved: Floats = top * (1 - down) + bottom * down
        if (exact := ~is_accurate[row, column]).any():
            moved[exact] = transform.apply_where_defined(given[exact])
        return moved

    return lambda given: np.vstack(
        [some(given[start : start + _AT_ONCE]) for start in range(0, len(given) + 1, _AT_ONCE)]
    )
