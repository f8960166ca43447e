"""Reduce a photograph to the size and the colours in which its outline is sought."""

from __future__ import annotations

import numpy as np

from ...arrays.geometry import resize
from ...core.type_aliases import Array

_SIDE = 360  # the geometric mean of the height and the width
# Brightness and two colour differences. Those count for more, since shadows hardly change them.
_OPPONENT = np.array([(1 / 3, 1 / 3, 1 / 3), (1, -1, 0), (0.6, 0.6, -1.2)], np.float32)


def opponent_colours(pixels: Array) -> Array:
    """Return (channels, ...) values with brightness first, given one channel or three."""
    return np.tensordot(_OPPONENT, pixels, 1) if len(pixels) == 3 else pixels


def thumbnail_of(photo: Array) -> Array:
    """Return (channels, rows, columns) opponent colours, in which white is about 1."""
    factor = min(_SIDE / np.sqrt(photo.shape[0] * photo.shape[1]), 1)
    shape = tuple(max(round(size * factor), 1) for size in photo.shape[:2])
    small = resize(photo, shape, method="area", axes=(0, 1), dtype=np.float32)
    known = small[np.isfinite(small)]
    if not known.size or known.min() == known.max():
        return np.zeros((1, *shape), np.float32)
    low, high = np.percentile(known, (0.1, 99.5))
    if high == low:
        low, high = known.min(), known.max()
    # A pale photograph is stretched only so far, or its noise would pass for edges.
    span = min(max(high - low, 0.5 * high), 8 * (high - low))
    small = np.where(np.isfinite(small), 1 + (small - high) / span, 0).clip(-0.2, 1.2)
    return opponent_colours(np.moveaxis(small, -1, 0).astype(np.float32))
