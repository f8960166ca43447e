"""The command that corrects perspective."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Annotated

import numpy as np
from typer import Argument, Option, echo

from ...core import progress
from ...core.errors import GeowarpError
from ...core.type_aliases import Floats
from ...data.image import ImageData
from ...files.tables.coordinate_conventions import CoordinateConvention
from ...files.tables.points import read_point_table
from ...recipes.operations import Rectify
from ...recipes.recipe import Recipe
from ..batch import expanded, is_folder, result_name, run_batch
from ..coordinate_units import in_pixels_of, names_a_file, point_convention
from ..file_processing import transform_file
from ..options import (
    Files,
    Filtering,
    Height,
    Labels,
    Method,
    Origin,
    Units,
    Width,
    in_proportion,
    numbers_in,
)


def rectify(
    source: Annotated[Path, Argument(metavar="INPUT", help="An image, or a folder of them.")],
    output: Annotated[
        Path, Argument(metavar="OUTPUT", help="Its extension chooses the format. Or a folder.")
    ],
    corners: Annotated[
        str | None,
        Option(
            help="Four ROW,COLUMN pixels in any order, or a table of four points. "
            "By default they are found."
        ),
    ] = None,
    xy: Annotated[bool, Option("--xy", help="The corners are X,Y instead.")] = False,
    units: Units = None,
    origin: Origin = None,
    height: Height = None,
    width: Width = None,
    aspect: Annotated[float | None, Option(help="The true width over the height.")] = None,
    whole: Annotated[bool, Option("--whole", help="Keep the surroundings too.")] = False,
    extension: Annotated[
        str | None,
        Option(
            "--format", help="For a folder: an extension, such as png; by default each input's."
        ),
    ] = None,
    method: Method = None,
    labels: Labels = False,
    *,
    filtering: Filtering,
    files: Files,
) -> None:
    """Correct the perspective of a rectangle that was photographed at a slant.

    In a folder, a photograph with no clear outline is reported, and the rest go on.

    \b
    geowarp rectify in.png out.png --corners "85,73 69,492 421,470 415,35"
    geowarp rectify photo.jpg page.jpg
    geowarp rectify scans pages
    """
    if corners is None and (xy or units or origin):
        raise GeowarpError("--xy, --units and --origin describe --corners, which is not given.")
    if extension and not is_folder(source):
        raise GeowarpError("--format is for a folder. One output's extension chooses its format.")
    options, given = filtering.options(method), None if corners is None else _read(corners, xy)

    def recipe_for(image: ImageData) -> Recipe:
        if given is None:
            pixels = _found(image)
        else:
            pixels, convention = given
            if units or origin or names_a_file(corners or ""):
                convention = point_convention(image, pixels, convention)
                pixels = in_pixels_of(image, pixels, convention.overridden(units, origin))
        grid, lens = image.grid(), image.metadata.focal_length
        points = grid.to_world(pixels)
        natural = Rectify(points, None, aspect).recipe_for(grid, lens).target.shape
        shape = in_proportion(height, width, natural)
        return Rectify(points, shape, aspect, whole).recipe_for(grid, lens)

    def straighten(photo: Path, page: Path) -> None:
        transform_file(photo, page, files, options, recipe_for, labels)

    if is_folder(source):
        name_for = partial(result_name, extension=extension)
        run_batch(list(expanded([source])), output, name_for, files.overwrite, straighten)
    else:
        straighten(source, output)


def _read(text: str, xy: bool) -> tuple[Floats, CoordinateConvention]:
    if names_a_file(text):
        table = read_point_table(text, "xy" if xy else "rc")
        return table.points, table.convention
    points = np.reshape(numbers_in(text, [8], "--corners", "four pairs of numbers"), (4, 2))
    return points[:, ::-1] if xy else points, CoordinateConvention()


def _found(image: ImageData) -> Floats:
    """Return the page's corners, and print them as --corners takes them."""
    from ...matching.page import find_outlines  # noqa: PLC0415 - importing SciPy is slow

    planes = image.middle_planes()
    try:
        best, *others = find_outlines(planes, 2)
    except GeowarpError as error:
        raise GeowarpError(f"{str(error).removesuffix('.')}, and pass them as --corners.") from None
    if planes[0].size < image.data.size:
        progress.notify("The corners were found in its middle plane, and are used for all.")
    for other in others:
        progress.notify(f"Another outline is nearly as good. For that one, pass {_flag(other)}.")
    echo(f"Found {_flag(best)}")
    return best.round(2)  # as printed, so that passing them gives the same pixels


def _flag(corners: Floats) -> str:
    return '--corners="' + " ".join(f"{row:.2f},{column:.2f}" for row, column in corners) + '"'
