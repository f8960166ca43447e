"""The plan that maps each pixel's intensity alone."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .. import checks
from ..checks import show
from ..errors import GeowarpError
from ..geometry.windows import Window
from ..interpolation.dtypes import limits, store
from ..interpolation.options import Settings
from ..tiling.window_reader import Reader
from ..type_aliases import Array, DType, Shape
from .tone_curves import IntensityMap

Range = tuple[float, float]


class PointwisePlan:
    """With `settings.alpha`, the last channel is left alone."""

    shrink: tuple[float, ...] = 1.0, 1.0
    tile: Shape = 512, 512
    block: Shape = 1, 1

    def __init__(self, settings: Settings, intensity_map: IntensityMap, value_range: Range) -> None:
        self.settings, self.shape = settings, settings.plane
        self._map, self._range = intensity_map, value_range
        dtype = settings.working
        self._table: Array | None = None
        if dtype.kind in "iu" and dtype.itemsize <= 2:
            # In the order of their bits, so that negative values index from the end.
            self._table = self._mapped(np.arange(256**dtype.itemsize).astype(dtype))

    def needs(self, window: Window) -> Window:
        return window

    def compute(self, reader: Reader, window: Window) -> Array:
        pixels = reader.read(window, self.settings.working, "K")
        result = self._mapped(pixels) if self._table is None else self._table.take(pixels)
        if self.settings.alpha:
            channels = self.settings.input_shape[-1]
            result[channels - 1 :: channels] = pixels[channels - 1 :: channels]
        return result

    def _mapped(self, pixels: Array) -> Array:
        (low, high), result = self._range, pixels.copy()
        if low < high:  # a constant image has no range to map
            values = np.clip(pixels.astype(np.float64), low, high) - low
            with np.errstate(over="ignore"):
                mapped = self._map(values, high - low, pixels.dtype.kind != "f")
            store(low + np.clip(mapped, 0, high - low), result)
        return result


def known_range(value_range: Any, dtype: DType) -> Range | None:
    """Return the range that was asked for, or the dtype's; None if it is the data's own."""
    if value_range is None:
        return (0.0, float(limits(dtype)[1])) if dtype.kind in "bu" else None
    ends = checks.two(value_range, "value range", "(low, high)")
    low, high = (checks.number(end, "end of the value range") for end in ends)
    if not (low < high and math.isfinite(high - low)):
        raise GeowarpError(f"The value range must run from low to high, not {show(value_range)}.")
    return low, high


def finite_ends(pixels: Array) -> Array:
    """Return the least and the greatest finite value, or (inf, −inf) if there is none."""
    finite = np.isfinite(pixels)
    if not finite.any():
        return np.array([np.inf, -np.inf])
    values = pixels if finite.all() else pixels[finite]
    return np.array([values.min(), values.max()], float)
