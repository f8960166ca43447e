"""Choose the grid that holds a moved image."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np

from ..core import progress
from ..core.geometry.coordinate_transform import CoordinateTransform
from ..core.geometry.horizon import (
    Canvas,
    borders,
    canvas_around,
    clip_polygon,
    expanded_canvas,
    mapped_outline,
    outline,
)
from ..core.geometry.matrix_transform import Transform, affine, scale_by
from ..core.type_aliases import Floats
from ..data.grid import Grid, in_pixels

# A canvas for a whole image in steep perspective stops this many times the size of
# the area of interest beyond it.
_WIDEST_SURROUND = 3


def expanded(grid: Grid, transform: CoordinateTransform) -> Grid:
    """Return a grid of the same pixels that holds all of the transformed one."""
    grid_of_result = grid
    if transform.is_affine:
        follows = np.abs(in_pixels(transform, grid, grid).jacobians(grid.middle)) >= 1e-12
        if (follows.sum(axis=1) == 1).all():
            # After a rotation by 90°, anisotropic pixels lose nothing if they rotate too.
            turned = grid.spacing[follows.argmax(axis=1)] / grid.spacing
            grid_of_result = Grid(grid.shape, grid.to_world @ scale_by(turned))
    pixels = in_pixels(transform, grid, grid_of_result)
    return grid_of_result.on_canvas(expanded_canvas(grid.shape, pixels))


def surrounding(target: Grid, source: Grid, transform: CoordinateTransform) -> Grid:
    """Return `target`, grown by whole pixels to hold the transformed source as well."""
    pixels = in_pixels(transform, source, target)
    spread = mapped_outline(pixels, source.shape)
    if (matrix := homography_of(pixels)) and (
        not matrix.stays_finite(outline(source.shape)) or _is_vast(spread, source, target)
    ):
        reach = _WIDEST_SURROUND * max(target.shape)
        box = outline((target.shape[0] + 2 * reach, target.shape[1] + 2 * reach)) - reach
        spread = clip_polygon(box, borders(matrix.inverse.matrix * matrix.side, source.shape, 0))
        progress.notify("The image reaches toward the horizon, so its far part is cut off.")
    return target.on_canvas(_whole_pixels_around(np.vstack([outline(target.shape), spread])))


def covers(canvas: Grid, transform: CoordinateTransform, grid: Grid) -> bool:
    """Return whether all of a transformed grid lands on a canvas."""
    pixels = in_pixels(transform, grid, canvas)
    if (
        not pixels.stays_finite(corners := outline(grid.shape))
        or not pixels.has_image(corners).all()
    ):
        return False
    spread = mapped_outline(pixels, grid.shape) + 0.5
    return bool(((spread > -1e-5) & (spread - 1e-5 < canvas.shape)).all())


def homography_of(transform: CoordinateTransform) -> Transform | None:
    """Return a transform as a matrix of the plane, if it is one."""
    return transform.as_matrix() if transform.ndim == 2 else None


def upright(grid: Grid, spacing: Sequence[float] | None, *, from_origin: bool = False) -> Grid:
    """Return a grid along the world's axes that holds all of another.

    With `from_origin`, the other's first pixel is the first of this one too.
    """
    linear, origin = grid.to_world.matrix[:-1, :-1], grid.to_world.matrix[:-1, -1]
    layered = _steps_between_layers(linear)
    # Else a step along an axis of the world crosses one pixel, so that no detail is lost.
    own = 1 / np.linalg.norm(np.linalg.inv(linear), axis=0) if layered is None else layered
    sizes = own if spacing is None else spacing
    pixels = Grid(grid.shape, affine(np.diag(sizes), origin))
    corners = pixels.to_world.inverse(grid.corners)
    if from_origin:
        return pixels.on_canvas(_whole_pixels_around(np.maximum(corners, -0.5)))
    keeps_centres = layered is not None and np.allclose(sizes, own, rtol=1e-9, atol=0)
    return pixels.on_canvas((_whole_pixels_around if keeps_centres else canvas_around)(corners))


def respaced(grid: Grid, spacing: Sequence[float]) -> Grid:
    """Return a grid that lies as another does and holds it, with pixels of another size."""
    pixels = Grid(grid.shape, grid.to_world @ scale_by(spacing / grid.spacing))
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


def shrinks(transform: CoordinateTransform, source: Grid, target: Grid) -> Floats:
    """Return how many source pixels, along each axis, the middle pixel of `target` spans."""
    steps = in_pixels(transform, source, target).inverse.jacobians(np.divide(target.shape, 2))
    with np.errstate(all="ignore"):
        if not 0 < abs(np.linalg.det(steps)) < np.inf:
            return np.ones(source.ndim)
        # A slab shows no detail across itself.
        shown = np.greater(target.shape, 1) | (target.ndim == 2)
        result: Floats = 1 / np.linalg.norm(np.linalg.inv(steps)[shown], axis=0)
    return result


def coarsest_for(
    transform: CoordinateTransform, levels: Sequence[Grid], target: Grid, slack: float
) -> int:
    """Return which level of a pyramid is the smallest that is about as sharp as `target`."""
    most = np.maximum(slack * shrinks(transform, levels[0], target), 1 + 1e-9) * levels[0].spacing
    return max(index for index, level in enumerate(levels) if (level.spacing <= most).all())
