"""Turn what a caller passed into plain values, or say what is wrong with it."""

from __future__ import annotations

import itertools
import math
import numbers
import reprlib
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np

from .errors import GeowarpError
from .type_aliases import Floats, Shape

# Where a check takes `ndim`, it is one of these numbers of axes, or None for either.
AXIS_NAMES = {2: ("row", "column"), 3: ("plane", "row", "column")}
_COUNTS = {2: "two", 3: "three"}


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


def show_axes(ndim: int, suffix: str = "") -> str:
    return "(" + ", ".join(axis + suffix for axis in AXIS_NAMES[ndim]) + ")"


def _one_per_axis(value: Any, name: str, ndim: int | None, suffix: str = "") -> list[Any]:
    allowed = [ndim] if ndim else list(AXIS_NAMES)
    try:
        items = [] if isinstance(value, str) else list(itertools.islice(value, 4))
    except TypeError:
        items = []
    if len(items) not in allowed:
        forms = ", or ".join(f"{_COUNTS[n]} numbers, {show_axes(n, suffix)}" for n in allowed)
        raise GeowarpError(f"The {name} must be {forms}, not {show(value)}.")
    return items


def point(value: Any, name: str, ndim: int | None = 2) -> tuple[Any, ...]:
    items = _one_per_axis(value, name, ndim)
    axes = AXIS_NAMES[len(items)]
    return tuple(number(x, f"{name}'s {axis}") for x, axis in zip(items, axes, strict=True))


def shape(value: Any, ndim: int | None = 2) -> Shape:
    items = _one_per_axis(value, "shape", ndim, "s")
    sides = ("depth", "height", "width")[-len(items) :]
    return tuple(whole(n, f"shape's {side}", 1) for n, side in zip(items, sides, strict=True))


def factors(value: Any, ndim: int | None = 2) -> tuple[Any, ...]:
    """Accept one factor for each axis, or one for all, which are two unless `ndim` is 3."""
    is_several = np.iterable(value) and not isinstance(value, str)
    items = _one_per_axis(value, "factor", ndim, "s") if is_several else [value] * (ndim or 2)
    return tuple(positive(item, "factor") for item in items)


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
    except GeowarpError:  # the value has its own reason for not being an array
        raise
    except (TypeError, ValueError, OverflowError):
        pass
    raise GeowarpError(f"The {name} must be an array of real numbers, not {show(value)}.")


def coordinates(value: Any, ndim: int) -> Floats:
    """Return one point, or an array of any shape of them, for a transform of `ndim` axes."""
    result = floats(value, "points")
    if result.shape[-1:] != (ndim,):
        raise GeowarpError(
            f"Points must be {show_axes(ndim)} {'pairs' if ndim == 2 else 'triples'}, "
            f"not an array of shape {result.shape}."
        )
    return result


def points(value: Any, name: str, *, finite: bool = True, ndim: int | None = 2) -> Floats:
    """Return (N, ndim) points. Messages count them from 1, as the widgets do."""
    result, allowed = floats(value, name), [ndim] if ndim else list(AXIS_NAMES)
    if result.ndim == 3 and result.shape[1] == 1 and result.shape[2] in allowed:
        result = result[:, 0]  # as OpenCV gives them
    if result.ndim != 2 or result.shape[1] not in allowed:
        if result.size == 0:
            return np.empty((0, allowed[0]))
        forms = ", or of ".join(f"{show_axes(n)} points, of shape (N, {n})" for n in allowed)
        raise GeowarpError(f"The {name} must be a list of {forms}, not of shape {result.shape}.")
    for index in np.flatnonzero(finite & ~np.isfinite(result).all(axis=1)):
        raise GeowarpError(
            f"Point {index + 1} of the {name}, {show_point(result[index])}, is not "
            "finite. Correct it or leave it out."
        )
    return result


def pairs(src: Any, dst: Any, ndim: int | None = 2) -> tuple[Floats, Floats]:
    source = points(src, "source points", ndim=ndim)
    target = points(dst, "destination points", ndim=source.shape[1] if len(source) else ndim)
    if len(source) != len(target):
        raise GeowarpError(
            f"There are {len(source)} source points but {len(target)} destination "
            "points. Each point needs one partner."
        )
    return source, target


def text(value: Any) -> str:
    if not isinstance(value, str):
        raise GeowarpError(f"A name or a unit must be text, not {show(value)}.")
    return value
