"""Weighted sums of neighbouring lines, as small matrix products."""

from __future__ import annotations

import numpy as np

from ..aliases import Array, DType, Indices
from ..engine.kernels import LARGEST_PRODUCT

# Output lines in a block: as many as fill one vector register.
BLOCK = 16


class Band:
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
        self._lines = np.minimum(firsts[:, None] + np.arange(depth), self._starts[-1] + taps - 1)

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
            lines = plane[self._lines].swapaxes(1, 2)
            for start in range(0, columns, step):
                part = slice(start, start + step)
                np.matmul(lines[:, part], self._blocks, out=target[part].swapaxes(0, 1))
        result = out.reshape(planes, columns, -1)[:, :, : len(self._starts)]
        if finite or np.isfinite(result).all():
            return result
        return self._apply_tap_by_tap(pixels)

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
    result: Array = np.diff(running, axis=1, prepend=0).astype(dtype)
    return result
