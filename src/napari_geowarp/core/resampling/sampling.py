"""Evaluate a method's plain formula at points."""

from __future__ import annotations

import numpy as np

from ..aliases import Array, Indices
from ..engine.options import Settings
from ..engine.reader import Reader
from ..geometry.pixel_grid import HALF
from ..geometry.windows import Window
from .blending import blend, blend_carefully, blend_linearly, can_pack
from .patches import patches
from .prefilter import margin, prefilter


def sample_window(reader: Reader, settings: Settings, points: Array, window: Window) -> Array:
    """Sample at (2, N) points measured from the corner of a window that holds all their taps."""
    whole, fraction = _split(points, settings)
    lead = _taps(settings)[1]
    width = len(window.columns)
    flat = whole[0] * width
    flat += whole[1]
    flat -= lead * (width + 1)
    # NumPy converts floats to int32 with vector instructions, but not to int64.
    return _sample(reader, settings, window, flat.astype(np.int32).astype(np.intp), fraction)


def sample_anywhere(reader: Reader, settings: Settings, points: Array) -> Array:
    """Sample at (2, N) points, however far apart or far outside the image they are."""
    whole, fraction = _split(points, settings)
    taps, lead = _taps(settings)
    out = np.empty((len(reader), points.shape[1]), settings.working)
    extra = margin(settings.kernel, settings.weight_dtype)
    for chosen, window, index in patches(reader, whole - lead, (taps, taps), extra):
        out[:, chosen] = _sample(reader, settings, window, index, fraction[:, chosen])
    return out


def _taps(settings: Settings) -> tuple[int, int]:
    """Return the number of taps on an axis, and how many come before the point's pixel."""
    kernel = settings.kernel
    return (2 * kernel.radius, kernel.radius - 1) if kernel.blends else (1, 0)


def _split(points: Array, settings: Settings) -> tuple[Array, Array]:
    if not settings.kernel.blends:
        return np.floor(points + HALF), points
    whole = np.floor(points)
    return whole, np.subtract(points, whole, out=np.empty(points.shape, settings.weight_dtype))


def _sample(
    reader: Reader, settings: Settings, window: Window, index: Indices, fraction: Array
) -> Array:
    kernel, dtype = settings.kernel, settings.weight_dtype
    as_bytes = settings.input_dtype == settings.dtype == np.uint8 and can_pack(kernel)
    read_as = settings.dtype if as_bytes and not settings.alpha else settings.working
    pixels = reader.read(window.grown(margin(kernel, dtype)), read_as)
    if kernel.prefiltered:
        pixels = prefilter(pixels, kernel, dtype, settings.always_finite)
    flat = pixels.reshape(len(reader), -1)
    if not kernel.blends:
        return flat.take(index, axis=1, mode="wrap")
    out = np.empty((len(reader), len(index)), settings.working)
    width = len(window.columns)
    if kernel.degree == 1:
        blend_linearly(flat, width, index, fraction, out)
    else:
        blend(flat, width, index, kernel.weights(fraction), out)
    if not settings.always_finite and not (finite := np.isfinite(out)).all():
        for plane, total, good in zip(flat, out, finite, strict=True):
            bad = np.flatnonzero(~good)
            total[bad] = blend_carefully(plane, width, index[bad], kernel.weights(fraction[:, bad]))
    return out
