"""The arguments and options that several commands share."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, cast

from typer import Argument, Option

from ..core.aliases import Shape
from ..core.engine.edges import EDGES
from ..core.engine.kernels import KERNELS
from ..core.engine.options import Options, parse_fill
from ..core.errors import GeowarpError
from ..core.fitting.models import MODELS

Input = Annotated[Path, Argument(metavar="INPUT", help="A PNG, JPEG, TIFF or Zarr image.")]
Output = Annotated[Path, Argument(metavar="OUTPUT", help="Its ending chooses the format.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace an output that exists.")]
Height = Annotated[int | None, Option(min=1, help="The result's rows.")]
Width = Annotated[int | None, Option(min=1, help="The result's columns.")]
Method = Annotated[str | None, Option(help=f"{', '.join(KERNELS)}. The default is bilinear.")]
Edge = Annotated[str | None, Option(help=f"What lies outside the image: {', '.join(EDGES)}.")]
Fill = Annotated[str | None, Option(help="The value outside the image: 0, nan, or 255,255,0.")]
Antialias = Annotated[bool, Option(help="Smooth what shrinks.")]
Model = Annotated[str | None, Option(help=f"{', '.join(MODELS)} (the default).")]


def resampling(method: str | None, edge: str | None, fill: str | None, antialias: bool) -> Options:
    """Return the options that were given."""
    options = {
        "method": method,
        "edge": edge,
        "fill": None if fill is None else parse_fill(fill),
        "antialias": None if antialias else False,
    }
    return cast(Options, {name: value for name, value in options.items() if value is not None})


def in_proportion(height: int | None, width: int | None, like: Shape) -> Shape | None:
    """Return the shape that was asked for, with a side that was left out in proportion."""
    if height and width:
        return height, width
    if height:
        return height, max(round(height * like[1] / like[0]), 1)
    return (max(round(width * like[0] / like[1]), 1), width) if width else None


def exactly_one(**given: object) -> None:
    if sum(value is not None for value in given.values()) != 1:
        flags = " or ".join(f"--{name.replace('_', '/--')}" for name in given)
        raise GeowarpError(f"Give one of {flags}.")


def numbers_in(text: str, count: int, flag: str, meaning: str) -> list[float]:
    words = text.translate(str.maketrans(",;()[]", " " * 6)).split()
    try:
        if len(words) == count:
            return [float(word) for word in words]
    except ValueError:
        pass
    raise GeowarpError(f"{flag} takes {meaning}, not {text!r}.")
