"""For each operation, the arguments that its recipe records and how each is checked."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..core import checks
from ..core.alignment import ALIGNMENTS
from ..core.checks import show
from ..core.curves import Levels, Tone
from ..core.errors import GeowarpError
from ..core.models import MODELS
from ..core.pointwise import known_range
from .grid import grid_from_json, grid_to_json

SCALINGS = "resize", "rescale"
INTENSITIES = "pixelate", "quantize", "tone"


def text(value: Any) -> str:
    if not isinstance(value, str):
        raise GeowarpError(f"A name or a unit must be text, not {show(value)}.")
    return value


def _flag(value: Any) -> bool:
    return checks.flag(value, "A switch")


def _corners(value: Any) -> Any:
    return checks.points(value, "corners").tolist()


def _value_range(value: Any) -> list[float] | None:
    ends = known_range(value, np.dtype(float))
    return list(ends) if ends else None


def _pair(value: Mapping[str, Any]) -> dict[str, Any]:
    ends = {
        end: None if value[end] is None else list(checks.point(value[end], "point"))
        for end in ("src", "dst")
    }
    return {**ends, "enabled": _flag(value["enabled"]) and all(ends.values())}


_SCALING: dict[str, Callable[[Any], Any]] = {
    "align": lambda value: checks.choice(value, "align", ALIGNMENTS),
    "keep_size": lambda value: checks.flag(value, "keep_size"),
}
_CHECKS: dict[str, dict[str, Callable[[Any], Any]]] = {
    "resize": _SCALING,
    "rescale": {"factor": lambda value: list(checks.factors(value)), **_SCALING},
    "rotate": {"degrees": lambda value: checks.number(value, "angle"), "expand": _flag},
    "warp": {"expand": _flag},
    "rectify": {
        "corners": _corners,
        "shape": lambda value: None if value is None else list(checks.shape(value)),
        "aspect": lambda value: None if value is None else checks.positive(value, "aspect"),
        "whole": _flag,
    },
    "project": {"corners": _corners, "transparent": _flag},
    "align": {
        "model": lambda value: checks.choice(value, "model", MODELS),
        "robust": _flag,
        "threshold": lambda value: checks.positive(value, "threshold"),
        "expand": _flag,
        "resample": _flag,
        "names": lambda value: [text(name) for name in checks.two(value, "names", "as text")],
        "reference": lambda value: grid_to_json(grid_from_json(value)),
        "pairs": lambda value: [_pair(pair) for pair in value],
    },
    "pixelate": {"shape": lambda value: list(checks.shape(value))},
    "quantize": {"levels": lambda value: Levels(value).count, "value_range": _value_range},
    "tone": {"curve": text, "constants": dict, "value_range": _value_range},
}


def checked_arguments(operation: str, arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Return the operation's arguments as plain JSON data."""
    expected = _CHECKS[checks.choice(operation, "operation", _CHECKS)]
    checked = {name: check(arguments[name]) for name, check in expected.items()}
    if operation == "tone":
        checked["constants"] = Tone(checked["curve"], checked["constants"]).constants
    return checked
