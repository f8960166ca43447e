"""Evaluate a method's plain formula at points."""

from __future__ import annotations

import numpy as np

from ..aliases import Array, DType
from ..engine.kernels import Kernel
from ..engine.options import Settings
from ..engine.plan import WINDOW_BUDGET
from ..engine.reader import Reader
from ..geometry.pixel_grid import HALF
from ..geometry.windows import Window
from .blending import blend, blend_carefully, blend_linearly, can_pack
from .patches import flat_index, patches, scatter, strides_of
from .prefilter import margin, prefilter
from .pullback import Pullback, drawn_points, with_fill


def interpolate(pixels: Array, points: Array, kernel: Kernel, dtype: DType, finite: bool) -> Array:
    """Return (planes, N) values of `dtype`, at (ndim, N) points in contiguous (planes, ...) pixels.

    Every warp that weighs by distance, antialiased or not, samples through here. The
    points are finite, and all their taps lie within the pixels, which are of `dtype` or
    uint8. `finite` promises that there is no NaN or infinity among them.
    """
    flat, strides = pixels.reshape(len(pixels), -1), strides_of(pixels.shape[1:])
    if not kernel.blends:
        return flat.take(flat_index(np.floor(points + HALF), strides), axis=1, mode="wrap")
    whole = np.floor(points)
    fraction = np.subtract(points, whole, out=np.empty(points.shape, _real(dtype)))
    index = flat_index(whole, strides, kernel.radius - 1)
    out = np.empty((len(flat), len(index)), dtype)
    if kernel.degree == 1:
        blend_linearly(flat, strides, index, fraction, out)
    else:
        blend(flat, strides, index, kernel.weights(fraction), out)
    if not finite and not (is_good := np.isfinite(out)).all():
        for plane, total, good in zip(flat, out, is_good, strict=True):
            bad = np.flatnonzero(~good)
            weights = kernel.weights(fraction[:, bad])
            total[bad] = blend_carefully(plane, strides, index[bad], weights)
    return out


class Patch:
    """A window of the input, read once, to sample at points measured from its origin."""

    def __init__(self, reader: Reader, settings: Settings, window: Window) -> None:
        kernel, dtype = settings.kernel, settings.weight_dtype
        as_bytes = reader.holds_bytes and settings.dtype == np.uint8 and can_pack(kernel)
        read_as = settings.dtype if as_bytes else settings.working
        self._settings = settings
        self._pixels = reader.read(window.grown(margin(kernel, dtype)), read_as)
        if kernel.prefiltered:
            self._pixels = prefilter(self._pixels, kernel, dtype, settings.always_finite)

    def sample(self, points: Array) -> Array:
        settings = self._settings
        return interpolate(
            self._pixels, points, settings.kernel, settings.working, settings.always_finite
        )


def sample_tile(
    reader: Reader, settings: Settings, pullback: Pullback, window: Window, tile: Window
) -> Array:
    """Return the (planes, N) values of a window. Any window of a tile gets the same bits."""
    whole = pullback.source(tile, plain_reach(settings)) if pullback.is_gentle(tile) else None
    budget = WINDOW_BUDGET * (len(tile) - 1)
    if whole is None or whole.size > budget or max(map(abs, whole.origin)) >= 2**40:
        out = reader.filled((window.size,))
        points, chosen = drawn_points(pullback, window)
        if len(chosen):
            scatter(_sample_anywhere(reader, settings, points.take(chosen, axis=1)), chosen, out)
        return out
    reach, dtype = settings.kernel.radius + 1, point_dtype(settings)
    anchor = whole.grown(reach - plain_reach(settings))
    source = anchor if window == tile else pullback.source(window, reach)
    points = pullback.local_points(window, tile, anchor.origin, dtype)
    if source.origin != anchor.origin:
        points -= np.subtract(source.origin, anchor.origin).astype(dtype)[:, None]
    result = Patch(reader, settings, source).sample(points)
    if settings.dtype.itemsize > 1 and settings.kernel.radius > 1:
        # Many weights sum to one only within rounding, and a fill should be exact.
        return with_fill(result, reader, pullback.drawn(window))
    return result


def plain_reach(settings: Settings) -> int:
    """Return how far from a point the plain formula reads, with a pixel to spare."""
    return settings.kernel.radius + margin(settings.kernel, settings.weight_dtype) + 1


def _sample_anywhere(reader: Reader, settings: Settings, points: Array) -> Array:
    """Sample at (ndim, N) points, however far apart or far outside the image they are."""
    kernel = settings.kernel
    out = np.empty((len(reader), points.shape[1]), settings.working)
    extra = margin(kernel, settings.weight_dtype)
    for chosen, window, local in patches(reader, points, kernel.radius - 1, kernel.radius, extra):
        out[:, chosen] = Patch(reader, settings, window).sample(local)
    return out


def point_dtype(settings: Settings) -> DType:
    """Return the float that places a point within a tile exactly enough for the data."""
    eight_bit = settings.input_dtype.itemsize == settings.dtype.itemsize == 1
    return np.dtype(np.float32 if eight_bit and settings.kernel.blends else np.float64)


def _real(dtype: DType) -> type:
    return np.float32 if dtype.char in "fF" else np.float64
