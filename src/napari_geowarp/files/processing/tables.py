"""Move the points of a table as a recipe moves their image, in the table's own unit."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...core import progress
from ...core.checks import join_words
from ...core.errors import GeowarpError
from ...core.geometry.matrix_transform import scale_by, shift_by
from ...core.type_aliases import Floats
from ...recipes.grid import Grid, in_pixels
from ...recipes.recipe import Recipe
from ...units import factor_between
from ..images.image import ImageData
from ..tables.columns import read_numbers
from ..tables.coordinate_conventions import CALIBRATED, PIXELS
from ..tables.points import PointTable, read_point_table, rewrite_points
from ..tables.world_columns import without_world_columns
from .adapting import moved_points


@dataclass(frozen=True)
class Worlds:
    """A recipe, and the grids in which calibrated points are measured before and after it."""

    recipe: Recipe
    before: tuple[Grid, str]
    after: tuple[Grid, str]
    origins: tuple[tuple[float, ...], tuple[float, ...]] | None = None
    """The pixel from which ImageJ measures, before and after. None if no file is known."""

    def measures_like(self, other: Worlds) -> bool:
        return (self.before, self.after, self.origins) == (other.before, other.after, other.origins)

    @classmethod
    def of_recipe(cls, recipe: Recipe) -> Worlds:
        return cls(
            recipe, _bare(recipe.source, recipe.units[0]), _bare(recipe.target, recipe.units[1])
        )

    @classmethod
    def of_files(
        cls, recipe: Recipe, source: ImageData, result: ImageData, stays_tiff: bool
    ) -> Worlds:
        description, ndim = source.description.measured(), len(recipe.axes)
        zero, is_imagej = (0.0,) * ndim, description.storage.kind == "imagej"
        origins = (
            _origin(source.world(ndim)[0]) if is_imagej else zero,
            _origin(result.world(ndim)[0]) if is_imagej and stays_tiff else zero,
        )
        if description.storage.kind == "photo" or not description.axis("X").unit:
            sides = (recipe.source, "pixel"), (recipe.target, "pixel")
        else:
            sides = source.world(ndim), result.world(ndim)
        return cls(recipe, _bare(*sides[0]), _bare(*sides[1]), origins)


def move_table(
    source: Path, output: Path, worlds: Worlds, units: str | None, origin: str | None
) -> int:
    """Write a table again with its points moved, and return how many there are."""
    table = without_world_columns(read_point_table(source, stack_axes=worlds.recipe.axes))
    measure = table.measure.overridden(units, origin)
    measure = dataclasses.replace(measure, unit=measure.unit or PIXELS)
    (before, unit), (after, new_unit) = worlds.before, worlds.after
    first, last = np.zeros((2, before.ndim))
    if measure.unit == CALIBRATED and measure.tool in ("ImageJ", ""):
        if worlds.origins:  # ImageJ's X is (column − xorigin) × pixel width
            first, last = np.array(worlds.origins)
        elif any(_origin(worlds.recipe.source)):
            progress.notify(
                "Its zero is taken to be the first pixel. If the image has an origin in ImageJ, "
                "pass that image too, under the table's name."
            )
    before = Grid(before.shape, before.to_world @ shift_by(-first))
    in_world, sentence = measure.in_world(table.points, before, unit)
    if sentence:
        progress.notify(f"{sentence} --units and --origin say otherwise.")
    points = moved_points(worlds.recipe, before.to_world.inverse(in_world))
    points = points + 0.5 * measure.from_corner - last
    if measure.unit != PIXELS:
        own = unit if measure.unit == CALIBRATED else str(measure.unit)
        points = points * after.spacing * (factor_between(new_unit, own) or 1)
    headings = table.header.cells if table.header else []
    if "step-0" in headings:
        table, points = _with_steps(table, points, worlds.recipe)
    if "shape-type" in headings and not _keeps_shapes(worlds.recipe):
        progress.notify(
            "Only the shapes' vertices are moved. For outlines that follow the image, "
            "open the table in napari and repeat the recipe on it."
        )
    rewrite_points(output, table, points)
    return len(points)


def _with_steps(table: PointTable, moved: Floats, recipe: Recipe) -> tuple[PointTable, Floats]:
    """Return a table of vectors, and its values, with each tip moved like a point."""
    assert table.header is not None
    headings = table.header.cells
    names = [headings[column].replace("axis", "step") for column in table.columns]
    if not set(names) <= set(headings):
        raise GeowarpError(f"A table of vectors needs the columns {join_words(names)}.")
    columns = list(map(headings.index, names))
    steps = read_numbers(table.rows, dict(zip(columns, names, strict=True)))
    steps = moved_points(recipe, table.points + steps) - moved_points(recipe, table.points)
    wider = dataclasses.replace(table, columns=[*table.columns, *columns])
    return wider, np.hstack([moved, steps])


def _keeps_shapes(recipe: Recipe) -> bool:
    """Return whether every rectangle and ellipse is still one."""
    transform = in_pixels(recipe.transform, recipe.source, recipe.target)
    linear = transform.jacobians(np.zeros(transform.ndim))
    squares = linear.T @ linear
    return transform.is_affine and np.allclose(squares, squares[0, 0] * np.eye(len(squares)))


def _origin(grid: Grid) -> tuple[float, ...]:
    return tuple(grid.to_world.inverse(np.zeros(grid.ndim)).tolist())


def _bare(grid: Grid, unit: str) -> tuple[Grid, str]:
    """Return a grid as a tool that opens its file sees it: upright, and from zero."""
    spacing = grid.spacing if unit != "pixel" else np.ones(grid.ndim)
    return Grid(grid.shape, scale_by(spacing)), unit
