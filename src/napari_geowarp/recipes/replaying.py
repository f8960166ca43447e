"""Apply a recipe to the pixels of any grid in the same world."""

from __future__ import annotations

from ..arrays.inputs import Image, as_image
from ..core import progress
from ..core.checks import join_words, show_point
from ..core.geometry.horizon import borders, clip_polygon, mapped_outline, outline
from ..core.geometry.thin_plate_spline import ThinPlate
from ..core.intensity.pointwise import Range
from ..core.interpolation.options import Options, resolve
from ..core.tiling.plan import Plan
from .canvases import is_homography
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
    """Say so if no part of the image lands on the result's canvas."""
    transform = in_pixels(recipe.transform, recipe.source, recipe.target)
    shape, target = recipe.source.shape, recipe.target.shape
    if is_homography(transform):
        lines = borders(transform.inverse.matrix * transform.side, shape, 0)
        is_empty = len(clip_polygon(outline(target), lines)) < 3
    else:
        read = mapped_outline(transform.inverse, target) + 0.5
        is_empty = bool(((read <= 0).all(axis=0) | (read >= shape).all(axis=0)).any())
    if is_empty:
        progress.notify("No part of the image lands in the result. Check the coordinates.")


def note_folds(recipe: Recipe) -> None:
    """Say where a thin plate shows a part of the image more than once."""
    if not isinstance(recipe.transform, ThinPlate):
        return
    places = recipe.transform.inverse.folds(recipe.target.corners)
    shown = [place for place in places if recipe.source.holds(recipe.transform.inverse(place))]
    if shown:
        near = join_words(show_point(place.round(1)) for place in shown[:3])
        progress.notify(
            f"The thin plate folds the image over itself near {near}. "
            "Check the pairs there, or smooth it more."
        )


def adjusted(
    recipe: Recipe,
    image: Image,
    grid: Grid,
    axes: tuple[int, ...],
    opacity: bool,
    default_range: Range | None = None,
) -> Image:
    """Return an image on `grid` with the intensities that the recipe gives it."""
    operation = recipe.operation
    assert isinstance(operation, Adjustment)
    if isinstance(operation, ValueAdjustment) and operation.value_range is None:
        operation = operation.over(default_range)
    return operation.apply(image, grid.extent / recipe.source.extent, axes, opacity)
