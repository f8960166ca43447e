"""The resampler for axis-aligned scaling: one axis, then the other."""

from __future__ import annotations

import math
from typing import Any, Protocol

import numpy as np

from ..aliases import Array, Indices, Shape
from ..engine.options import Settings
from ..engine.plan import WINDOW_BUDGET
from ..engine.reader import Reader
from ..geometry.pixel_grid import HALF, AxisMap, axis_map
from ..geometry.windows import Window, grow, split
from .bands import BLOCK, Band
from .prefilter import margin, prefilter_rows

_TILE_SIDE = 704


class Axis(Protocol):
    """How one axis is resampled."""

    step: float

    def needs(self, span: range) -> range:
        """Return the input lines that these output lines read."""

    def apply(self, pixels: Array, span: range) -> Array:
        """Turn (planes, needed lines, others) into (planes, others, output lines)."""


class SeparablePlan:
    """Resamples the rows and then the columns."""

    def __init__(self, settings: Settings, shape: Shape, rows: Axis, columns: Axis) -> None:
        self.settings, self.shape = settings, shape
        self._rows, self._columns = rows, columns
        self.shrink = rows.step, columns.step
        self.tile = self.grain = _tile_side(rows.step), _tile_side(columns.step)

    def needs(self, window: Window) -> Window:
        return Window(self._rows.needs(window.rows), self._columns.needs(window.columns))

    def compute(self, reader: Reader, window: Window) -> Array:
        rows, columns = self.needs(window)
        # At a very large shrink even one pixel reads too much at once, so go by strips.
        width = max(WINDOW_BUDGET // len(rows), 1)
        strips = [columns] if len(columns) <= width else split(columns, width)
        pieces = (reader.read(Window(rows, strip), self.settings.working, "K") for strip in strips)
        parts = [self._rows.apply(piece, window.rows) for piece in pieces]
        halfway = parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)
        return self._columns.apply(halfway, window.columns)


def _tile_side(step: float) -> int:
    side = max(int(_TILE_SIDE / max(step, 1)), 1)
    return side - side % BLOCK or side


def resize_plan(settings: Settings, shape: Shape, align: str) -> SeparablePlan:
    rows, columns = (
        _resized_axis(settings, axis_map(size, new_size, align))
        for size, new_size in zip(settings.plane, shape, strict=True)
    )
    return SeparablePlan(settings, shape, rows, columns)


def _resized_axis(settings: Settings, mapping: AxisMap) -> Axis:
    kernel = settings.kernel
    if not kernel.blends or (mapping == (0, 1) and kernel.interpolates):
        return CopiedAxis(mapping)
    return WeightedAxis(settings, mapping)


class CopiedAxis:
    """Each output line is a copy of the nearest input line."""

    def __init__(self, mapping: AxisMap) -> None:
        self._mapping, self.step = mapping, mapping.step

    def nearest(self, span: range) -> Indices:
        return np.floor(self._mapping.positions(span) + HALF).astype(np.intp)

    def needs(self, span: range) -> range:
        lines = self.nearest(span)
        return range(lines[0], lines[-1] + 1)

    def apply(self, pixels: Array, span: range) -> Array:
        lines = self.nearest(span)
        result: Array = pixels.take(lines - lines[0], axis=1).swapaxes(1, 2)
        return result


class WeightedAxis:
    """Each output line is a weighted sum of the input lines around its position."""

    def __init__(self, settings: Settings, mapping: AxisMap) -> None:
        self._settings, self._mapping, self.step = settings, mapping, mapping.step
        widens = settings.antialias and mapping.step > 1
        self._kernel = settings.kernel.lowpass if widens else settings.kernel
        self._stretch = mapping.step if widens else 1
        if self._kernel.uses_footprint:
            self._reach = (mapping.width + 1) / 2
        else:
            self._reach = self._kernel.radius * self._stretch
        self._taps = math.ceil(2 * self._reach)
        self._margin = margin(self._kernel, settings.weight_dtype)
        self._bands: dict[range, Band] = {}

    def needs(self, span: range) -> range:
        first, last = (
            math.floor(self._mapping.start + span[end] * self.step - self._reach) + 1
            for end in (0, -1)
        )
        return grow(range(first, last + self._taps), self._margin)

    def apply(self, pixels: Array, span: range) -> Array:
        dtype, finite = self._settings.weight_dtype, self._settings.always_finite
        if self._margin:
            pixels = prefilter_rows(pixels, self._kernel, dtype, finite).swapaxes(1, 2)
        # Every tile in a row or a column of tiles uses the same band.
        band = self._bands.get(span)
        if band is None:
            if len(self._bands) >= 64:
                self._bands.clear()
            band = self._bands[span] = Band(*self.weights(span), dtype)
        return band.apply(pixels, finite)

    def weights(self, span: range) -> tuple[Indices, Array]:
        """Return each output line's first input line, and the weights from there on."""
        positions = self._mapping.positions(span)
        starts = np.floor(positions - self._reach).astype(np.intp) + 1
        distances = (starts - positions)[:, None] + np.arange(self._taps)
        if self._kernel.uses_footprint:
            return starts, overlap(distances, self._mapping.width)
        return starts, self._kernel.at(distances / self._stretch)

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_bands": {}}


def overlap(distance: Array, width: float | Array) -> Array:
    """Return how much of a pixel at `distance` lies within `width` around zero."""
    shared = np.minimum(distance + 0.5, width / 2) - np.maximum(distance - 0.5, -width / 2)
    # Rounding error must not let a pixel that only touches the footprint into it.
    return np.where(shared > 1e-9 * np.minimum(width, 1), shared, 0)
