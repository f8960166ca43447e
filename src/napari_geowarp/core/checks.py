"""Turn what a caller passed into plain values, or say what is wrong with it."""

from __future__ import annotations

import math
import numbers
import reprlib
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np

from .aliases import Floats, Shape
from .errors import GeowarpError


def show(value: object) -> str:
    """Return a value as a message should quote it: short, and on one line."""
    if isinstance(value, np.generic | np.ndarray) and value.size <= 64:
        value = value.tolist()
    return " ".join(reprlib.repr(value).split())


def show_point(point: Iterable[float]) -> str:
    return "(" + ", ".join(f"{round(float(x), 4) + 0.0:.10g}" for x in point) + ")"


def join_words(words: Iterable[object], last: str = "and") -> str:
    *first, final = map(str, words)
    return f"{', '.join(first)} {last} {final}" if first else final


def number(value: Any, name: str) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    try:
        if isinstance(value, numbers.Real) and math.isfinite(value):
            return float(value)
    except OverflowError:
        pass
    raise GeowarpError(f"The {name} must be a finite number, not {show(value)}.")


def positive(value: Any, name: str) -> float:
    result = number(value, name)
    if result <= 0:
        raise GeowarpError(f"The {name} must be greater than zero, not {show(value)}.")
    return result


def whole(value: Any, name: str, least: int) -> int:
    result = number(value, name)
    if result < least or not result.is_integer():
        raise GeowarpError(
            f"The {name} must be a whole number, at least {least}, not {show(value)}."
        )
    return int(result)


def flag(value: Any, name: str) -> bool:
    if not isinstance(value, numbers.Integral | np.bool_) or value not in (0, 1):
        raise GeowarpError(f"{name} must be True or False, not {show(value)}.")
    return bool(value)


def two(value: Any, name: str, meaning: str) -> tuple[Any, Any]:
    try:
        first, second = [value] if isinstance(value, str) else value
    except (TypeError, ValueError):
        raise GeowarpError(
            f"The {name} must be two numbers, {meaning}, not {show(value)}."
        ) from None
    return first, second


def point(value: Any, name: str) -> tuple[float, float]:
    row, column = two(value, name, "(row, column)")
    return number(row, f"{name}'s row"), number(column, f"{name}'s column")


def shape(value: Any) -> Shape:
    rows, columns = two(value, "shape", "(rows, columns)")
    return whole(rows, "shape's height", 1), whole(columns, "shape's width", 1)


def factors(value: Any) -> tuple[float, float]:
    """Accept one factor for both axes, or one for each."""
    is_pair = np.iterable(value) and not isinstance(value, str)
    rows, columns = two(value, "factor", "(rows, columns)") if is_pair else (value, value)
    return positive(rows, "factor"), positive(columns, "factor")


def choice(value: Any, name: str, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        known = join_words(map(repr, choices), "or")
        raise GeowarpError(f"Unknown {name} {show(value)}. Choose {known}.")
    return str(value)


def floats(value: Any, name: str) -> Floats:
    """Return a float64 copy, so that the caller's array is never changed."""
    try:
        if not np.iscomplexobj(value):
            return np.array(value, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        pass
    raise GeowarpError(f"The {name} must be an array of real numbers, not {show(value)}.")


def points(value: Any, name: str, *, finite: bool = True) -> Floats:
    """Return (N, 2) points. Messages count them from 1, as the widgets do."""
    result = floats(value, name)
    if result.size == 0:
        return np.empty((0, 2))
    if result.ndim != 2 or result.shape[1] != 2:
        raise GeowarpError(
            f"The {name} must be a list of (row, column) points, of shape (N, 2), "
            f"not of shape {result.shape}."
        )
    for index in np.flatnonzero(finite & ~np.isfinite(result).all(axis=1)):
        raise GeowarpError(
            f"Point {index + 1} of the {name}, {show_point(result[index])}, is not "
            "finite. Correct it or leave it out."
        )
    return result


def pairs(src: Any, dst: Any) -> tuple[Floats, Floats]:
    source, target = points(src, "source points"), points(dst, "destination points")
    if len(source) != len(target):
        raise GeowarpError(
            f"There are {len(source)} source points but {len(target)} destination "
            "points. Each point needs one partner."
        )
    return source, target
