"""Apply a recipe to the pixels of any grid in the same world."""

from __future__ import annotations

from ..arrays.inputs import Image, as_image
from ..core import progress
from ..core.engine.options import Options, resolve
from ..core.engine.plan import Plan
from ..core.geometry.horizon import borders, clip_polygon, outline
from ..core.intensity.pointwise import Range
from .grid import Grid, in_pixels
from .operations import (
    Adjustment,
    ValueAdjustment,
)
from .recipe import Recipe


def plan_for(recipe: Recipe, image: Image, grid: Grid, target: Grid, options: Options) -> Plan:
    """Return the plan that takes an image on `grid` to `target`."""
    image, operation = as_image(image), recipe.operation
    edge = operation.default_edge(recipe.transform, grid, target)
    settings = resolve(tuple(image.shape), image.dtype, options, edge)
    return operation.plan(settings, recipe.transform, grid, target)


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
    operation = recipe.operation
    assert isinstance(operation, Adjustment)
    if isinstance(operation, ValueAdjustment) and operation.value_range is None:
        operation = operation.over(default_range)
    return operation.apply(image, grid.extent / recipe.source.extent, axes, opacity)
