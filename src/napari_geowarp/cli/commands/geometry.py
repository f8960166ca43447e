"""The commands that scale, rotate and straighten."""

from __future__ import annotations

from typing import Annotated

import numpy as np
from typer import Option

from ...core.errors import GeowarpError
from ...core.geometry.pixel_grid import GRID_ANCHORS
from ...core.type_aliases import Floats
from ...data.image import ImageData
from ...files.tables.coordinate_conventions import CoordinateConvention
from ...files.tables.points import read_point_table
from ...recipes.operations import Rectify, Rescale, Resize, Rotate
from ...recipes.recipe import Recipe
from ..coordinates import in_pixels_of, names_a_file, point_convention
from ..file_processing import transform_file
from ..options import (
    Files,
    Filtering,
    Height,
    Input,
    Labels,
    Method,
    Origin,
    Output,
    Units,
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


def rectify(
    source: Input,
    output: Output,
    corners: Annotated[
        str, Option(help="Four ROW,COLUMN pixels in any order, or a table of four points.")
    ],
    xy: Annotated[bool, Option("--xy", help="The corners are X,Y instead.")] = False,
    units: Units = None,
    origin: Origin = None,
    height: Height = None,
    width: Width = None,
    aspect: Annotated[float | None, Option(help="The true width over the height.")] = None,
    whole: Annotated[bool, Option("--whole", help="Keep the surroundings too.")] = False,
    method: Method = None,
    labels: Labels = False,
    *,
    filtering: Filtering,
    files: Files,
) -> None:
    """Correct the perspective of a rectangle that was photographed at a slant.

    \b
    geowarp rectify in.png out.png --corners "85,73 69,492 421,470 415,35"
    """

    def recipe_for(image: ImageData) -> Recipe:
        (given, convention), grid = _corners(corners, xy), image.grid()
        if units or origin or names_a_file(corners):
            convention = point_convention(image, given, convention)
            given = in_pixels_of(image, given, convention.overridden(units, origin))
        points, lens = grid.to_world(given), image.metadata.focal_length
        natural = Rectify(points, None, aspect).recipe_for(grid, lens).target.shape
        return Rectify(points, in_proportion(height, width, natural), aspect, whole).recipe_for(
            grid, lens
        )

    transform_file(source, output, files, filtering.options(method), recipe_for, labels)


def _cubic_factors(image: ImageData) -> tuple[float, ...]:
    axes = image.described(image.metadata.measured()).calibration(3)
    if not axes[0].step or any(axis.unit != axes[0].unit for axis in axes):
        raise GeowarpError("It does not say how large its voxels are. Pass --pixel-size Z,Y,X.")
    spacing = np.array([axis.step or 1 for axis in axes])
    return tuple((spacing / spacing.min()).tolist())


def _corners(text: str, xy: bool) -> tuple[Floats, CoordinateConvention]:
    if names_a_file(text):
        table = read_point_table(text, "xy" if xy else "rc")
        return table.points, table.convention
    points = np.reshape(numbers_in(text, [8], "--corners", "four pairs of numbers"), (4, 2))
    return points[:, ::-1] if xy else points, CoordinateConvention()
