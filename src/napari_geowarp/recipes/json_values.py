"""Values as JSON can hold them, and back."""

from __future__ import annotations

import cmath
from collections.abc import Mapping
from typing import Any, cast

import numpy as np

from ..core.errors import GeowarpError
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
    return cast(Options, options)
