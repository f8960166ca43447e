"""The ``geowarp`` command. It needs no display, and loads neither napari nor Qt."""

from __future__ import annotations

import importlib
import io
import logging
import signal
import sys
import threading
from collections.abc import Container, Sequence
from typing import Annotated

import typer

from .. import __version__
from .reporting import EXPECTED, complain

# Each command's module in commands/, and its line in the help. Only the module of the command
# that runs is imported, so the list of commands appears without waiting for NumPy.
_COMMANDS = {
    "scale": ("geometry", "Enlarge or shrink, by a factor or to a size."),
    "rotate": ("geometry", "Rotate counter-clockwise."),
    "warp": ("warp", "Transform by a matrix, or by the fit to pairs of landmarks."),
    "rectify": ("rectify", "Correct the perspective of a photographed rectangle."),
    "align": ("align", "Register one image to another automatically."),
    "align-stack": ("align_stack", "Align every frame of a time-lapse or a series of sections."),
    "pixelate": ("intensity", "Replace blocks of pixels by their means."),
    "quantize": ("intensity", "Reduce to a few evenly spaced levels."),
    "tone": ("intensity", "Apply a tone curve."),
    "compare": ("compare", "Compare interpolation methods, and print their errors."),
    "apply": ("apply", "Run a saved recipe or alignment on many files."),
}


def _build_app(wanted: Container[str]) -> typer.Typer:
    """Return the program, in which the commands that are not wanted are only listed."""
    app = typer.Typer(
        help="Scale, rotate, straighten and register photographs, TIFFs and zarr stores. "
        "Coordinates are (row, column), with pixel centres at whole numbers, unless an option "
        "says (x, y).",
        callback=_choose_engine,
        add_completion=False,
        context_settings={"help_option_names": ["-h", "--help"]},
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )
    for name, (module, summary) in _COMMANDS.items():
        register = app.command(name, short_help=summary)
        if name in wanted:
            from .options import with_groups_expanded  # noqa: PLC0415

            functions = importlib.import_module(f".commands.{module}", __name__)
            register(with_groups_expanded(getattr(functions, name.replace("-", "_"))))
        else:
            register(lambda: None)
    return app


def __getattr__(name: str) -> typer.Typer:
    if name != "app":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return _build_app(_COMMANDS)


def _choose_engine(
    context: typer.Context,
    engine: Annotated[
        str | None,
        typer.Option(help="numpy or numba. The default is GEOWARP_ENGINE, or else numpy."),
    ] = None,
) -> None:
    if engine:
        from ..compiled.engine_choice import use_engine  # noqa: PLC0415

        context.with_resource(use_engine(engine))


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    logging.getLogger("imagecodecs").setLevel(logging.ERROR)  # its remarks would bury our one line
    for stream in sys.stdout, sys.stderr:  # a redirected one may not have a file name's letters
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    if arguments is None and threading.current_thread() is threading.main_thread():
        signal.signal(
            signal.SIGTERM, signal.default_int_handler
        )  # so that temporary files are removed
    words = list(sys.argv[1:] if arguments is None else arguments)
    if words == ["--version"]:
        typer.echo(f"geowarp {__version__}")
        return 0
    try:
        return (
            _build_app(words)(words or ["--help"], prog_name="geowarp", standalone_mode=False) or 0
        )
    except typer.TyperException as error:
        mistake = getattr(error, "format_message", error.__str__)()
        stop = "" if mistake.endswith((".", "?")) else "."
        complain(f"{mistake}{stop} See geowarp --help.")
        return 2
    except (KeyboardInterrupt, typer.Abort):
        complain("Stopped.")
        return 130
    except EXPECTED as error:
        complain(str(error) or "There is not enough memory.")
        return 1
