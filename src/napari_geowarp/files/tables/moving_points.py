"""Convert a table to annotations in an image's pixels, and write it again once they have moved."""

from __future__ import annotations

import dataclasses
from pathlib import Path

import numpy as np

from ...core import progress
from ...core.checks import join_words
from ...core.errors import GeowarpError
from ...core.geometry.matrix_transform import scale_by, shift_by
from ...core.type_aliases import Floats
from ...data.annotations import Annotations
from ...data.grid import Grid
from ...data.image import ImageData
from ...recipes.apply_to_annotations import apply_to_annotations
from ...recipes.recipe import Recipe
from ...units import factor_between
from .columns import read_numbers
from .coordinate_conventions import CALIBRATED, PIXELS
from .frame_columns import frame_column, frame_numbers
from .points import PointTable, read_point_table, rewrite_points
from .world_columns import without_world_columns

Ruler = tuple[Grid, str, tuple[float, ...] | None]
"""How another program measures an image: its grid, upright and from zero; that grid's unit; and
the pixel that ImageJ counts from, or None if no file is known."""


def rulers_of_recipe(recipe: Recipe) -> tuple[Ruler, Ruler]:
    return _ruler(recipe.source, recipe.units[0], None), _ruler(
        recipe.target, recipe.units[1], None
    )


def rulers_of_files(
    source: ImageData, result: ImageData, ndim: int, stays_tiff: bool
) -> tuple[Ruler, Ruler]:
    metadata = source.metadata.measured()
    is_measured = metadata.storage.kind != "photo" and metadata.axis("X").unit

    def ruler(image: ImageData, has_origin: bool) -> Ruler:
        grid, unit = image.world(ndim)
        origin = (
            _origin(grid) if has_origin and metadata.storage.kind == "imagej" else (0.0,) * ndim
        )
        return _ruler(grid, unit if is_measured else "pixel", origin)

    return ruler(source, True), ruler(result, stays_tiff)


def move_table(
    source: Path,
    output: Path,
    recipe: Recipe,
    rulers: tuple[Ruler, Ruler],
    units: str | None,
    origin: str | None,
) -> int:
    """Write a table again with its points moved, in its own unit. Return how many there are."""
    table = without_world_columns(read_point_table(source, stack_axes=recipe.axes))
    convention = table.convention.overridden(units, origin)
    convention = dataclasses.replace(convention, unit=convention.unit or PIXELS)
    (before, unit, first), (after, new_unit, last) = rulers
    # ImageJ's X is (column − xorigin) × pixel width.
    has_origin = convention.unit == CALIBRATED and convention.tool in ("ImageJ", "")
    if has_origin and first is None and any(_origin(recipe.source)):
        progress.notify(
            "Its zero is taken to be the first pixel. If the image has an origin in ImageJ, "
            "pass that image too, under the table's name."
        )
    zeros = np.array([first, last]) if has_origin and first else np.zeros((2, before.ndim))
    before = Grid(before.shape, before.to_world @ shift_by(-zeros[0]))
    in_world, sentence = convention.in_world(table.points, before, unit)
    if sentence:
        progress.notify(f"{sentence} --units and --origin say otherwise.")
    table, moved = _moved(table, before.to_world.inverse(in_world), recipe, source.stem)
    points = moved[:, : before.ndim]
    points += 0.5 * convention.from_corner - zeros[1]
    if convention.unit != PIXELS:
        own = unit if convention.unit == CALIBRATED else str(convention.unit)
        points *= after.spacing * (factor_between(new_unit, own) or 1)
    rewrite_points(output, table, moved)
    return len(points)


def _moved(
    table: PointTable, pixels: Floats, recipe: Recipe, name: str
) -> tuple[PointTable, Floats]:
    """Return the rows that remain, and the new values of their `columns`: coordinates first."""
    headings, axes = table.header.cells if table.header else [], range(pixels.shape[1])
    if {"index", "shape-type"} <= set(headings):
        return _moved_shapes(table, pixels, recipe, name, headings)
    names = (
        [headings[k].replace("axis", "step") for k in table.columns] if "step-0" in headings else []
    )
    if not set(names) <= set(headings):
        raise GeowarpError(f"A table of vectors needs the columns {join_words(names)}.")
    columns = list(map(headings.index, names))
    tips = (
        pixels + read_numbers(table.rows, dict(zip(columns, names, strict=True))) if names else None
    )
    numbering = None
    if recipe.frames:  # the frame goes along as a last coordinate
        frames = frame_numbers(table, recipe.frames)[:, None]
        pixels, tips = (
            np.hstack([pixels, frames]),
            None if tips is None else np.hstack([tips, frames]),
        )
        numbering = np.eye(len(axes) + 2)[-2]
    points = Annotations.of_points(pixels, tips)
    moved = apply_to_annotations(recipe, points, name, axes, numbering=numbering)
    values = moved.vertices[:, : len(axes)]
    if names:
        values = np.hstack([values[::2], values[1::2] - values[::2]])
    rows = [table.rows[index] for index in moved.objects.tolist()]
    return dataclasses.replace(table, rows=rows, columns=[*table.columns, *columns]), values


def _moved_shapes(
    table: PointTable, pixels: Floats, recipe: Recipe, name: str, headings: list[str]
) -> tuple[PointTable, Floats]:
    """Do the same for napari's table of shapes, which has a row for each vertex."""
    index, kind = headings.index("index"), headings.index("shape-type")
    still = {
        k: h for k, h in enumerate(headings) if h.startswith("axis-") and k not in table.columns
    }
    vertices = np.hstack([pixels, read_numbers(table.rows, still)]) if still else pixels
    numbers = read_numbers(table.rows, {index: "index"})[:, 0]
    starts = np.flatnonzero(np.diff(numbers, prepend=np.nan))
    kinds = [table.rows[start].cell(kind) for start in starts.tolist()]
    shapes = Annotations.of_parts(np.split(vertices, starts[1:]), kinds)
    if (shapes.sizes[shapes.is_kind("rectangle", "ellipse")] != 4).any():
        raise GeowarpError("A rectangle or an ellipse in it does not have four corners.")
    numbering, rows = None, []
    if recipe.frames:
        place = list(still).index(frame_column(table, recipe.frames)[0])
        numbering = np.eye(vertices.shape[1] + 1)[pixels.shape[1] + place]
    moved = apply_to_annotations(recipe, shapes, name, range(pixels.shape[1]), numbering=numbering)
    if (moved.sizes != shapes.sizes[moved.owners]).any():
        progress.notify("Some shapes have more vertices now, so that they follow the image.")
    for number, (owner, size, new_kind) in enumerate(
        zip(moved.owners, moved.sizes, moved.kinds, strict=True)
    ):
        for vertex in range(size):
            row = table.rows[int(starts[owner]) + min(vertex, int(shapes.sizes[owner]) - 1)]
            own = {"index": str(number), "shape-type": new_kind, "vertex-index": str(vertex)}
            cells = [own.get(heading, row.cell(k)) for k, heading in enumerate(headings)]
            rows.append(row._replace(cells=cells))
    return dataclasses.replace(table, rows=rows, columns=[*table.columns, *still]), moved.vertices


def _origin(grid: Grid) -> tuple[float, ...]:
    return tuple(grid.to_world.inverse(np.zeros(grid.ndim)).tolist())


def _ruler(grid: Grid, unit: str, origin: tuple[float, ...] | None) -> Ruler:
    spacing = grid.spacing if unit != "pixel" else np.ones(grid.ndim)
    return Grid(grid.shape, scale_by(spacing)), unit, origin
