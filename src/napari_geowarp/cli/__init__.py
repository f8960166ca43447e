"""The ``geowarp`` command. It needs no display, and loads neither napari nor Qt."""

from __future__ import annotations

import importlib.metadata
import logging
import sys
from collections.abc import Sequence

import typer
from PIL import Image

from . import aligning, batch, comparing, geometry, intensities
from .reporting import EXPECTED, complain

app = typer.Typer(
    help="Scale, rotate, straighten and align PNG, JPEG, TIFF and Zarr images. Coordinates are "
    "(row, column), with pixel centres at whole numbers, unless an option says (x, y).",
    add_completion=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
for command in (
    geometry.scale,
    geometry.rotate,
    geometry.warp,
    geometry.rectify,
    aligning.align,
    intensities.pixelate,
    intensities.quantize,
    intensities.tone,
    comparing.compare,
    batch.apply,
):
    app.command()(command)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    # The limit on results, GEOWARP_MAX_BYTES, stands in for Pillow's much lower one.
    Image.MAX_IMAGE_PIXELS = None
    for codec in "imagecodecs", "tifffile":  # their remarks would bury our one line
        logging.getLogger(codec).setLevel(logging.ERROR)
    words = list(sys.argv[1:] if arguments is None else arguments)
    if words == ["--version"]:
        typer.echo(f"geowarp {importlib.metadata.version('napari-geowarp')}")
        return 0
    try:
        return app(words or ["--help"], prog_name="geowarp", standalone_mode=False) or 0
    except typer.TyperException as error:
        mistake = getattr(error, "format_message", error.__str__)()
        complain(f"{mistake.removesuffix('.')}. See geowarp --help.")
        return 2
    except EXPECTED as error:
        complain(str(error) or "There is not enough memory.")
        return 1
