"""Convert lengths between the units of layers."""

from __future__ import annotations

import functools
from typing import Any

import pint

from .core.errors import GeowarpError


@functools.cache
def _factor(unit: str, other: str) -> float | None:
    registry: Any = pint.get_application_registry()
    try:
        first, second = registry.Unit(unit), registry.Unit(other)
    except Exception:  # pint's parser raises many kinds
        raise GeowarpError(f"Cannot convert between the units {unit!r} and {other!r}.") from None
    if first.dimensionality != second.dimensionality:
        return None
    # Rounded, since pint makes a micrometre 999.9999999999999 nanometres.
    return float(f"{registry.Quantity(1.0, first).m_as(second):.14g}")


def convertible(unit: str, other: str) -> bool:
    return unit == other or _factor(unit, other) is not None


def conversion(unit: str, other: str) -> float:
    """Return how many of `other` make one `unit`.

    Between units that do not convert, such as pixels and metres, napari draws the
    numbers as they are, and so the answer is 1.
    """
    return 1.0 if unit == other else _factor(unit, other) or 1.0


def symbol(unit: str) -> str:
    if unit == "pixel":
        return "px"
    registry: Any = pint.get_application_registry()
    return f"{registry.Unit(unit):~P}"
