"""Convert lengths and times between units, which are named as pint and OME-Zarr name them."""

from __future__ import annotations

import functools
import re
from typing import Any, NamedTuple

from .core.errors import GeowarpError


class _Unit(NamedTuple):
    base: str
    size: float
    symbol: str
    spellings: str = ""


# The usual ones are listed, since loading pint takes longer than most commands do.
_USUAL = {
    "kilometer": _Unit("meter", 1e3, "km"),
    "meter": _Unit("meter", 1, "m"),
    "inch": _Unit("meter", 0.0254, "in", "inches"),
    "centimeter": _Unit("meter", 1e-2, "cm"),
    "millimeter": _Unit("meter", 1e-3, "mm"),
    "micrometer": _Unit("meter", 1e-6, "µm", "um μm micron"),
    "nanometer": _Unit("meter", 1e-9, "nm"),
    "angstrom": _Unit("meter", 1e-10, "Å", "Å å ångström"),
    "picometer": _Unit("meter", 1e-12, "pm"),
    "day": _Unit("second", 86_400, "d"),
    "hour": _Unit("second", 3600, "h", "hr"),
    "minute": _Unit("second", 60, "min"),
    "second": _Unit("second", 1, "s", "sec"),
    "millisecond": _Unit("second", 1e-3, "ms", "msec"),
    "microsecond": _Unit("second", 1e-6, "µs", "us μs"),
    "nanosecond": _Unit("second", 1e-9, "ns"),
    "pixel": _Unit("pixel", 1, "px"),
}
_SPELLINGS = {
    spelling: name
    for name, unit in _USUAL.items()
    for spelling in (name, unit.symbol, *unit.spellings.split())
}


def usual_unit(text: str) -> str | None:
    """Return the name of the usual unit that a file or a user has written, if it is one."""
    word = re.sub(r"\\u([0-9A-Fa-f]{4})", lambda found: chr(int(found[1], 16)), text.strip())
    if len(word) > 2:  # in a symbol, case matters
        word = word.lower().replace("metre", "meter")
        return _SPELLINGS.get(word) or _SPELLINGS.get(word.removesuffix("s"))
    return _SPELLINGS.get(word)


def unit_named(text: object) -> str | None:
    """Return the unit that a file states: by its usual name, as it is, or None for pixels."""
    name = usual_unit(str(text or "")) or str(text or "").strip()
    return None if name in ("", "pixel") else name


def factor_between(unit: str | None, other: str | None) -> float | None:
    """Return how many of `other` make one `unit`, or None if they do not convert."""
    if unit == other:
        return 1.0
    if unit is None or other is None:
        return None
    try:
        return _factor(unit, other)
    except GeowarpError:
        return None


def convertible(unit: str, other: str) -> bool:
    return unit == other or _factor(unit, other) is not None


def conversion(unit: str, other: str) -> float:
    """Return how many of `other` make one `unit`.

    Between units that do not convert, such as pixels and metres, napari draws the
    numbers as they are, and so the answer is 1.
    """
    return 1.0 if unit == other else _factor(unit, other) or 1.0


def symbol(unit: str) -> str:
    if unit in _USUAL:
        return _USUAL[unit].symbol
    return f"{_registry().Unit(unit):~P}" if is_known(unit) else unit


def is_known(unit: str) -> bool:
    """Return whether napari can take this unit."""
    try:
        return unit in _USUAL or _registry().Unit(unit) is not None
    except Exception:  # pint's parser raises many kinds
        return False


def tidy(value: float) -> float:
    """Drop rounding error, so that a pixel size of 0.3 still reads 0.3."""
    return float(f"{value:.12g}")


@functools.cache
def _factor(unit: str, other: str) -> float | None:
    if unit in _USUAL and other in _USUAL:
        here, there = _USUAL[unit], _USUAL[other]
        return float(f"{here.size / there.size:.15g}") if here.base == there.base else None
    if not (is_known(unit) and is_known(other)):
        raise GeowarpError(f"Cannot convert between the units {unit!r} and {other!r}.")
    first, second = _registry().Unit(unit), _registry().Unit(other)
    if first.dimensionality != second.dimensionality:
        return None
    return tidy(_registry().Quantity(1.0, first).m_as(second))


def _registry() -> Any:
    import pint  # noqa: PLC0415 - it is slow to import

    return pint.get_application_registry()
