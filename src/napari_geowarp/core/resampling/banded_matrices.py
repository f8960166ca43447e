"""Weighted sums of neighbouring lines, as small matrix products."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import as_strided

from ..interpolation.kernels import LARGEST_PRODUCT
from ..type_aliases import Array, DType, Indices

# Output lines in a block: as many as fill one vector register.
BLOCK = 16


class BandedMatrix:
    """Output line j is the sum of ``weights[j, t]`` times input line ``starts[j] + t``."""

    def __init__(self, starts: Indices, weights: Array, dtype: DType) -> None:
        count, taps = weights.shape
        self._starts = starts - starts[0]
        self._weights = _summing_to_one(weights, dtype)
        # The whole matrix is mostly zeros. Blocks of a few lines along its
        # diagonal are dense enough for the BLAS to beat any loop over taps.
        self._block = min(BLOCK, count)
        firsts = self._starts[:: self._block]
        block, line = np.divmod(np.arange(count), self._block)
        offsets = self._starts - firsts[block]
        depth = offsets.max() + taps
        self._blocks = np.zeros((len(firsts), depth, self._block), dtype)
        self._blocks[block[:, None], offsets[:, None] + np.arange(taps), line[:, None]] = (
            self._weights
        )
        strides = firsts[1:] - firsts[:-1]
        self._stride = int(strides[0]) if len(strides) and (strides == strides[0]).all() else 0
        self._lines = np.minimum(firsts[:, None] + np.arange(depth), self._starts[-1] + taps - 1)

    def first(self, count: int) -> BandedMatrix:
        """Return the band of only the first output lines, which is quicker than making it."""
        part, blocks = copy.copy(self), math.ceil(count / self._block)
        part._starts, part._weights = self._starts[:count], self._weights[:count]
        part._blocks = self._blocks[:blocks]
        last = part._starts[-1] + self._weights.shape[1] - 1
        part._lines = np.minimum(self._lines[:blocks], last)
        return part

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
        blocks, depth, width = self._blocks.shape
        out = np.empty((planes, columns, blocks, width), pixels.dtype)
        step = max(LARGEST_PRODUCT // (depth * width), 1)
        for plane, target in zip(pixels, out, strict=True):
            for chosen, lines in self._blocks_of(plane):
                for start in range(0, columns, step):
                    part = slice(start, start + step)
                    products = target[part, chosen].swapaxes(0, 1)
                    np.matmul(lines[:, part], self._blocks[chosen], out=products)
        result = out.reshape(planes, columns, -1)[:, :, : len(self._starts)]
        if finite or np.isfinite(result).all():
            return result
        return self._apply_tap_by_tap(pixels)

    def _blocks_of(self, plane: Array) -> Iterator[tuple[slice, Array]]:
        """Yield some blocks, with the (blocks, columns, depth) pixels that they read."""
        blocks, depth = self._lines.shape
        viewed = 0
        if self._stride and plane.strides[1] == plane.itemsize:
            # Evenly spaced blocks need no copy, up to the last that lies within the plane.
            viewed = min(max((len(plane) - depth) // self._stride + 1, 0), blocks)
            down, across = plane.strides
            shape, strides = (viewed, plane.shape[1], depth), (self._stride * down, across, down)
            yield slice(viewed), as_strided(plane, shape, strides, writeable=False)
        if viewed < blocks:
            yield slice(viewed, None), plane[self._lines[viewed:]].swapaxes(1, 2)

    def _apply_tap_by_tap(self, pixels: Array) -> Array:
        # Zero times NaN is NaN, so a product would smear one NaN over its whole block.
        total = np.zeros((len(pixels), len(self._starts), pixels.shape[2]), pixels.dtype)
        for tap, weight in enumerate(self._weights.T[:, :, None]):
            total += np.where(weight != 0, weight * pixels[:, self._starts + tap], 0)
        return total.swapaxes(1, 2)


def _summing_to_one(weights: Array, dtype: DType) -> Array:
    """Normalise each line so that it sums to exactly one, in whatever order it is added."""
    quantum = float(np.finfo(dtype).eps)
    running = np.cumsum(weights, axis=1)
    running = np.rint(running / running[:, -1:] / quantum) * quantum
    running[:, 1:] -= running[:, :-1].copy()
    result: Array = running.astype(dtype)
    return result
