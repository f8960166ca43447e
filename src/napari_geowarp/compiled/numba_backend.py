"""Hand pixels and points to the compiled loops, in the one form that they take."""

from __future__ import annotations

import functools
import math
import sys
from collections.abc import Callable

import numpy as np

from ..core.geometry.pixel_grid import HALF
from ..core.interpolation.backend import PointGrid, Sampler
from ..core.interpolation.kernels import Kernel
from ..core.interpolation.memory_layout import empty_with_spare, has_spare, memory_order
from ..core.type_aliases import Array, DType, Indices
from . import compilation

# The loop's scratch has room for this many interleaved planes.
_MOST_CHANNELS = 4
# Up to this many pixels a plane, float32 counts them exactly and int32 holds their values' places.
_MOST_PIXELS = 2**24
_NO_SINGLES, _NO_DOUBLES = ((np.empty((0, 0), real),) * 3 for real in (np.float32, np.float64))


class NumbaBackend:
    """A `Backend`. It holds nothing, so a dask worker that is sent one loads its own loops."""

    def covers(self, kernel: Kernel, dtype: DType) -> bool:
        if sys.byteorder != "little" or dtype.itemsize > 4:
            return False
        return kernel.rule == "copy" or (kernel.degree is not None and kernel.radius <= 2)

    def prepare(self) -> None:
        compilation.prepare()

    def is_ready(self) -> bool:
        return compilation.loops() is not None

    def sampler(self, pixels: Array, kernel: Kernel, any_order: bool = False) -> Sampler:
        return _Packed(pixels, kernel, any_order).sample

    def filter_axis(self, pixels: Array, starts: Indices, weights: Array, is_last: bool) -> Array:
        if len(pixels) > 1 and abs(pixels.strides[0]) > abs(pixels.strides[1]):  # not interleaved
            parts = [self.filter_axis(plane[None], starts, weights, is_last) for plane in pixels]
            return np.concatenate(parts)
        # All other axes make one long line, in the order that they have in memory.
        lines = pixels.swapaxes(0, 1)
        order = [0, *(1 + axis for axis in memory_order(lines[0]))]
        lines = np.require(lines.transpose(order), requirements=["C", "W", "A"])
        if starts.min() < 0 or starts.max() + weights.shape[1] > len(lines):
            raise ValueError(f"The loop cannot keep within {len(lines)} lines.")
        shape = (len(starts), *lines.shape[1:]) if is_last else (*lines.shape[1:], len(starts))
        out = empty_with_spare(shape, np.dtype(np.float32))
        memory, width = lines.reshape(-1).view(np.uint8), lines[0].size
        _loop("filter_lines")(
            memory, lines.itemsize, width, starts, weights, not is_last, out.reshape(-1)
        )
        place = (order if is_last else [*order[1:], 0]).index
        return out.transpose(*map(place, range(1, len(order))), place(0))


class _Packed:
    """Some pixels in one piece of memory. Channels that were interleaved stay so."""

    def __init__(self, pixels: Array, kernel: Kernel, any_order: bool) -> None:
        planes, *shape = pixels.shape
        self._cubics, self._size = _cubics(kernel), pixels.itemsize
        if min(shape) < len(self._cubics) or pixels.size > planes * _MOST_PIXELS:
            raise ValueError(f"The loop cannot keep within pixels of shape {pixels.shape}.")
        order, spatial = memory_order(pixels), range(1, pixels.ndim)
        has_room = planes <= _MOST_CHANNELS or order[-1] != 0
        if not (any_order and has_room and pixels.size <= _MOST_PIXELS):
            order = [*spatial, 0] if order[-1] == 0 and has_room else [0, *spatial]
        self._channels: int = planes if order[-1] == 0 else 1
        self._groups: int = planes // self._channels
        packed = pixels.transpose(order)
        if not has_spare(packed):
            source, packed = packed, empty_with_spare(packed.shape, pixels.dtype)
            packed[...] = source
        self._memory = np.asarray(packed.base).view(np.uint8)
        strides = {axis: math.prod(packed.shape[k + 1 :]) for k, axis in enumerate(order)}
        self._group_stride = strides.pop(0)
        self._axes = np.array([[pixels.shape[axis] for axis in strides], [*strides.values()]])
        # The lines of a `PointGrid` in that order, and then its divisor.
        self._lines = [*(axis - 1 for axis in strides), len(shape)]

    def sample(self, points: Array | PointGrid, dtype: DType) -> Array:
        if isinstance(points, PointGrid):
            terms: tuple[Array, ...] = points.down, points.across, points.origin
        else:
            nothing = np.zeros((len(points), 1), points.dtype)
            terms = nothing, np.require(points, requirements=["C", "W"]), nothing
        if self._lines != sorted(self._lines):
            terms = tuple(term.take(self._lines[: len(term)], 0) for term in terms)
        is_single = terms[0].dtype == np.float32
        count = terms[0].shape[1] * terms[1].shape[1]
        out = np.empty((self._groups, count, self._channels), dtype)
        _loop("sample")(
            self._memory,
            self._size,
            self._axes,
            self._groups,
            self._group_stride,
            self._channels,
            self._cubics,
            HALF if len(self._cubics) == 1 else 0.0,
            terms if is_single else _NO_SINGLES,
            _NO_DOUBLES if is_single else terms,
            out.reshape(-1).view(np.uint8),
            out.itemsize,
        )
        return out.swapaxes(1, 2).reshape(self._groups * self._channels, count)


def _loop(name: str) -> Callable[..., None]:
    loops = compilation.loops()
    assert loops is not None
    return loops[name]


@functools.lru_cache(maxsize=32)
def _cubics(kernel: Kernel) -> Array:
    """Return each tap's weight as the four coefficients of a cubic."""
    polynomials = kernel.polynomials if kernel.blends else np.ones((1, 1))
    return np.pad(polynomials, [(0, 0), (0, 4 - polynomials.shape[1])]).astype(np.float32, "C")
