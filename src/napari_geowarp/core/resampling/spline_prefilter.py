"""Turn pixels into spline coefficients, one window at a time.

The exact prefilter is recursive and reaches across the whole image, but its
response dies away so fast that a few dozen taps match it to rounding error.
"""

from __future__ import annotations

import functools

import numpy as np

from ..interpolation.kernels import Kernel
from ..type_aliases import Array, DType
from .banded_matrices import BandedMatrix


def margin(kernel: Kernel, dtype: DType) -> int:
    """Return how many pixels the prefilter uses up on each side of a window."""
    return len(_response(kernel, dtype)) // 2 if kernel.prefiltered else 0


def prefilter_rows(pixels: Array, kernel: Kernel, dtype: DType, finite: bool) -> Array:
    """Filter down the rows, and return the result transposed as `BandedMatrix.apply` does."""
    trim = margin(kernel, dtype)
    band = _band(kernel, dtype, pixels.shape[1] - 2 * trim)
    if finite or (good := np.isfinite(pixels)).all():
        return band.apply(pixels, finite=True)
    # A NaN would spread along the whole response. Filter a likely value in its
    # place and put it back afterwards, so that only the kernel itself meets it.
    result = band.apply(_nearest_good(pixels, good), finite=True)
    kept = np.s_[:, trim:-trim]
    np.copyto(np.moveaxis(result, -1, 1), pixels[kept], where=~good[kept])
    return result


def prefilter(pixels: Array, kernel: Kernel, dtype: DType, finite: bool) -> Array:
    """Filter every axis of (planes, ...) but the first."""
    for _ in pixels.shape[1:]:
        pixels = prefilter_rows(pixels, kernel, dtype, finite)
    return np.ascontiguousarray(pixels)


@functools.cache
def _response(kernel: Kernel, dtype: DType) -> Array:
    """Return the filter that undoes the kernel's blur at the pixel centres."""
    length = 256
    samples = kernel.at(np.fft.fftfreq(length, 1 / length))
    response = np.fft.irfft(1 / np.fft.rfft(samples))
    cutoff = 1e-8 if dtype == np.float32 else 1e-14
    reach = int(np.argmax(np.abs(response) < cutoff)) - 1
    return response[np.abs(np.arange(-reach, reach + 1))]


@functools.lru_cache(maxsize=16)
def _band(kernel: Kernel, dtype: DType, count: int) -> BandedMatrix:
    response = _response(kernel, dtype)
    return BandedMatrix(np.arange(count), np.broadcast_to(response, (count, len(response))), dtype)


def _nearest_good(pixels: Array, good: Array) -> Array:
    count = pixels.shape[1]
    line = np.arange(count, dtype=np.int32).reshape(-1, *[1] * (pixels.ndim - 2))
    before = np.maximum.accumulate(np.where(good, line, -2 * count), axis=1)
    after = np.minimum.accumulate(np.where(good, line, 3 * count)[:, ::-1], axis=1)[:, ::-1]
    nearest = np.where(line - before <= after - line, before, after)
    return np.take_along_axis(np.where(good, pixels, 0), nearest.clip(0, count - 1), axis=1)
