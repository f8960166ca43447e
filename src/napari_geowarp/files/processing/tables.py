"""Move the points of a table as a recipe moves their picture, in the table's own unit."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...core import progress
from ...core.geometry.transform import scale_by
from ...recipes.grid import Grid
from ...recipes.recipe import Recipe
from ...units import factor_between
from ..images.picture import Picture
from ..tables.measures import CALIBRATED, PIXELS
from ..tables.points import read_point_table, rewrite_points
from ..tables.world_columns import without_world_columns
from .adapting import moved_points


@dataclass(frozen=True)
class Worlds:
    """A recipe, and the grids in which calibrated points are measured before and after it."""

    recipe: Recipe
    before: tuple[Grid, str]
    after: tuple[Grid, str]

    @classmethod
    def of_recipe(cls, recipe: Recipe) -> Worlds:
        return cls(
            recipe, _bare(recipe.source, recipe.units[0]), _bare(recipe.target, recipe.units[1])
        )

    @classmethod
    def of_files(cls, recipe: Recipe, source: Picture, result: Picture) -> Worlds:
        description = source.description.measured()
        if description.storage.kind == "photo" or not description.axis("X").unit:
            return cls(recipe, _bare(recipe.source, "pixel"), _bare(recipe.target, "pixel"))
        ndim = len(recipe.axes)
        return cls(recipe, _bare(*source.world(ndim)), _bare(*result.world(ndim)))


def move_table(
    source: Path, output: Path, worlds: Worlds, units: str | None, origin: str | None
) -> int:
    """Write a table again with its points moved, and return how many there are."""
    table = without_world_columns(read_point_table(source, stack_axes=worlds.recipe.axes))
    measure = table.measure.overridden(units, origin)
    measure = dataclasses.replace(measure, unit=measure.unit or PIXELS)
    (before, unit), (after, new_unit) = worlds.before, worlds.after
    in_world, sentence = measure.in_world(table.points, before, unit)
    if sentence:
        progress.notify(f"{sentence} --units and --origin say otherwise.")
    points = (
        moved_points(worlds.recipe, before.to_world.inverse(in_world)) + 0.5 * measure.from_corner
    )
    if measure.unit != PIXELS:
        own = unit if measure.unit == CALIBRATED else str(measure.unit)
        points = points * after.spacing * (factor_between(new_unit, own) or 1)
    rewrite_points(output, table, points)
    return len(points)


def _bare(grid: Grid, unit: str) -> tuple[Grid, str]:
    """Return a grid as a tool that opens its file sees it: upright, and from zero."""
    spacing = grid.spacing if unit != "pixel" else np.ones(grid.ndim)
    return Grid(grid.shape, scale_by(spacing)), unit
