"""Choose the grid for frames that have each moved in their own way."""

from __future__ import annotations

import numpy as np

from ..core.errors import GeowarpError
from ..core.geometry.horizon import canvas_around, outline
from ..core.type_aliases import Floats, Shape
from ..data.grid import Grid

CANVASES = {
    "reference": "that of the reference frame",
    "intersection": "what all frames share",
    "union": "large enough for all frames",
}
# A shift of less than this many pixels is not worth another row.
_NEGLIGIBLE = 0.1


def canvas_for(canvas: str, grid: Grid, matrices: Floats) -> Grid:
    """Return a grid of whole pixels of `grid`. `matrices` move each frame through the world."""
    if canvas == "reference":
        return grid
    pixels = grid.to_world.inverse.matrix @ matrices @ grid.to_world.matrix
    first, last = (_union if canvas == "union" else _intersection)(pixels, grid.shape)
    return grid.on_canvas(canvas_around(np.array([first - 0.5, last + 0.5])))


def _union(matrices: Floats, shape: Shape) -> tuple[Floats, Floats]:
    corners = outline(shape) @ matrices[:, :-1, :-1].swapaxes(1, 2) + matrices[:, None, :-1, -1]
    low, high = corners.min(axis=(0, 1)) + 0.5, corners.max(axis=(0, 1)) - 0.5
    return np.floor(low + _NEGLIGIBLE), np.ceil(high - _NEGLIGIBLE)


def _intersection(matrices: Floats, shape: Shape) -> tuple[Floats, Floats]:
    """Return the first and the last pixel of a large box that no frame's fill reaches into."""
    from scipy.optimize import linprog  # noqa: PLC0415 - it is slow to import

    ndim, sides = len(shape), np.subtract(shape, 1.0)
    back = np.linalg.inv(matrices)[:, :-1]
    # Each border of each frame is one inequality: normal · point ≤ limit.
    normals = np.concatenate([back[..., :-1], -back[..., :-1]]).reshape(-1, ndim)
    limits = np.concatenate([sides - back[..., -1], back[..., -1]]).ravel()
    # First the largest box of the frame's proportions, as its middle and its size.
    reaches = np.abs(normals) @ sides / 2
    bounds = [*[(None, None)] * ndim, (0, 1)]
    found = linprog([*[0] * ndim, -1], np.column_stack([normals, reaches]), limits, bounds=bounds)
    if found.success:
        ends = np.tile(found.x[:-1], 2) + np.append(-sides, sides) * found.x[-1] / 2
        # Then each of its sides moves out as far as it can.
        terms = np.hstack([normals.clip(max=0), normals.clip(min=0)])
        for side, weights in enumerate(np.abs(terms.T)):
            is_bound = weights > 1e-9
            room = (limits - terms @ ends)[is_bound] / weights[is_bound]
            ends[side] += max(room.min(), 0) * (-1 if side < ndim else 1)
        first, last = np.ceil(ends[:ndim] - 1e-6), np.floor(ends[ndim:] + 1e-6)
        if (first <= last).all():
            return first, last
    raise GeowarpError("No part of the scene is in every frame. Choose another canvas.")
