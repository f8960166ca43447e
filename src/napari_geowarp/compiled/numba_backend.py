"""Hand pixels and points to the compiled loop, in the one form that it takes."""

from __future__ import annotations

import functools
import sys

import numpy as np

from ..core.geometry.pixel_grid import HALF
from ..core.interpolation.backend import PointGrid, Sampler
from ..core.interpolation.kernels import Kernel
from ..core.type_aliases import Array, DType
from . import compilation

# The loop's scratch has room for this many interleaved planes.
_MOST_CHANNELS = 4
# Up to this many pixels a plane, float32 counts them exactly and int32 holds their bytes' places.
_MOST_PIXELS = 2**24
_NO_SINGLES, _NO_DOUBLES = ((np.empty((0, 0), real),) * 3 for real in (np.float32, np.float64))


class NumbaBackend:
    """A `Backend`. It holds nothing, so a dask worker that is sent one loads its own loop."""

    def covers(self, kernel: Kernel, dtype: DType) -> bool:
        if sys.byteorder != "little" or dtype.itemsize > 4:
            return False
        return kernel.rule == "copy" or (kernel.degree is not None and kernel.radius <= 2)

    def prepare(self) -> None:
        compilation.prepare()

    def is_ready(self) -> bool:
        return compilation.loop() is not None

    def sampler(self, pixels: Array, kernel: Kernel) -> Sampler:
        return _Packed(pixels, kernel).sample


class _Packed:
    """A compact copy of some pixels. Channels that were interleaved stay so."""

    def __init__(self, pixels: Array, kernel: Kernel) -> None:
        planes, *shape = pixels.shape
        self._cubics, self._size = _cubics(kernel), pixels.itemsize
        if min(shape) < len(self._cubics) or pixels.size > planes * _MOST_PIXELS:
            raise ValueError(f"The loop cannot keep within pixels of shape {pixels.shape}.")
        is_interleaved = planes <= _MOST_CHANNELS and pixels.strides[0] == pixels.itemsize
        self._channels: int = planes if is_interleaved else 1
        self._groups: int = planes // self._channels
        # The word that holds the last pixel may reach seven bytes beyond it.
        self._memory = np.empty(pixels.nbytes + 7, np.uint8)
        packed = np.ndarray((self._groups, *shape, self._channels), pixels.dtype, self._memory)
        packed[...] = pixels[..., None].swapaxes(0, -1) if is_interleaved else pixels[..., None]
        self._axes = np.array([shape, packed.strides[1:-1]], np.int64)

    def sample(self, points: Array | PointGrid, dtype: DType) -> Array:
        if isinstance(points, PointGrid):
            terms = points.down, points.across, points.origin
        else:
            nothing = np.zeros((len(points), 1), points.dtype)
            terms = nothing, np.require(points, requirements=["C", "W"]), nothing
        is_single = terms[0].dtype == np.float32
        count = terms[0].shape[1] * terms[1].shape[1]
        out = np.empty((self._groups, count, self._channels), dtype)
        loop = compilation.loop()
        assert loop is not None
        loop(
            self._memory,
            self._size,
            self._axes,
            self._groups,
            self._channels,
            self._cubics,
            HALF if len(self._cubics) == 1 else 0.0,
            terms if is_single else _NO_SINGLES,
            _NO_DOUBLES if is_single else terms,
            out.reshape(-1).view(np.uint8),
            out.itemsize,
        )
        return out.swapaxes(1, 2).reshape(self._groups * self._channels, count)


@functools.cache
def _cubics(kernel: Kernel) -> Array:
    """Return each tap's weight as the four coefficients of a cubic."""
    polynomials = kernel.polynomials if kernel.blends else np.ones((1, 1))
    return np.pad(polynomials, [(0, 0), (0, 4 - polynomials.shape[1])]).astype(np.float32, "C")
