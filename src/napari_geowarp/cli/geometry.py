"""The commands that move pixels by given numbers."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Annotated

import numpy as np
from typer import Option

from ..core.aliases import Floats
from ..core.errors import GeowarpError
from ..core.geometry.pixel_grid import GRID_ANCHORS
from ..core.geometry.transform import Transform
from ..files.disk import about, read_text
from ..files.documents import is_json, parse_json
from ..files.images.picture import Picture
from ..files.tables.matrices import parse_matrix, read_transform
from ..files.tables.pairs import read_alignment
from ..files.tables.points import read_points
from ..recipes.grid import Grid
from ..recipes.operations import (
    Align,
    Rectify,
    Rescale,
    Resize,
    Rotate,
    Warp,
)
from ..recipes.recipe import Recipe
from .options import (
    Antialias,
    Edge,
    Fill,
    Height,
    Input,
    Method,
    Model,
    Output,
    Overwrite,
    Width,
    exactly_one,
    in_proportion,
    numbers_in,
    resampling,
)
from .running import read_reference, transform_file


def scale(
    source: Input,
    output: Output,
    factor: Annotated[float | None, Option(help="2 doubles each side.")] = None,
    height: Height = None,
    width: Width = None,
    align: Annotated[str, Option(help=f"{', '.join(GRID_ANCHORS)}.")] = "center",
    method: Method = None,
    edge: Edge = None,
    fill: Fill = None,
    antialias: Antialias = True,
    overwrite: Overwrite = False,
) -> None:
    """Enlarge or shrink, by a factor or to a size. One side alone keeps the proportions.

    \b
    geowarp scale in.png out.png --factor 1.75 --method bicubic
    geowarp scale in.png out.png --height 750 --width 980 --method lagrange
    """
    exactly_one(factor=factor, height_width=height or width)

    def draft(picture: Picture) -> Recipe:
        if shape := in_proportion(height, width, picture.grid.shape):
            return Resize(align).draft(picture.grid, shape)
        return Rescale(factor or 0, align).draft(picture.grid)

    transform_file(source, output, overwrite, resampling(method, edge, fill, antialias), draft)


def rotate(
    source: Input,
    output: Output,
    angle: Annotated[float, Option(help="Degrees, counter-clockwise.")],
    expand: Annotated[bool, Option(help="Grow the canvas, so that nothing is cut off.")] = True,
    center: Annotated[str | None, Option(help="The pixel that stays still: ROW,COLUMN.")] = None,
    method: Method = None,
    edge: Edge = None,
    fill: Fill = None,
    antialias: Antialias = True,
    overwrite: Overwrite = False,
) -> None:
    """Turn counter-clockwise.

    \b
    geowarp rotate in.png out.png --angle -21 --fill 255
    """
    pivot = None if center is None else numbers_in(center, 2, "--center", "ROW,COLUMN")

    def draft(picture: Picture) -> Recipe:
        grid = picture.grid
        return Rotate(angle, expand).draft(grid, grid.to_world(pivot) if pivot else None)

    transform_file(source, output, overwrite, resampling(method, edge, fill, antialias), draft)


def warp(
    source: Input,
    output: Output,
    matrix: Annotated[
        str | None,
        Option(help="Six or nine numbers, or a file of them: input to output, in (row, column)."),
    ] = None,
    xy: Annotated[bool, Option("--xy", help="The matrix is in (x, y), as OpenCV's is.")] = False,
    pairs: Annotated[
        Path | None,
        Option(help="A GeoWarp alignment; or BigWarp or QGIS points, which are (x, y) in pixels."),
    ] = None,
    model: Model = None,
    robust: Annotated[bool, Option("--robust", help="Ignore pairs over 3 pixels off.")] = False,
    reference: Annotated[
        Path | None, Option(help="The image whose pixels the result lies on.")
    ] = None,
    height: Height = None,
    width: Width = None,
    expand: Annotated[bool, Option("--expand", help="Grow the canvas to hold all.")] = False,
    method: Method = None,
    edge: Edge = None,
    fill: Fill = None,
    antialias: Antialias = True,
    overwrite: Overwrite = False,
) -> None:
    """Move by a matrix, or by the fit to a file of pairs.

    \b
    geowarp warp in.png out.png --matrix "1 0.2 0; 0 1 30" --expand
    geowarp warp in.png out.png --pairs landmarks.csv --model affine --reference fixed.png
    """
    exactly_one(matrix=matrix, pairs=pairs)
    if expand and (height or width or (reference and matrix)):
        raise GeowarpError("--expand chooses the size itself, so give no other.")
    fixed = read_reference(reference, output) if reference else None

    def draft(picture: Picture) -> Recipe:
        grid = Grid.of_pixels(picture.grid.shape)
        like = fixed.grid.shape if fixed else None
        shape = in_proportion(height, width, like or grid.shape) or like
        if pairs is None:
            return Warp(expand).draft(grid, _transform(matrix or "", xy), shape)
        found = read_alignment(pairs)
        with about(pairs):
            saved = Align.of(found) if isinstance(found, Recipe) else Align(found, grid)
            there, points = Grid.of_pixels(saved.reference.shape), saved.pairs
            if isinstance(found, Recipe):
                points = saved.pairs_on(found, Grid.of_pixels(found.source.shape), there)
            there = Grid.of_pixels(shape or there.shape)
            fitting = model or saved.model, robust or saved.robust, saved.threshold
            return Align(points, there, *fitting, expand).draft(grid)

    options = resampling(method, edge, fill, antialias)
    transform_file(source, output, overwrite, options, draft, fixed)


def rectify(
    source: Input,
    output: Output,
    corners: Annotated[
        str, Option(help="Four ROW,COLUMN pixels in any order, or a table of four points.")
    ],
    xy: Annotated[bool, Option("--xy", help="The corners are X,Y instead.")] = False,
    height: Height = None,
    width: Width = None,
    aspect: Annotated[float | None, Option(help="The true width over the height.")] = None,
    whole: Annotated[bool, Option("--whole", help="Keep the surroundings too.")] = False,
    method: Method = None,
    edge: Edge = None,
    fill: Fill = None,
    antialias: Antialias = True,
    overwrite: Overwrite = False,
) -> None:
    """Straighten a rectangle that was photographed at a slant.

    \b
    geowarp rectify in.png out.png --corners "85,73 69,492 421,470 415,35"
    """

    def draft(picture: Picture) -> Recipe:
        points = picture.grid.to_world(_corners(corners, xy))
        natural = Rectify(points, None, aspect).draft(picture.grid).target.shape
        shape = in_proportion(height, width, natural)
        return Rectify(points, shape, aspect, whole).draft(picture.grid)

    transform_file(source, output, overwrite, resampling(method, edge, fill, antialias), draft)


def _names_a_file(text: str) -> bool:
    # Path.exists would raise for a long list of numbers.
    return os.path.exists(text) or text.rpartition(".")[2].isalpha()  # noqa: PTH110


def _transform(text: str, xy: bool) -> Transform:
    transform = read_transform(text) if _names_a_file(text) else Transform(parse_matrix(text))
    if _names_a_file(text):
        with about(text) as path:
            saved = read_text(path)
            if is_json(saved) and "operation" in parse_json(saved):
                raise GeowarpError("It is a recipe, not in pixels. Run it with geowarp apply.")
            if is_json(saved) and xy:
                raise GeowarpError("It states its own order of the axes, so leave out --xy.")
    return Transform.from_xy(transform.matrix) if xy else transform


def _corners(text: str, xy: bool) -> Floats:
    if _names_a_file(text):
        return read_points(text, order="xy" if xy else "rc")
    points = np.reshape(numbers_in(text, 8, "--corners", "four pairs of numbers"), (4, 2))
    return points[:, ::-1] if xy else points
