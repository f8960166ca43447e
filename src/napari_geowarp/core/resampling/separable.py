"""The resampler for axis-aligned scaling: one axis after another."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from ..geometry.pixel_grid import HALF, AxisMap, axis_map
from ..geometry.windows import Window, grow, split
from ..interpolation.kernels import Kernel
from ..interpolation.options import Settings
from ..tiling.plan import WINDOW_BUDGET
from ..tiling.window_reader import Reader
from ..type_aliases import Array, Indices, Shape
from .banded_matrices import BLOCK, BandedMatrix
from .spline_prefilter import margin, prefilter_rows

# How much of the input a tile covers.
_TILE_SIDE = 704
_VOLUME_TILE = 48, 80, 128


class AxisResampler(Protocol):
    """How one axis is resampled."""

    step: float

    def needs(self, span: range) -> range:
        """Return the input lines that these output lines read."""

    def apply(self, pixels: Array, span: range) -> Array:
        """Turn (planes, needed lines, ...) into (planes, ..., output lines)."""


class SeparablePlan:
    """Resamples each axis in turn. If they `take_integers`, the input is read as it is."""

    def __init__(
        self,
        settings: Settings,
        shape: Shape,
        axes: Sequence[AxisResampler],
        take_integers: bool = False,
    ) -> None:
        self._dtype = settings.input_dtype.newbyteorder("=") if take_integers else settings.working
        self.settings, self.shape, self._axes = settings, shape, axes
        self.shrink = tuple(axis.step for axis in axes)
        sides = _VOLUME_TILE if len(axes) == 3 else (_TILE_SIDE, _TILE_SIDE)
        self.tile = tuple(map(_tile_side, sides, self.shrink))
        self.block = (1, 1, 1) if len(axes) == 3 else self.tile

    def needs(self, window: Window) -> Window:
        return Window(axis.needs(span) for axis, span in zip(self._axes, window, strict=True))

    def compute(self, reader: Reader, window: Window) -> Array:
        return self._resampled(reader, window, self.needs(window), len(window) - 1)

    def _resampled(self, reader: Reader, window: Window, needed: Window, axis: int) -> Array:
        """Return the `needed` input with the axes up to this one resampled, and moved last."""
        budget = WINDOW_BUDGET * self.settings.working.itemsize // self._dtype.itemsize
        if axis == 0:
            pixels = reader.read(needed, self._dtype, "K")
        elif needed.size <= budget:
            pixels = self._resampled(reader, window, needed, axis - 1)
        else:  # at a very large shrink even one pixel reads too much at once, so go by strips
            room = budget / (len(needed[0]) * math.prod(needed.shape[axis + 1 :]))
            strips = split(needed[axis], max(int(room ** (1 / axis)), 1))
            pieces = (needed.with_span(axis, strip) for strip in strips)
            pixels = np.concatenate(
                [self._resampled(reader, window, piece, axis - 1) for piece in pieces], axis=1
            )
        return self._axes[axis].apply(pixels, window[axis])


def _tile_side(input_side: int, step: float) -> int:
    side = max(int(input_side / max(step, 1)), 1)
    return side - side % BLOCK or side


def resize_plan(settings: Settings, shape: Shape, align: str) -> SeparablePlan:
    mappings = (axis_map(n, m, align) for n, m in zip(settings.plane, shape, strict=True))
    return SeparablePlan(settings, shape, [scaled_axis(settings, each) for each in mappings])


def scaled_axis(settings: Settings, mapping: AxisMap, *, as_warp: bool = False) -> AxisResampler:
    kernel = settings.kernel
    if not kernel.blends or (mapping == (0, 1) and kernel.interpolates):
        return CopiedAxis(mapping)
    if not settings.antialias or mapping.step <= 1:
        return WeightedAxis(settings, mapping, kernel, 1)
    lowpass = kernel.lowpass.shaped_for(mapping.step) if as_warp else kernel.lowpass
    return WeightedAxis(settings, mapping, lowpass, mapping.step)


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
        result: Array = np.moveaxis(pixels.take(lines - lines[0], axis=1), 1, -1)
        return result


class WeightedAxis:
    """Each output line is a weighted sum of the input lines around its position."""

    def __init__(
        self, settings: Settings, mapping: AxisMap, kernel: Kernel, stretch: float
    ) -> None:
        self._settings, self._mapping, self.step = settings, mapping, mapping.step
        self._kernel, self._stretch = kernel, stretch
        if self._kernel.uses_footprint:
            self._reach = (mapping.width + 1) / 2
        else:
            self._reach = self._kernel.radius * self._stretch
        self._taps = math.ceil(2 * self._reach)
        self._margin = margin(self._kernel, settings.weight_dtype)
        self._bands: dict[range, BandedMatrix] = {}

    def needs(self, span: range) -> range:
        first, last = (
            math.floor(self._mapping.start + span[end] * self.step - self._reach) + 1
            for end in (0, -1)
        )
        return grow(range(first, last + self._taps), self._margin)

    def apply(self, pixels: Array, span: range) -> Array:
        dtype, finite = self._settings.weight_dtype, self._settings.always_finite
        if self._margin:
            pixels = np.moveaxis(prefilter_rows(pixels, self._kernel, dtype, finite), -1, 1)
        return self.band(span).apply(pixels, finite)

    def band(self, span: range) -> BandedMatrix:
        # Every tile in a row or a column of tiles uses the same band.
        band = self._bands.get(span)
        if band is None:
            if len(self._bands) >= 64:
                self._bands.clear()
            band = self._bands[span] = BandedMatrix(
                *self.weights(span), self._settings.weight_dtype
            )
        return band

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
