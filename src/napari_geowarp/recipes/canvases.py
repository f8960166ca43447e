"""Choose the grid that holds a moved picture."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np

from ..core import progress
from ..core.aliases import Floats
from ..core.geometry.horizon import (
    Canvas,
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
    return target.on_canvas(_whole_pixels_around(np.vstack([own, spread])))


def upright(grid: Grid, spacing: Sequence[float] | None, *, from_origin: bool = False) -> Grid:
    """Return a grid along the world's axes that holds all of another.

    With `from_origin`, the other's first pixel is the first of this one too.
    """
    linear, origin = grid.to_world.matrix[:-1, :-1], grid.to_world.matrix[:-1, -1]
    layered = _steps_between_layers(linear)
    # Else a step along an axis of the world crosses one pixel, so that no detail is lost.
    own = 1 / np.linalg.norm(np.linalg.inv(linear), axis=0) if layered is None else layered
    sizes = own if spacing is None else spacing
    pixels = Grid(grid.shape, Transform(np.column_stack([np.diag(sizes), origin])))
    corners = pixels.to_world.inverse(grid.corners)
    if from_origin:
        return pixels.on_canvas(_whole_pixels_around(np.maximum(corners, -0.5)))
    keeps_centres = layered is not None and np.allclose(sizes, own, rtol=1e-9, atol=0)
    return pixels.on_canvas((_whole_pixels_around if keeps_centres else canvas_around)(corners))


def respaced(grid: Grid, spacing: Sequence[float]) -> Grid:
    """Return a grid that lies as another does and holds it, with pixels of another size."""
    pixels = Grid(grid.shape, grid.to_world @ Transform.scaling(*(spacing / grid.spacing)))
    return pixels.on_canvas(canvas_around(pixels.to_world.inverse(grid.corners)))


def _steps_between_layers(linear: Floats) -> Floats | None:
    """Return the spacing of a grid that is only flipped, turned by quarters or sheared."""
    orders = itertools.permutations(range(len(linear)))
    steps: Floats = max((np.abs(np.diag(linear[:, order])) for order in orders), key=np.prod)
    return steps if math.isclose(steps.prod(), abs(np.linalg.det(linear))) else None


def _whole_pixels_around(points: Floats) -> Canvas:
    low, high = np.floor(points.min(axis=0) + 0.5 + 1e-6), np.ceil(points.max(axis=0) + 0.5 - 1e-6)
    return canvas_around(np.array([low, high]) - 0.5)


def _is_vast(spread: Floats, source: Grid, target: Grid) -> bool:
    zoom = max(float(np.prod(source.spacing / target.spacing)), 1)
    usual = max(math.prod(source.shape) * zoom, math.prod(target.shape))
    return bool(np.prod(np.ptp(spread, axis=0)) > 25 * usual)


def least_shrink(transform: Transform, source: Grid, target: Grid) -> float:
    """Return how many source pixels the middle pixel of `target` spans, where it spans fewest."""
    steps = jacobian(in_pixels(transform, source, target).inverse, np.divide(target.shape, 2))
    return float(np.linalg.svd(steps, compute_uv=False).min()) if np.isfinite(steps).all() else 1.0
