"""The record of an operation, and its form as JSON data."""

from __future__ import annotations

import cmath
import copy
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, cast

import numpy as np

from ..core.checks import flag, show
from ..core.dtypes import image_dtype
from ..core.errors import GeowarpError
from ..core.options import Options, check_names
from ..core.transform import Transform, with_side
from .arguments import checked_arguments, text
from .grid import Grid, grid_from_json, grid_to_json

FORMAT = "napari-geowarp recipe"
VERSION = 1
CONVENTION = "(row, column), pixel centres at integers, input to output"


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
    labels : bool
        Whether the source held IDs. A layer says so itself, but a file does not.
    """

    operation: str
    arguments: Mapping[str, Any]
    transform: Transform
    source: Grid
    target: Grid
    options: Options = field(default_factory=Options)
    axes: tuple[int, int] = (-2, -1)
    units: tuple[str, str] = ("pixel", "pixel")
    labels: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "arguments", checked_arguments(self.operation, self.arguments))
        check_names(self.options)

    @classmethod
    def in_place(cls, operation: str, arguments: Mapping[str, Any], grid: Grid) -> Recipe:
        """Return the recipe of an operation that moves nothing."""
        return cls(operation, arguments, Transform.translation(), grid, grid)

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
            case "align":
                return f"aligned to {arguments['names'][1]}".removesuffix(" to ")
            case "pixelate":
                return "pixelated to {}×{}".format(*arguments["shape"])
            case "quantize":
                return f"quantized to {arguments['levels']} levels"
            case "tone":
                return f"toned ({arguments['curve']})"
        return {"warp": "warped", "rectify": "rectified", "project": "projected"}[self.operation]

    def to_json(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "version": VERSION,
            "convention": CONVENTION,
            "operation": self.operation,
            "arguments": copy.deepcopy(self.arguments),
            "options": {name: _plain(name, value) for name, value in self.options.items()},
            "axes": list(self.axes),
            **({"labels": True} if self.labels else {}),
            # The sign is chosen so that the side with a positive divisor is drawn.
            "matrix": (self.transform.matrix * self.transform.side + 0.0).tolist(),
            "source": grid_to_json(self.source) | {"unit": self.units[0]},
            "target": grid_to_json(self.target) | {"unit": self.units[1]},
        }

    @classmethod
    def from_json(cls, data: Any) -> Recipe:
        if not isinstance(data, Mapping) or data.get("format") != FORMAT:
            raise GeowarpError(
                f"This is not a GeoWarp recipe: {show(data)}. "
                "A result keeps its recipe in layer.metadata['geowarp']."
            )
        require_version(data, "recipe")
        try:
            return cls(
                operation=data["operation"],
                arguments=data["arguments"],
                transform=with_side(data["matrix"], 1),
                source=grid_from_json(data["source"]),
                target=grid_from_json(data["target"]),
                options=_options_from_json(data["options"]),
                axes=_axes_from_json(data["axes"]),
                units=(text(data["source"]["unit"]), text(data["target"]["unit"])),
                labels=flag(data.get("labels", False), "labels"),
            )
        except KeyError as error:
            raise GeowarpError(f"The recipe is damaged: it has no {error}.") from None
        except GeowarpError as error:
            raise GeowarpError(f"The recipe is damaged. {error}") from None
        except (TypeError, ValueError, AttributeError, IndexError):
            raise GeowarpError("The recipe is damaged: a part of it has the wrong form.") from None


def require_version(data: Mapping[str, Any], kind: str) -> None:
    version = data.get("version")
    if type(version) is not int or version < 1:
        raise GeowarpError(f"The {kind} is damaged: its format version is {show(version)}.")
    if version > VERSION:
        raise GeowarpError(
            f"The {kind} has format version {show(version)}, which is newer than this GeoWarp's "
            f"{VERSION}. Update napari-geowarp to use it."
        )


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
