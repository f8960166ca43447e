"""The ``geowarp`` command. It needs no display, and loads neither napari nor Qt."""

from __future__ import annotations

import importlib.metadata
import io
import logging
import signal
import sys
import threading
from collections.abc import Sequence

import typer

from ..compiled.engine_choice import use_engine
from .commands import align, apply, compare, geometry, intensity, warp
from .options import Engine, with_groups_expanded
from .reporting import EXPECTED, complain

app = typer.Typer(
    help="Scale, rotate, straighten and align photographs, TIFFs and zarr stores. Coordinates are "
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
    warp.warp,
    geometry.rectify,
    align.align,
    intensity.pixelate,
    intensity.quantize,
    intensity.tone,
    compare.compare,
    apply.apply,
):
    app.command()(with_groups_expanded(command))


@app.callback()
def _before_any_command(context: typer.Context, engine: Engine = None) -> None:
    if engine:
        context.with_resource(use_engine(engine))


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    logging.getLogger("imagecodecs").setLevel(logging.ERROR)  # its remarks would bury our one line
    for stream in sys.stdout, sys.stderr:  # a redirected one may not have a file name's letters
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    if arguments is None and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that drafts are removed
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
    except (KeyboardInterrupt, typer.Abort):
        complain("Stopped.")
        return 130
    except EXPECTED as error:
        complain(str(error) or "There is not enough memory.")
        return 1
