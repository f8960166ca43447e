"""The command that transforms an image by a matrix, or by the fit to a file of pairs."""

from __future__ import annotations

import dataclasses
from pathlib import Path
from typing import Annotated

from typer import Option

from ...core.errors import GeowarpError
from ...core.geometry.horizon import expanded_canvas
from ...data.grid import Grid, in_pixels
from ...data.image import ImageData
from ...data.image_metadata import Georeference
from ...files.disk import about
from ...files.images.result_calibration import on_reference
from ...files.tables.pairs import read_pair_table
from ...files.transforms.reading import SavedMatrix, matrix_in_text, read_matrix
from ...recipes.operations import Warp
from ..coordinate_units import alignment_for, matrix_convention, matrix_in_pixels, names_a_file
from ..file_processing import convert, processed_with, read_reference
from ..options import (
    Files,
    Filtering,
    Height,
    Input,
    Labels,
    Method,
    Model,
    Origin,
    Output,
    Smoothing,
    Units,
    Width,
    exactly_one,
    in_proportion,
    smoothing_in,
)


def warp(
    source: Input,
    output: Output,
    matrix: Annotated[
        str | None,
        Option(
            help="Its numbers, or a file of them: input to output, in (row, column). "
            "A 4x4 one moves a volume. Or a linear transform of ITK, ANTs or elastix."
        ),
    ] = None,
    xy: Annotated[
        bool, Option("--xy", help="The matrix is in (x, y), as OpenCV's and Xenium's are.")
    ] = False,
    pairs: Annotated[
        Path | None, Option(help="A GeoWarp alignment, BigWarp landmarks or QGIS points.")
    ] = None,
    units: Units = None,
    origin: Origin = None,
    model: Model = None,
    smoothing: Smoothing = None,
    robust: Annotated[bool, Option("--robust", help="Ignore outlier pairs (RANSAC).")] = False,
    reference: Annotated[
        Path | None, Option(help="The image whose pixel grid the result takes.")
    ] = None,
    height: Height = None,
    width: Width = None,
    expand: Annotated[bool, Option("--expand", help="Grow the canvas to fit the result.")] = False,
    method: Method = None,
    labels: Labels = False,
    *,
    filtering: Filtering,
    files: Files,
) -> None:
    """Transform by a matrix, or by a model that is fitted to pairs of landmarks.

    \b
    geowarp warp in.png out.png --matrix "1 0.2 0; 0 1 30" --expand
    geowarp warp in.png out.png --pairs landmarks.csv --model affine --reference fixed.png
    """
    exactly_one(matrix=matrix, pairs=pairs)
    if expand and (height or width or (reference and matrix)):
        raise GeowarpError("--expand chooses the size itself, so give no other.")
    fixed = read_reference(reference, output) if reference else None

    def work(image: ImageData) -> ImageData:
        if pairs is None:
            transform, convention, *_ = _matrix(matrix or "", xy)
            here = Grid.of_pixels(image.grid(transform.ndim).shape)
            there = Grid.of_pixels((fixed or image).grid(transform.ndim).shape)
            convention = matrix_convention(image, fixed, transform, convention, sized(there).shape)
            transform = matrix_in_pixels(
                image, fixed, transform, convention.overridden(units, origin)
            )
            recipe = Warp(expand).recipe_for(
                here, transform, None if expand else sized(there).shape
            )
            georeference = None
        else:
            found = read_pair_table(pairs)
            with about(pairs):
                saved, here, georeference = alignment_for(image, fixed, found, units, origin)
                there = saved.reference
                alignment = dataclasses.replace(
                    saved,
                    reference=sized(there),
                    model=model or saved.model,
                    robust=robust or saved.robust,
                    smoothing=saved.smoothing if smoothing is None else smoothing_in(smoothing),
                    expand=expand,
                    resample=True,
                )
                recipe = alignment.recipe_for(here)
            if georeference and not (height or width):  # a map has no canvas but the image's
                target = there.on_canvas(
                    expanded_canvas(here.shape, in_pixels(recipe.transform, here, there))
                )
                recipe = dataclasses.replace(recipe, target=target)
        result = processed_with(image, recipe, filtering.options(method))
        if georeference:
            to_map = georeference.to_map @ recipe.target.to_world.matrix
            return result.described(georeference=Georeference(to_map, {}))
        return on_reference(result, fixed, recipe, there) if fixed else result

    def sized(grid: Grid) -> Grid:
        plane = in_proportion(height, width, grid.shape[-2:]) or grid.shape[-2:]
        return Grid((*grid.shape[:-2], *plane), grid.to_world)

    convert(source, output, files, work, labels)


def _matrix(text: str, xy: bool) -> SavedMatrix:
    if not names_a_file(text):
        return matrix_in_text(text).in_order("xy" if xy else None, "--xy")
    with about(text):
        if (saved := read_matrix(text)).is_recipe:
            raise GeowarpError("It is a recipe, not in pixels. Run it with geowarp apply.")
        return saved.in_order("xy" if xy else None, "--xy")
