"""The record of an operation, and its form as JSON data."""

from __future__ import annotations

import cmath
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, cast

import numpy as np

from ..core import checks
from ..core.alignment import ALIGNMENTS
from ..core.checks import show
from ..core.dtypes import image_dtype
from ..core.errors import GeowarpError
from ..core.options import Options, check_names
from ..core.transform import Transform, with_side
from .grid import Grid

FORMAT = "napari-geowarp recipe"
VERSION = 1

_Check = Callable[[Any], Any]


def _flag(value: Any) -> bool:
    return checks.flag(value, "A switch")


def _corners(value: Any) -> Any:
    return checks.points(value, "corners").tolist()


_SCALING: dict[str, _Check] = {
    "align": lambda value: checks.choice(value, "align", ALIGNMENTS),
    "keep_size": lambda value: checks.flag(value, "keep_size"),
}
# For each operation, the arguments that it records and how each is checked.
_ARGUMENTS: dict[str, dict[str, _Check]] = {
    "resize": _SCALING,
    "rescale": {"factor": lambda value: list(checks.factors(value)), **_SCALING},
    "rotate": {"degrees": lambda value: checks.number(value, "angle"), "expand": _flag},
    "warp": {"expand": _flag},
    "rectify": {"corners": _corners},
    "project": {"corners": _corners, "transparent": _flag},
}


@dataclass(frozen=True)
class Recipe:
    """All that is needed to do an operation again, to the same picture or to another.

    Attributes
    ----------
    transform : Transform
        Where each point of the world goes: from the source's unit to the target's.
    source, target : Grid
        The picture that the operation was first applied to, and its result.
    axes : (int, int)
        The axes of the rows and the columns, counted from the end, without RGB's.
    units : (str, str)
        The world's unit for the source, and for the target.
    """

    operation: str
    arguments: Mapping[str, Any]
    transform: Transform
    source: Grid
    target: Grid
    options: Options = field(default_factory=Options)
    axes: tuple[int, int] = (-2, -1)
    units: tuple[str, str] = ("pixel", "pixel")

    def __post_init__(self) -> None:
        expected = _ARGUMENTS[checks.choice(self.operation, "operation", _ARGUMENTS)]
        checked = {name: check(self.arguments[name]) for name, check in expected.items()}
        object.__setattr__(self, "arguments", checked)
        check_names(self.options)

    @property
    def title(self) -> str:
        """What was done, as the end of a result's name."""
        arguments = self.arguments
        match self.operation:
            case "resize":
                return "resized to {}×{}".format(*self.target.shape)
            case "rescale":
                return "scaled " + " ".join(f"×{f:.4g}" for f in dict.fromkeys(arguments["factor"]))
            case "rotate":
                return f"rotated {arguments['degrees']:.5g}°"
        return {"warp": "warped", "rectify": "rectified", "project": "projected"}[self.operation]

    def to_json(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "version": VERSION,
            "convention": "(row, column), pixel centres at integers",
            "operation": self.operation,
            "arguments": dict(self.arguments),
            "options": {name: _plain(name, value) for name, value in self.options.items()},
            "axes": list(self.axes),
            # The sign is chosen so that the side with a positive divisor is drawn.
            "matrix": (self.transform.matrix * self.transform.side + 0.0).tolist(),
            "source": _grid_to_json(self.source, self.units[0]),
            "target": _grid_to_json(self.target, self.units[1]),
        }

    @classmethod
    def from_json(cls, data: Any) -> Recipe:
        if not isinstance(data, Mapping) or data.get("format") != FORMAT:
            raise GeowarpError(
                f"This is not a GeoWarp recipe: {show(data)}. "
                "A result keeps its recipe in layer.metadata['geowarp']."
            )
        version = data.get("version")
        if type(version) is int and version > VERSION:
            raise GeowarpError(
                f"The recipe has format version {version}, which is newer than this GeoWarp's "
                f"{VERSION}. Update napari-geowarp to use it."
            )
        try:
            checks.whole(version, "version", VERSION)
            return cls(
                operation=data["operation"],
                arguments=data["arguments"],
                transform=with_side(data["matrix"], 1),
                source=_grid_from_json(data["source"]),
                target=_grid_from_json(data["target"]),
                options=_options_from_json(data["options"]),
                axes=_axes_from_json(data["axes"]),
                units=(_text(data["source"]["unit"]), _text(data["target"]["unit"])),
            )
        except KeyError as error:
            raise GeowarpError(f"The recipe is damaged: it has no {error}.") from None
        except GeowarpError as error:
            raise GeowarpError(f"The recipe is damaged. {error}") from None
        except (TypeError, ValueError, AttributeError, IndexError):
            raise GeowarpError("The recipe is damaged: a part of it has the wrong form.") from None


def _plain(name: str, value: Any) -> Any:
    if name == "dtype" and value is not None:
        return image_dtype(value, "dtype").name
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(name, item) for item in value]
    # JSON has no NaN, infinity or complex numbers.
    if isinstance(value, complex) or (isinstance(value, float) and not cmath.isfinite(value)):
        return str(value)
    return value


def _fill_from_json(value: Any) -> Any:
    if isinstance(value, list):
        return [_fill_from_json(item) for item in value]
    if isinstance(value, str):
        return complex(value) if "j" in value else float(value)
    return value


def _options_from_json(data: Mapping[str, Any]) -> Options:
    options = {k: _fill_from_json(v) if k == "fill" else v for k, v in data.items()}
    return cast(Options, options)


def _axes_from_json(value: Any) -> tuple[int, int]:
    rows, columns = value
    if not (type(rows) is type(columns) is int and rows != columns and max(rows, columns) < 0):
        raise GeowarpError(f"Its axes must be two different negative numbers, not {show(value)}.")
    return rows, columns


def _grid_to_json(grid: Grid, unit: str) -> dict[str, Any]:
    return {"shape": list(grid.shape), "to_world": grid.to_world.matrix[:2].tolist(), "unit": unit}


def _grid_from_json(data: Mapping[str, Any]) -> Grid:
    to_world = Transform(data["to_world"])
    if not to_world.is_affine:
        raise GeowarpError("A grid's matrix must be affine.")
    return Grid(checks.shape(data["shape"]), to_world)


def _text(value: Any) -> str:
    if not isinstance(value, str):
        raise GeowarpError(f"A unit must be text, not {show(value)}.")
    return value
