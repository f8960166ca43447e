"""Work out where each operation takes a grid, and record that as a recipe."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from ..core import checks, progress
from ..core.alignment import ALIGNMENTS, resize_transform, scaled_shape
from ..core.checks import Floats, Shape
from ..core.horizon import (
    borders,
    canvas_around,
    choose_side,
    clip_polygon,
    expanded_canvas,
    jacobian,
    outline,
    stays_finite,
)
from ..core.quadrilateral import natural_shape, onto_rectangle, order_corners, true_aspect
from ..core.transform import Transform, with_side
from ..operations import check_expand
from .grid import Grid
from .recipe import Recipe

# A canvas for a whole picture in steep perspective stops this many times the size of
# the area of interest beyond it.
_WIDEST_SURROUND = 3


def resize(grid: Grid, shape: Shape, align: str, keep_size: bool) -> Recipe:
    return _scaling("resize", grid, checks.shape(shape), align=align, keep_size=keep_size)


def rescale(grid: Grid, factor: float | tuple[float, float], align: str, keep_size: bool) -> Recipe:
    shape = scaled_shape(grid.shape, checks.factors(factor))
    return _scaling("rescale", grid, shape, factor=factor, align=align, keep_size=keep_size)


def _scaling(operation: str, grid: Grid, shape: Shape, **arguments: object) -> Recipe:
    align = checks.choice(arguments["align"], "align", ALIGNMENTS)
    if arguments["keep_size"]:
        transform, target = Transform.translation(), grid.resized(shape, align)
    else:
        pixels = resize_transform(grid.shape, shape, align)
        transform, target = (
            grid.to_world @ pixels @ grid.to_world.inverse,
            Grid(shape, grid.to_world),
        )
    return Recipe(operation, arguments, transform, grid, target)


def rotate(grid: Grid, degrees: float, expand: bool, center: ArrayLike) -> Recipe:
    transform = Transform.rotation(degrees, center)
    target = expanded(grid, transform) if check_expand(expand, None) else grid
    return Recipe("rotate", {"degrees": degrees, "expand": expand}, transform, grid, target)


def warp(grid: Grid, transform: Transform, shape: Shape | None, expand: bool) -> Recipe:
    if check_expand(expand, shape):
        transform = transform.facing(grid.corners)
        target = expanded(grid, transform)
    else:
        target = grid if shape is None else Grid(checks.shape(shape), grid.to_world)
        pixels = choose_side(in_pixels(transform, grid, target), grid.shape, target.shape)
        transform = with_side(transform.matrix, pixels.side)
    return Recipe("warp", {"expand": expand}, transform, grid, target)


def rectify(
    grid: Grid, corners: ArrayLike, shape: Shape | None, aspect: float | None, whole: bool
) -> Recipe:
    ordered = order_corners(corners)
    arguments = {"corners": ordered, "shape": shape, "aspect": aspect, "whole": whole}
    pixel = float(grid.spacing.min())
    if shape is not None:
        shape = checks.shape(shape)
        aspect = shape[1] / shape[0]
    elif aspect is None:
        aspect = true_aspect(ordered, grid.middle, grid.diagonal)
    natural = natural_shape(ordered / pixel, checks.positive(aspect, "aspect"))
    if shape is not None and shape != natural:
        pixel *= math.sqrt(math.prod(natural) / math.prod(shape))
    target = Grid.upright(shape or natural, pixel, ordered.mean(axis=0))
    transform = target.to_world @ onto_rectangle(ordered, target.shape)
    if checks.flag(whole, "whole"):
        target = surrounding(target, grid, transform)
    return Recipe("rectify", arguments, transform, grid, target)


def project(grid: Grid, corners: ArrayLike, onto: Grid | None, transparent: bool) -> Recipe:
    ordered = order_corners(corners)
    transform = onto_rectangle(ordered, (1, 1)).inverse @ onto_rectangle(
        order_corners(grid.corners), (1, 1)
    )
    if onto is None:
        pixel = float(grid.spacing.min())
        onto = Grid.upright((1, 1), pixel, np.zeros(2)).on_canvas(canvas_around(ordered / pixel))
    return Recipe(
        "project", {"corners": ordered, "transparent": transparent}, transform, grid, onto
    )


def in_pixels(transform: Transform, source: Grid, target: Grid) -> Transform:
    """Return a transform of the world as one from source pixels to target pixels."""
    return target.to_world.inverse @ transform @ source.to_world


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
