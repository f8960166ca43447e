"""Values as JSON can hold them, and back."""

from __future__ import annotations

import cmath
from collections.abc import Mapping
from typing import Any, TypeGuard, cast

import numpy as np

from ..core.checks import show
from ..core.errors import GeowarpError
from ..core.geometry.coordinate_transform import CoordinateTransform
from ..core.interpolation.dtypes import image_dtype
from ..core.interpolation.options import Options


def plain(value: Any) -> Any:
    """Return a copy made of lists, dictionaries, text and finite numbers."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return list(map(plain, value))
    if isinstance(value, Mapping):
        return {name: plain(item) for name, item in value.items()}
    # JSON has no NaN, infinity or complex numbers.
    if isinstance(value, complex) or (isinstance(value, float) and not cmath.isfinite(value)):
        return str(value)
    return value


def options_to_json(options: Options) -> dict[str, Any]:
    data: dict[str, Any] = plain(options)
    if (dtype := options.get("dtype")) is not None:
        data["dtype"] = image_dtype(dtype, "dtype").name
    return data


def _fill_from_json(value: Any) -> Any:
    def number(item: Any) -> Any:
        if isinstance(item, list | Mapping):
            raise GeowarpError("Its fill must be a number, or a list of numbers.")
        return (complex(item) if "j" in item else float(item)) if isinstance(item, str) else item

    return list(map(number, value)) if isinstance(value, list) else number(value)


def options_from_json(data: Mapping[str, Any]) -> Options:
    options = {k: _fill_from_json(v) if k == "fill" else v for k, v in data.items()}
    for name, value in options.items():
        items = value if isinstance(value, list | tuple) else [value]
        if any(isinstance(item, list | tuple | Mapping) for item in items):
            raise GeowarpError(f"Its option {show(name)} cannot be {show(value)}.")
    return cast(Options, options)


def is_whole(value: Any) -> TypeGuard[float]:
    """An editor may have rewritten 1 as 1.0."""
    return type(value) is int or (type(value) is float and value.is_integer())


def serialized(transform: CoordinateTransform) -> dict[str, Any]:
    """A transform from outside the package still gives a result, though not one to repeat."""
    try:
        return transform.serialize()
    except GeowarpError:
        return {"external": show(transform)}


def axes_from_json(value: Any) -> tuple[int, ...]:
    if not (all(map(is_whole, value)) and len(set(value)) == len(value) and max(value) < 0):
        raise GeowarpError(f"Its axes must be different negative numbers, not {show(value)}.")
    return tuple(map(int, value))


def orientation_from_json(value: Any) -> int | None:
    if value is None:
        return None
    if not (is_whole(value) and 1 <= value <= 8):
        raise GeowarpError(f"Its orientation must be one of 1 to 8, not {show(value)}.")
    return int(value)
