"""Apply a recipe to the pixels of any grid in the same world."""

from __future__ import annotations

import numpy as np

from .. import intensity
from ..arrays import Image, as_image
from ..core import progress
from ..core.alignment import scaled_shape
from ..core.horizon import borders, clip_polygon, outline
from ..core.options import Options, resolve
from ..core.plan import Plan
from ..core.pointwise import Range
from ..operations import plan_resize, plan_warp
from .arguments import SCALINGS
from .geometry import expanded, in_pixels
from .grid import Grid
from .recipe import Recipe


def result_grid(recipe: Recipe, grid: Grid) -> Grid:
    """Return the grid of the recipe's result, for a picture on `grid`.

    The world moves the same way for every picture, which keeps them in register.
    One on another grid than the recipe's source keeps its own resolution, unless the
    recipe puts it onto a reference.
    """
    source, target, arguments = recipe.source, recipe.target, recipe.arguments
    if grid.matches(source) or recipe.operation in ("project", "align"):
        return target
    if recipe.operation in SCALINGS:
        down, across = arguments.get("factor") or np.divide(target.shape, source.shape)
        resized = grid.resized(scaled_shape(grid.shape, (down, across)), arguments["align"])
        return Grid(resized.shape, recipe.transform @ resized.to_world)
    if arguments.get("expand"):
        return expanded(grid, recipe.transform)
    if target.matches(source):
        return grid
    finer = float(source.spacing.min() / grid.spacing.min())
    return target.resized(scaled_shape(target.shape, (finer, finer)))


def plan_for(recipe: Recipe, image: Image, grid: Grid, target: Grid, options: Options) -> Plan:
    """Return the plan that takes an image on `grid` to `target`."""
    image = as_image(image)
    scales = recipe.operation in SCALINGS
    settings = resolve(tuple(image.shape), image.dtype, options, "edge" if scales else "constant")
    if scales:
        align = recipe.arguments["align"]
        moved = Grid(target.shape, recipe.transform @ grid.resized(target.shape, align).to_world)
        if moved.matches(target):
            return plan_resize(settings, target.shape, align)
    return plan_warp(settings, in_pixels(recipe.transform, grid, target), target.shape)


def for_labels(options: Options) -> Options:
    """Return the nearest thing to these options that invents no ID."""
    method = "majority" if options.get("method") in ("majority", "area") else "nearest"
    return {"method": method, "edge": options.get("edge"), "axes": options.get("axes")}


def note_if_empty(recipe: Recipe) -> None:
    """Say so if no part of the picture lands on the result's canvas."""
    transform = in_pixels(recipe.transform, recipe.source, recipe.target)
    lines = borders(transform.inverse.matrix * transform.side, recipe.source.shape, 0)
    if len(clip_polygon(outline(recipe.target.shape), lines)) < 3:
        progress.notify("No part of the picture lands in the result. Check the coordinates.")


def adjusted(
    recipe: Recipe,
    image: Image,
    grid: Grid,
    axes: tuple[int, int],
    opacity: bool,
    default_range: Range | None = None,
) -> Image:
    """Return an image on `grid` with the intensities that the recipe gives it."""
    arguments = dict(recipe.arguments)
    if recipe.operation == "pixelate":
        # Blocks keep their size in the world.
        down, across = grid.extent / recipe.source.extent
        blocks = scaled_shape(arguments["shape"], (down, across))
        return intensity.pixelate(image, blocks, opacity=opacity, axes=axes)
    arguments.update(arguments.pop("constants", {}), opacity=opacity, axes=axes)
    arguments["value_range"] = arguments["value_range"] or default_range
    return getattr(intensity, recipe.operation)(image, **arguments)
