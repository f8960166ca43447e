"""Evaluate a method's plain formula at points: the inner loop of every warp."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .alignment import HALF
from .edges import Indices
from .kernels import Array
from .options import Settings
from .patches import patches
from .planes import Planes
from .prefilter import margin, prefilter
from .windows import Window


def sample_window(planes: Planes, settings: Settings, points: Array, window: Window) -> Array:
    """Sample at (2, N) points measured from the corner of a window that holds all their taps."""
    whole, fraction = _split(points, settings)
    lead = _taps(settings)[1]
    width = len(window.columns)
    flat = whole[0] * width
    flat += whole[1]
    flat -= lead * (width + 1)
    # NumPy converts floats to int32 with vector instructions, but not to int64.
    return _sample(planes, settings, window, flat.astype(np.int32).astype(np.intp), fraction)


def sample_anywhere(planes: Planes, settings: Settings, points: Array) -> Array:
    """Sample at (2, N) points, however far apart or far outside the image they are."""
    whole, fraction = _split(points, settings)
    taps, lead = _taps(settings)
    out = np.empty((len(planes), points.shape[1]), settings.working)
    extra = margin(settings.kernel, settings.weight_dtype)
    for chosen, window, index in patches(planes, whole - lead, (taps, taps), extra):
        out[:, chosen] = _sample(planes, settings, window, index, fraction[:, chosen])
    return out


def _taps(settings: Settings) -> tuple[int, int]:
    """Return the number of taps on an axis, and how many come before the point's pixel."""
    kernel = settings.kernel
    return (2 * kernel.radius, kernel.radius - 1) if kernel.blends else (1, 0)


def _split(points: Array, settings: Settings) -> tuple[Array, Array]:
    if not settings.kernel.blends:
        return np.floor(points + HALF), points
    whole = np.floor(points)
    return whole, (points - whole).astype(settings.weight_dtype, copy=False)


def _sample(
    planes: Planes, settings: Settings, window: Window, index: Indices, fraction: Array
) -> Array:
    kernel, dtype = settings.kernel, settings.weight_dtype
    pixels = planes.read(window.grown(margin(kernel, dtype)), settings.working)
    if kernel.prefiltered:
        pixels = prefilter(pixels, kernel, dtype, settings.always_finite)
    flat = pixels.reshape(len(planes), -1)
    if not kernel.blends:
        return flat.take(index, axis=1, mode="wrap")
    width = len(window.columns)
    down, across = kernel.weights(fraction[0]), kernel.weights(fraction[1])
    out = np.empty((len(planes), len(index)), settings.working)
    for plane, total in zip(flat, out, strict=True):
        _weighted_sum(plane, width, index, down, across, total)
        if not settings.always_finite and not np.isfinite(total).all():
            _skip_zero_weights(plane, width, index, down, across, total)
    return out


def _weighted_sum(
    plane: Array,
    width: int,
    index: Indices,
    down: Sequence[Array],
    across: Sequence[Array],
    total: Array,
) -> None:
    # One index serves every tap, through shifted views of the plane. Its values are
    # in range by construction; "wrap" is merely the mode that checks them fastest.
    line, tap = np.empty_like(total), np.empty_like(total)
    for i, row_weight in enumerate(down):
        row = line if i else total
        for j, column_weight in enumerate(across):
            value = tap if j else row
            plane[i * width + j :].take(index, out=value, mode="wrap")
            value *= column_weight
            if j:
                row += value
        row *= row_weight
        if i:
            total += row


def _skip_zero_weights(
    plane: Array,
    width: int,
    index: Indices,
    down: Sequence[Array],
    across: Sequence[Array],
    total: Array,
) -> None:
    """Redo the results that are not finite, since zero times NaN is NaN."""
    bad = np.flatnonzero(~np.isfinite(total))
    redone = np.zeros(len(bad), total.dtype)
    for i, row_weight in enumerate(down):
        for j, column_weight in enumerate(across):
            weight = row_weight[bad] * column_weight[bad]
            redone += np.where(weight != 0, weight * plane[i * width + j + index[bad]], 0)
    total[bad] = redone
