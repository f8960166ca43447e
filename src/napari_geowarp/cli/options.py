"""The arguments and options that several commands share."""

from __future__ import annotations

import contextlib
import functools
import inspect
import math
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, cast

from typer import Argument, Option

from ..compiled.engine_choice import ENGINES
from ..core.errors import GeowarpError
from ..core.fitting.models import model_names
from ..core.interpolation.edge_modes import EDGES
from ..core.interpolation.kernels import KERNELS
from ..core.interpolation.options import Options, parse_fill
from ..core.type_aliases import Shape
from ..data.image_metadata import Axis
from ..files.images.compression import CODECS
from ..files.images.reading import Request
from ..units import factor_between, usual_unit

Input = Annotated[Path, Argument(metavar="INPUT", help="A photograph, a TIFF or a zarr store.")]
Output = Annotated[Path, Argument(metavar="OUTPUT", help="Its extension chooses the format.")]
Height = Annotated[int | None, Option(min=1, help="The result's height in pixels.")]
Width = Annotated[int | None, Option(min=1, help="The result's width in pixels.")]
Method = Annotated[
    str | None, Option(help=f"Interpolation: {', '.join(KERNELS)}. The default is bilinear.")
]
Model = Annotated[
    str | None, Option(help=f"What to fit: {', '.join(model_names(2))}. The default is projective.")
]
Smoothing = Annotated[
    str | None, Option(help="Of a thin-plate spline: auto, or a number from 0 (exact) up.")
]
Labels = Annotated[
    bool, Option("--labels", help="The input is a label mask: IDs are never blended.")
]
Units = Annotated[
    str | None,
    Option(
        help="The unit of the points or the matrix: pixels, calibrated, or a length such as um. "
        "The default is that of the tool that wrote them."
    ),
]
Origin = Annotated[
    str | None,
    Option(help="Where a table's zero is: the first pixel's center, or the image's outer corner."),
]
Engine = Annotated[
    str | None,
    Option(help=f"{' or '.join(ENGINES)}. The default is GEOWARP_ENGINE, or else numpy."),
]


@dataclass(frozen=True)
class Filtering:
    edge: Annotated[
        str | None, Option(help=f"What lies outside the image: {', '.join(EDGES)}.")
    ] = None
    fill: Annotated[
        str | None, Option(help="The value outside the image: 0, nan, or 255,255,0.")
    ] = None
    antialias: Annotated[bool, Option(help="Filter where the image shrinks, against aliasing.")] = (
        True
    )

    def options(self, method: str | None) -> Options:
        """Return the options that were given."""
        options = {
            "method": method,
            "edge": self.edge,
            "fill": None if self.fill is None else parse_fill(self.fill),
            "antialias": None if self.antialias else False,
        }
        return cast(Options, {name: value for name, value in options.items() if value is not None})


@dataclass(frozen=True)
class Files:
    """How any command reads, computes and writes."""

    axes: Annotated[
        str | None,
        Option(help="The input's axes if it does not say: of T, C, Z, Y, X and S (colour)."),
    ] = None
    pixel_size: Annotated[
        str | None,
        Option(help="The input's pixel size: 0.5um, Y,X or Z,Y,X. Bare numbers are in um."),
    ] = None
    series: Annotated[
        str | None,
        Option(help="Which image of a file that has several: its name, or its number from 0."),
    ] = None
    compression: Annotated[
        str | None,
        Option(help=f"Of a TIFF or zarr output: {', '.join(CODECS)}. The default is lossless."),
    ] = None
    quality: Annotated[
        int | None, Option(help="From 1 to 100, for JPEG compression, WebP, AVIF and HEIC.")
    ] = None
    ome_zarr_version: Annotated[
        str | None, Option(help="Of an OME-Zarr output: 0.4, which is the default, or 0.5.")
    ] = None
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Compute a zarr output on this dask cluster.")
    ] = None
    engine: Engine = None
    overwrite: Annotated[bool, Option("--overwrite", help="Replace an output that exists.")] = False

    def request(self, is_mask: bool = False) -> Request:
        sizes = _pixel_size(self.pixel_size) if self.pixel_size is not None else ()
        return Request(self.series, self.axes, sizes, is_mask, with_masks=True)


def with_groups_expanded(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of a command's `Filtering` and `Files` as options of its own."""
    parameters, groups = [], {}
    for parameter in inspect.signature(command, eval_str=True).parameters.values():
        if parameter.annotation in (Filtering, Files):
            fields = inspect.signature(parameter.annotation, eval_str=True).parameters
            groups[parameter.name] = parameter.annotation, list(fields)
            parameters += [field.replace(kind=parameter.kind) for field in fields.values()]
        else:
            parameters.append(parameter)

    @functools.wraps(command)
    def expanded(**given: Any) -> None:
        for name, (group, fields) in groups.items():
            given[name] = group(**{field: given.pop(field) for field in fields})
        command(**given)

    expanded.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    expanded.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return expanded


def smoothing_in(text: str | None) -> float | str:
    if text is None or text == "auto":
        return "auto"
    return numbers_in(text, [1], "--smoothing", "auto or a number")[0]


def _pixel_size(text: str) -> tuple[Axis, ...]:
    parts = [
        re.fullmatch(r"\s*([\d.]+(?:[eE][-+]?\d+)?)\s*(\D*?)\s*", part) for part in text.split(",")
    ]
    sizes, unit = [], "micrometer"
    with contextlib.suppress(ValueError):
        for letter, part in zip("XYZ", reversed(parts), strict=False):
            # A unit holds for the bare numbers before it too.
            unit = usual_unit(part[2]) or "" if part and part[2] else unit
            if part and factor_between(unit or "pixel", "meter") and 0 < float(part[1]) < math.inf:
                sizes.append(Axis(letter, float(part[1]), unit))
    if len(sizes) != len(parts):
        raise GeowarpError(
            f"--pixel-size takes up to three lengths, such as 2,0.5,0.5um, not {text!r}."
        )
    return tuple(sizes[::-1]) if len(sizes) > 1 else (Axis("Y", sizes[0].step, unit), sizes[0])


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


def numbers_in(text: str, counts: Collection[int], flag: str, meaning: str) -> list[float]:
    words = text.translate(str.maketrans(",;()[]", " " * 6)).split()
    try:
        if len(words) in counts:
            return [float(word) for word in words]
    except ValueError:
        pass
    raise GeowarpError(f"{flag} takes {meaning}, not {text!r}.")
