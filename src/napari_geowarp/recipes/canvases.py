"""Choose the grid that holds a moved picture."""

from __future__ import annotations

import math

import numpy as np

from ..core import progress
from ..core.aliases import Floats
from ..core.geometry.horizon import (
    borders,
    canvas_around,
    clip_polygon,
    expanded_canvas,
    jacobian,
    outline,
    stays_finite,
)
from ..core.geometry.transform import Transform
from .grid import Grid, in_pixels

# A canvas for a whole picture in steep perspective stops this many times the size of
# the area of interest beyond it.
_WIDEST_SURROUND = 3


def expanded(grid: Grid, transform: Transform) -> Grid:
    """Return a grid of the same pixels that holds all of the transformed one."""
    linear = in_pixels(transform, grid, grid).matrix[:2, :2]
    if transform.is_affine and np.abs(np.diag(linear)).max() < 1e-12:
        # After a quarter turn, oblong pixels lose nothing if they have turned too.
        height, width = grid.spacing
        grid_of_result = Grid(
            grid.shape, grid.to_world @ Transform.scaling(width / height, height / width)
        )
    else:
        grid_of_result = grid
    pixels = in_pixels(transform, grid, grid_of_result)
    return grid_of_result.on_canvas(expanded_canvas(grid.shape, pixels))


def surrounding(target: Grid, source: Grid, transform: Transform) -> Grid:
    """Return `target`, grown by whole pixels to hold the transformed source as well."""
    pixels = in_pixels(transform, source, target)
    own, whole = outline(target.shape), outline(source.shape)
    spread = pixels(whole)
    if not stays_finite(pixels, whole) or _is_vast(spread, source, target):
        reach = _WIDEST_SURROUND * max(target.shape)
        box = outline((target.shape[0] + 2 * reach, target.shape[1] + 2 * reach)) - reach
        spread = clip_polygon(box, borders(pixels.inverse.matrix * pixels.side, source.shape, 0))
        progress.notify("The picture reaches toward the horizon, so its far part is cut off.")
    points = np.vstack([own, spread]) + 0.5
    low, high = np.floor(points.min(axis=0) + 1e-6), np.ceil(points.max(axis=0) - 1e-6)
    return target.on_canvas(canvas_around(np.array([low, high]) - 0.5))


def _is_vast(spread: Floats, source: Grid, target: Grid) -> bool:
    zoom = max(float(np.prod(source.spacing / target.spacing)), 1)
    usual = max(math.prod(source.shape) * zoom, math.prod(target.shape))
    return bool(np.prod(np.ptp(spread, axis=0)) > 25 * usual)


def least_shrink(transform: Transform, source: Grid, target: Grid) -> float:
    """Return how many source pixels the middle pixel of `target` spans, where it spans fewest."""
    steps = jacobian(in_pixels(transform, source, target).inverse, np.divide(target.shape, 2))
    return float(np.linalg.svd(steps, compute_uv=False).min()) if np.isfinite(steps).all() else 1.0
