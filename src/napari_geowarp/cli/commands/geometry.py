"""The commands that scale and rotate."""

from __future__ import annotations

from typing import Annotated

import numpy as np
from typer import Option

from ...core.errors import GeowarpError
from ...core.geometry.pixel_grid import GRID_ANCHORS
from ...data.image import ImageData
from ...recipes.operations import Rescale, Resize, Rotate
from ...recipes.recipe import Recipe
from ..file_processing import transform_file
from ..options import (
    Files,
    Filtering,
    Height,
    Input,
    Labels,
    Method,
    Output,
    Width,
    in_proportion,
    numbers_in,
)


def scale(
    source: Input,
    output: Output,
    factor: Annotated[
        str | None, Option(help="2 doubles each side. Or Y,X; or Z,Y,X for a volume.")
    ] = None,
    height: Height = None,
    width: Width = None,
    depth: Annotated[int | None, Option(min=1, help="The planes of a volume's result.")] = None,
    cubic: Annotated[bool, Option("--cubic", help="Make a volume's voxels cubes.")] = False,
    align: Annotated[str, Option(help=f"Grid anchor: {', '.join(GRID_ANCHORS)}.")] = "center",
    method: Method = None,
    labels: Labels = False,
    *,
    filtering: Filtering,
    files: Files,
) -> None:
    """Enlarge or shrink, by a factor or to a size. One side alone keeps the proportions.

    \b
    geowarp scale in.png out.png --factor 1.75 --method bicubic
    geowarp scale in.png out.png --height 750 --width 980 --method lagrange
    """
    if sum(map(bool, (factor is not None, height or width or depth, cubic))) != 1:
        raise GeowarpError("Give one of --factor or --height/--width, or --cubic for a volume.")

    def recipe_for(image: ImageData) -> Recipe:
        if cubic:
            return Rescale(_cubic_factors(image), align).recipe_for(image.grid(3))
        if factor is not None:
            factors = numbers_in(factor, (1, 2, 3), "--factor", "one, two or three numbers")
            given = tuple(factors) if len(factors) > 1 else factors[0]
            return Rescale(given, align).recipe_for(image.grid(max(len(factors), 2)))
        plane = in_proportion(height, width, image.grid().shape) or image.grid().shape
        shape = (depth, *plane) if depth else plane
        return Resize(align).recipe_for(image.grid(len(shape)), shape)

    transform_file(source, output, files, filtering.options(method), recipe_for, labels)


def rotate(
    source: Input,
    output: Output,
    angle: Annotated[float, Option(help="Degrees, counter-clockwise.")],
    expand: Annotated[bool, Option(help="Grow the canvas, so that nothing is cut off.")] = True,
    center: Annotated[str | None, Option(help="The centre of rotation: ROW,COLUMN.")] = None,
    method: Method = None,
    labels: Labels = False,
    *,
    filtering: Filtering,
    files: Files,
) -> None:
    """Rotate counter-clockwise.

    \b
    geowarp rotate in.png out.png --angle -21 --fill 255
    """
    pivot = None if center is None else numbers_in(center, [2], "--center", "ROW,COLUMN")

    def recipe_for(image: ImageData) -> Recipe:
        grid = image.grid()
        return Rotate(angle, expand).recipe_for(grid, grid.to_world(pivot) if pivot else None)

    transform_file(source, output, files, filtering.options(method), recipe_for, labels)


def _cubic_factors(image: ImageData) -> tuple[float, ...]:
    axes = image.described(image.metadata.measured()).calibration(3)
    if not axes[0].step or any(axis.unit != axes[0].unit for axis in axes):
        raise GeowarpError("It does not say how large its voxels are. Pass --pixel-size Z,Y,X.")
    spacing = np.array([axis.step or 1 for axis in axes])
    return tuple((spacing / spacing.min()).tolist())
