"""Weighted sums of neighbouring lines, as small matrix products."""

from __future__ import annotations

import copy
import functools
import math
from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import as_strided

from ..interpolation.backend import Backend
from ..interpolation.kernels import LARGEST_PRODUCT
from ..type_aliases import Array, DType, Indices

# Output lines in a block: as many as fill one vector register.
BLOCK = 16


class BandedMatrix:
    """Output line j is the sum of ``weights[j, t]`` times input line ``starts[j] + t``."""

    def __init__(self, starts: Indices, weights: Array, dtype: DType) -> None:
        self._starts = starts - starts[0]
        self._weights = _summing_to_one(weights, dtype)
        self._whole: BandedMatrix | None = None

    def first(self, count: int) -> BandedMatrix:
        """Return the matrix of only the first output lines, which is quicker than making it."""
        part = copy.copy(self)
        part._starts, part._weights, part._whole = self._starts[:count], self._weights[:count], self
        return part

    @functools.cached_property
    def _dense_blocks(self) -> tuple[Array, Indices, int]:
        """Blocks along the diagonal, the input lines of each, and their spacing if it is even.

        The whole matrix is mostly zeros. Blocks of a few lines are dense enough for the BLAS
        to beat any loop over taps.
        """
        count, taps = self._weights.shape
        width = min(BLOCK, count)
        firsts = self._starts[::width]
        block, line = np.divmod(np.arange(count), width)
        offsets = self._starts - firsts[block]
        blocks = np.zeros((len(firsts), offsets.max() + taps, width), self._weights.dtype)
        blocks[block[:, None], offsets[:, None] + np.arange(taps), line[:, None]] = self._weights
        strides = np.diff(firsts)
        stride = int(strides[0]) if len(strides) and (strides == strides[0]).all() else 0
        return blocks, firsts[:, None] + np.arange(blocks.shape[1]), stride

    def apply(self, pixels: Array, finite: bool) -> Array:
        """Resample the rows of (planes, rows, ...), and return (planes, ..., new rows).

        The product transposes for free, so that a call for each axis treats them all alike.
        """
        if pixels.ndim > 3:
            flat = self.apply(pixels.reshape(*pixels.shape[:2], -1), finite)
            return flat.reshape(len(pixels), *pixels.shape[2:], -1)
        planes, rows, columns = pixels.shape
        if planes > 1 and pixels.strides[0] == pixels.itemsize:
            # Interleaved channels go through as one wide plane, and come out apart.
            wide = self.apply(pixels.transpose(1, 2, 0).reshape(1, rows, -1), finite)
            return wide.reshape(columns, planes, -1).swapaxes(0, 1)
        matrices, read, stride = (self._whole or self)._dense_blocks
        _, depth, width = matrices.shape
        blocks = math.ceil(len(self._starts) / width)
        read = np.minimum(read[:blocks], self._starts[-1] + self._weights.shape[1] - 1)
        out = np.empty((planes, columns, blocks, width), pixels.dtype)
        step = max(LARGEST_PRODUCT // (depth * width), 1)
        for plane, target in zip(pixels, out, strict=True):
            for chosen, lines in _blocks_of(plane, read, stride):
                for start in range(0, columns, step):
                    part = slice(start, start + step)
                    products = target[part, chosen].swapaxes(0, 1)
                    np.matmul(lines[:, part], matrices[chosen], out=products)
        result = out.reshape(planes, columns, -1)[:, :, : len(self._starts)]
        if finite or np.isfinite(result).all():
            return result
        return self._apply_tap_by_tap(pixels)

    def apply_compiled(self, backend: Backend, pixels: Array, finite: bool, is_last: bool) -> Array:
        """Do as `apply`, for pixels that need not be floats yet."""
        result = backend.filter_axis(pixels, self._starts, self._weights, is_last)
        if finite or np.isfinite(result).all():
            return result
        return self.apply(pixels.astype(result.dtype, copy=False), finite)

    def _apply_tap_by_tap(self, pixels: Array) -> Array:
        # Zero times NaN is NaN, so a product would smear one NaN over its whole block.
        total = np.zeros((len(pixels), len(self._starts), pixels.shape[2]), pixels.dtype)
        for tap, weight in enumerate(self._weights.T[:, :, None]):
            total += np.where(weight != 0, weight * pixels[:, self._starts + tap], 0)
        return total.swapaxes(1, 2)


def _blocks_of(plane: Array, lines: Indices, stride: int) -> Iterator[tuple[slice, Array]]:
    """Yield some blocks, with the (blocks, columns, depth) pixels of the `lines` that they read."""
    blocks, depth = lines.shape
    viewed = 0
    if stride and plane.strides[1] == plane.itemsize:
        # Evenly spaced blocks need no copy, up to the last that lies within the plane.
        viewed = min(max((len(plane) - depth) // stride + 1, 0), blocks)
        down, across = plane.strides
        shape, strides = (viewed, plane.shape[1], depth), (stride * down, across, down)
        yield slice(viewed), as_strided(plane, shape, strides, writeable=False)
    if viewed < blocks:
        yield slice(viewed, blocks), plane[lines[viewed:]].swapaxes(1, 2)


def _summing_to_one(weights: Array, dtype: DType) -> Array:
    """Normalise each line so that it sums to exactly one, in whatever order it is added."""
    quantum = float(np.finfo(dtype).eps)
    running = np.cumsum(weights, axis=1)
    running = np.rint(running / running[:, -1:] / quantum) * quantum
    running[:, 1:] -= running[:, :-1].copy()
    result: Array = running.astype(dtype)
    return result
