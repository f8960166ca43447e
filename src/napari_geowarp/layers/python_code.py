"""Write calls of layer functions as Python for napari's console."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from napari.layers import Layer


class Code(str):
    """An expression that is written as it is, where other text would be quoted."""


def call_text(
    function: Callable[..., Any], args: Sequence[Any], keywords: Mapping[str, Any]
) -> str:
    parts = [*map(literal, args), *(f"{k}={literal(v)}" for k, v in keywords.items())]
    return f"gw.layers.{function.__name__}({', '.join(parts)})"


def literal(value: Any) -> str:
    """Return Python for a value. Names go through repr, so that they stay text."""
    if isinstance(value, Code):
        return str(value)
    if isinstance(value, Layer):
        return f"viewer.layers[{value.name!r}]"
    if hasattr(value, "as_python"):
        return str(value.as_python())
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list):
        return f"[{', '.join(map(literal, value))}]"
    if isinstance(value, tuple):
        return f"({', '.join(map(literal, value))}{',' * (len(value) == 1)})"
    if isinstance(value, float) and not math.isfinite(value):
        return f"float({str(value)!r})"
    return repr(value)
