"""OME's Plane elements, which give each plane's position and time."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from ome_types import model

from ....data.image_metadata import PLANES, Axis, ImageMetadata
from ....units import factor_between, symbol, tidy, unit_named
from .ome_modulo import Fold

_FIELDS = {"X": "position_x", "Y": "position_y", "Z": "position_z", "T": "delta_t"}
_JITTER = 0.05
"""How far a recorded time or position may lie off an even series, as a fraction of the step."""


def with_planes(
    metadata: ImageMetadata, planes: list[Any], folds: Mapping[str, Fold]
) -> ImageMetadata:
    """Take offsets, directions and missing steps from the planes. Keep them if they say more."""
    planes = sorted((p.model_copy() for p in planes), key=lambda p: (p.the_t, p.the_z, p.the_c))
    is_even = not any(plane.exposure_time or plane.annotation_refs for plane in planes)
    for letter, field in _FIELDS.items():
        if not (placed := [plane for plane in planes if getattr(plane, field) is not None]):
            continue
        indices = np.array([_index(plane, letter, folds) for plane in placed])
        axis = _with_step(metadata.axis(letter), placed, indices)
        values = _values(placed, letter, axis.unit)
        if values is None or letter not in metadata.letters:
            is_even = False
            if letter in "XY":  # they cannot follow the image
                metadata = metadata.dropping("the plane positions")
                for plane in placed:
                    setattr(plane, field, None)
            continue
        offset = float(values[0] - indices[0] * (axis.step or 0))
        metadata = metadata.with_axis(letter, step=axis.step, unit=axis.unit, offset=offset)
        is_even &= np.allclose(values - offset, indices * (axis.step or 1))
        if letter in "XY":  # kept relative to the first plane, so that they move with the image
            for plane, value in zip(placed, values, strict=True):
                setattr(plane, field, value - offset)
                setattr(plane, f"{field}_unit", unit_symbol(axis.unit))
    return metadata if is_even else metadata.with_extra(PLANES, planes)


def planes_for(
    metadata: ImageMetadata, sizes: Mapping[str, int], folds: Mapping[str, Fold]
) -> list[Any]:
    planes = [plane.model_copy() for plane in metadata.extras.get(PLANES, ())]
    axes = filter(None, (in_ome_unit(metadata.axis(k)) for k in ("XY" if planes else "XYZT")))
    backwards = {letter for letter in "ZT" if (metadata.axis(letter).step or 0) < 0}
    placed = [axis for axis in axes if axis.offset is not None or axis.letter in backwards]
    if not planes and any(axis.offset or axis.letter in backwards for axis in placed):
        indices = itertools.product(*(range(sizes[letter]) for letter in "TZC"))
        planes = [model.Plane(the_t=t, the_z=z, the_c=c) for t, z, c in indices]
    for axis, plane in itertools.product(placed, planes):
        field = _FIELDS[axis.letter]
        relative = (getattr(plane, field) or 0) * (_factor(plane, field, axis.unit) or 0)
        along = _index(plane, axis.letter, folds) * (axis.step or 1)
        setattr(plane, field, (axis.offset or 0) + relative + along)
        setattr(plane, f"{field}_unit", unit_symbol(axis.unit))
    return planes


def in_ome_unit(axis: Axis) -> Axis | None:
    """Return the axis in a unit that OME has for it, if there is one."""
    if axis.letter == "T":
        is_known = axis.unit and symbol(axis.unit) in {unit.value for unit in model.UnitsTime}
        return axis if is_known else axis.in_unit("second")
    # Microscopy's programs expect micrometres where a scanner says inches or centimetres.
    is_known = axis.unit is None or symbol(axis.unit) in ("m", "mm", "µm", "nm", "Å", "pm")
    return axis if is_known else axis.in_unit("micrometer")


def unit_symbol(unit: str | None) -> str:
    return symbol(unit) if unit else "pixel"


def _with_step(axis: Axis, planes: list[Any], indices: Any) -> Axis:
    """Give an axis the direction of its planes, and their step if it has none and they are even."""
    stated = getattr(planes[0], f"{_FIELDS[axis.letter]}_unit").value
    unit = axis.unit if axis.step else unit_named(stated)
    numbers, firsts = np.unique(indices, return_index=True)
    values = _values([planes[first] for first in firsts], axis.letter, unit)
    if values is None or len(numbers) < 2 or stated == "reference frame":
        return axis
    step = float(values[-1] - values[0]) / int(numbers[-1] - numbers[0])
    if axis.step:
        return Axis(axis.letter, math.copysign(axis.step, step or axis.step), unit)
    if (step, unit) == (1, None):  # they only count the planes
        return axis
    errors = values - values[0] - (numbers - numbers[0]) * step
    return Axis(axis.letter, tidy(step), unit) if abs(errors).max() < _JITTER * abs(step) else axis


def _values(planes: list[Any], letter: str, unit: str | None) -> Any:
    """Return the planes' coordinates on an axis, or None if they do not convert to this unit."""
    field = _FIELDS[letter]
    factors = [_factor(plane, field, unit) for plane in planes]
    return np.array([getattr(plane, field) for plane in planes]) * factors if all(factors) else None


def _factor(plane: Any, field: str, unit: str | None) -> float | None:
    return factor_between(unit_named(getattr(plane, f"{field}_unit").value), unit)


def _index(plane: Any, letter: str, folds: Mapping[str, Fold]) -> int:
    index: int = {"Z": plane.the_z, "T": plane.the_t}.get(letter, 0)
    return index // folds[letter].size if letter in folds else index
