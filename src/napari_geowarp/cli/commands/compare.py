"""The command that compares methods on a contact sheet."""

from __future__ import annotations

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer
from PIL import Image, ImageDraw, ImageFont

from ...arrays.intensity import own_range
from ...core import checks, progress
from ...core.intensity.pointwise import Range, known_range
from ...core.interpolation.kernels import DEFAULT_METHODS
from ...core.interpolation.options import Options
from ...core.type_aliases import Array
from ...data.grid import Grid
from ...data.image import ImageData
from ...files.disk import write_text
from ...files.tables.rows import as_csv
from ...recipes.operations import Rescale, Rotate
from ..file_processing import convert, require_free
from ..options import Files, Filtering, Input, Output, exactly_one

_LARGEST_SOURCE, _LARGEST_TILE = 2048, 768
_CAPTION, _GAP, _NARROWEST = 26, 6, 110


def compare(
    source: Input,
    output: Output,
    factor: Annotated[float | None, typer.Option(help="Compare a scaling by this.")] = None,
    angle: Annotated[
        float | None, typer.Option(help="Compare a rotation by these degrees.")
    ] = None,
    methods: Annotated[str, typer.Option(help="Separated by commas.")] = ",".join(DEFAULT_METHODS),
    table: Annotated[Path | None, typer.Option(help="Save the table here, as CSV.")] = None,
    *,
    filtering: Filtering,
    files: Files,
) -> None:
    """Draw a labelled sheet of several methods, and print their errors.

    \b
    geowarp compare in.png out.png --factor 2.25 --table errors.csv
    """
    from ...recipes.method_comparison import ROUND_TRIP, try_methods  # noqa: PLC0415 - slow to import

    exactly_one(factor=factor, angle=angle)
    growth = 1 if factor is None else max(checks.positive(factor, "factor"), 1)
    given = filtering.options(None)
    if table:
        require_free(table, files.overwrite, source, output)
    rows: list[dict[str, Any]] = []

    def work(image: ImageData) -> ImageData:
        plane = image.middle_planes()[0]
        pixels = np.asarray(_middle(plane, int(_LARGEST_SOURCE / growth)))
        if plane.size < math.prod(image.data.shape):
            progress.notify("Only the middle plane of the stack is compared.")
        if pixels.size < plane.size:
            progress.notify(f"Only its middle {pixels.shape[0]} x {pixels.shape[1]} are compared.")
        grid = Grid(pixels.shape[:2], image.grid().to_world)
        recipe = (Rotate(angle or 0) if factor is None else Rescale(factor)).recipe_for(grid)
        options: Options = {**given, "axes": (0, 1), "alpha": image.metadata.has_opacity}
        names = methods.replace(",", " ").split()
        trips = try_methods(recipe, pixels, grid, recipe.target, options, names)
        rows.extend(trip.row for trip in trips)
        ends = known_range(None, pixels.dtype) if pixels.itemsize == 1 else None
        tiles = {trip.method: _middle(trip.result, _LARGEST_TILE) for trip in trips}
        return ImageData.of_colours(
            _sheet(tiles, ends or own_range(pixels, image.metadata.has_opacity))
        )

    convert(source, output, files, work)
    typer.echo(f"{'method':12} {'restored':>9} {'seconds':>8} {'RMSE':>9} {'PSNR':>7} {'SSIM':>7}")
    line = "{method:12} {restored:9.4g} {seconds:8.3f} {rmse:9.4g} {psnr:7.2f} {ssim:7.4f}"
    for row in rows:
        typer.echo(line.format(**row))
    typer.echo(ROUND_TRIP)
    if table:
        write_text(table, as_csv([list(rows[0]), *(list(row.values()) for row in rows)]))


def _middle(pixels: Any, side: int) -> Any:
    starts = (max(length - side, 0) // 2 for length in pixels.shape[:2])
    return pixels[tuple(slice(start, start + max(side, 1)) for start in starts)]


def _sheet(tiles: Mapping[str, Array], ends: Range) -> Array:
    """Lay the tiles out pixel for pixel, each under its name."""
    height, width = next(iter(tiles.values())).shape[:2]
    across = math.ceil(math.sqrt(len(tiles)))
    cell = max(width, _NARROWEST) + _GAP, height + _CAPTION + _GAP
    sheet = Image.new("RGB", (across * cell[0], -(-len(tiles) // across) * cell[1]), "white")
    for index, (name, tile) in enumerate(tiles.items()):
        left, top = index % across * cell[0] + _GAP // 2, index // across * cell[1]
        ImageDraw.Draw(sheet).text((left, top + 3), name, "black", ImageFont.load_default(17))
        colours = tile if tile.ndim == 2 else tile[..., :3] if tile.shape[2] > 2 else tile[..., 0]
        levels = np.nan_to_num((colours - float(ends[0])) / (ends[1] - ends[0] or 1)).clip(0, 1)
        sheet.paste(Image.fromarray(np.rint(255 * levels).astype(np.uint8)), (left, top + _CAPTION))
    return np.asarray(sheet)
