"""Interpolate at points with a method's own kernel, without widening it."""

from __future__ import annotations

import numpy as np

from ..geometry.pixel_grid import HALF
from ..geometry.windows import Window
from ..interpolation.backend import Backend, PointGrid, outer_sum
from ..interpolation.dtypes import opaque
from ..interpolation.kernels import Kernel
from ..interpolation.options import Settings
from ..tiling.plan import WINDOW_BUDGET
from ..tiling.window_reader import Reader
from ..type_aliases import Array, Bools, DType, Indices
from .input_windows import flat_index, patches, scatter, strides_of
from .inverse_mapping import InverseMapping, drawn_points, with_fill
from .spline_prefilter import margin, prefilter
from .weighted_taps import blend, blend_carefully, blend_linearly, can_pack

# What a backend can read, and round to, without going through floats.
_NARROW = np.uint8, np.uint16


def interpolate(
    pixels: Array, points: Array | PointGrid, kernel: Kernel, dtype: DType, finite: bool
) -> Array:
    """Return (planes, N) values of `dtype`, at (ndim, N) points in contiguous (planes, ...) pixels.

    Every warp that weighs by distance, antialiased or not, samples through here. The
    points are finite, and all their taps lie within the pixels, which are of `dtype` or
    uint8. `finite` promises that there is no NaN or infinity among them.
    """
    flat, strides = pixels.reshape(len(pixels), -1), strides_of(pixels.shape[1:])
    if not kernel.blends:
        return flat.take(
            flat_index(np.floor(np.asarray(points) + HALF), strides), axis=1, mode="wrap"
        )
    if isinstance(points, PointGrid) and len(strides) == 3 and dtype == np.float32 and finite:
        index, fraction = _split_terms(points, strides, kernel.radius - 1)
    else:
        points = np.asarray(points)
        whole = np.floor(points)
        fraction = np.subtract(points, whole, out=np.empty(points.shape, _real(dtype)))
        index = flat_index(whole, strides, kernel.radius - 1)
    out = np.empty((len(flat), len(index)), dtype)
    if kernel.degree == 1 and kernel.radius == 1:
        blend_linearly(flat, strides, index, fraction, out)
    else:
        blend(flat, strides, index, kernel.weights(fraction), out)
    if not finite and not (is_good := np.isfinite(out)).all():
        for plane, total, good in zip(flat, out, is_good, strict=True):
            bad = np.flatnonzero(~good)
            weights = kernel.weights(fraction[:, bad])
            total[bad] = blend_carefully(plane, strides, index[bad], weights)
    return out


def _split_terms(grid: PointGrid, strides: list[int], lead: int) -> tuple[Indices, Array]:
    """Return the index of each point's first tap, and its fraction, for an affine grid.

    Splitting the two terms before they are added leaves float32 only whole numbers and
    fractions to add, which keeps 16-bit data exact at half the cost of float64.
    """
    terms = []
    for term in grid.down - grid.origin - lead, grid.across:
        whole = np.floor(term)
        terms.append(np.vstack([term - whole, np.dot(strides, whole)], dtype=np.float32))
    sums = outer_sum(*terms)
    fraction, carry = sums[:-1], np.floor(sums[:-1])
    fraction -= carry
    carry[-1] += sums[-1]
    return flat_index(carry, strides), fraction


class Patch:
    """A window of the input, read once, to sample at points measured from its origin.

    This is the one place where a compiled backend may replace `interpolate`.
    """

    def __init__(self, reader: Reader, settings: Settings, window: Window) -> None:
        kernel, dtype, backend = settings.kernel, settings.weight_dtype, ready_backend(settings)
        if backend:
            packs = settings.dtype in _NARROW and not kernel.prefiltered
        else:
            packs = settings.dtype == np.uint8 and can_pack(kernel)
        as_it_is = packs and reader.is_input and settings.input_dtype == settings.dtype
        pixels = reader.read(
            window.grown(margin(kernel, dtype)),
            settings.dtype if as_it_is else settings.working,
            "K" if backend and not kernel.prefiltered else "C",
        )
        if kernel.prefiltered:
            pixels = prefilter(pixels, kernel, dtype, settings.always_finite)
        self._settings, self._pixels = settings, pixels
        self._sampler = backend.sampler(pixels, kernel, not reader.is_input) if backend else None

    @property
    def can_round(self) -> bool:
        settings = self._settings
        return (
            bool(self._sampler) and settings.dtype in _NARROW and not amplifies_rounding(settings)
        )

    def rounded(self, points: Array | PointGrid) -> Array:
        """Do as `sample`, straight to the result's dtype."""
        assert self._sampler
        return self._sampler(points, self._settings.dtype)

    def sample(self, points: Array | PointGrid, drawn: Bools | None = None) -> Array:
        """Return (planes, N) values of the working dtype. Only `drawn` ones need be right."""
        if not self._sampler:
            return self._interpolate(points)
        values = self._sampler(points, self._settings.working)
        if not amplifies_rounding(self._settings):
            return values
        sensitive = self._is_sensitive(values)
        if len(again := np.flatnonzero(sensitive if drawn is None else sensitive & drawn)):
            scatter(self._interpolate(np.asarray(points).take(again, axis=1)), again, values)
        return values

    def _is_sensitive(self, values: Array) -> Bools:
        """Return where a backend's rounding error could show, for NumPy to compute again."""
        settings = self._settings
        sensitive = np.zeros(values.shape[1], bool)
        if not settings.always_finite and not np.isfinite(values).all():
            for plane in values:
                sensitive |= ~np.isfinite(plane)
        if settings.alpha:
            channels = settings.input_shape[-1]
            for opacity in values[channels - 1 :: channels]:
                sensitive |= opacity < opaque(settings.input_dtype) / 16
        return sensitive

    def _interpolate(self, points: Array | PointGrid) -> Array:
        settings, self._pixels = self._settings, np.ascontiguousarray(self._pixels)
        if amplifies_rounding(
            settings
        ):  # split terms would round otherwise than a backend's points
            points = np.asarray(points)
        return interpolate(
            self._pixels, points, settings.kernel, settings.working, settings.always_finite
        )


def _largest_patch(settings: Settings) -> int:
    """Return how many pixels a tile may read at once.

    A mipmap level, or the box around a rotated tile, is larger than the tile, and most of all in
    a volume. A backend reads bytes as they are, so it has room for more of them.
    """
    if compiles_bytes(settings):
        return 6 * WINDOW_BUDGET
    return (4 if len(settings.axes) == 3 else 2) * WINDOW_BUDGET


def compiles_bytes(settings: Settings) -> bool:
    """Return whether a backend samples uint8 pixels without turning them into floats first."""
    is_plain = not (settings.alpha or settings.kernel.prefiltered)
    return (
        bool(settings.backend and is_plain) and settings.dtype == settings.input_dtype == np.uint8
    )


def ready_backend(settings: Settings) -> Backend | None:
    """Return the backend, unless it is still being compiled."""
    return settings.backend if settings.backend and settings.backend.is_ready() else None


def amplifies_rounding(settings: Settings) -> bool:
    """Return whether a rounding error can grow large.

    It decides whether a tap has any weight to spread its NaN with, and it is magnified
    when a colour is divided by a faint opacity.
    """
    return settings.kernel.blends and (settings.alpha or not settings.always_finite)


def sample_tile(
    reader: Reader,
    settings: Settings,
    mapping: InverseMapping,
    window: Window,
    tile: Window,
    *,
    is_final: bool = True,
) -> Array:
    """Return the (planes, N) values of a window. Any window of a tile gets the same bits.

    Final ones, to which nothing will be added, may come rounded to the result's dtype.
    """
    whole = mapping.source(tile, plain_reach(settings)) if mapping.is_regular(tile) else None
    if (
        whole is None
        or whole.size > _largest_patch(settings)
        or max(map(abs, whole.origin)) >= 2**40
    ):
        out = reader.filled((window.size,))
        sources, chosen = drawn_points(mapping, window)
        if len(chosen):
            scatter(_sample_anywhere(reader, settings, sources.take(chosen, axis=1)), chosen, out)
        return out
    reach, dtype = settings.kernel.radius + 1, point_dtype(settings)
    anchor = whole.grown(reach - plain_reach(settings))
    source = anchor if window == tile else mapping.source(window, reach)
    points = mapping.local_points(window, tile, anchor.origin, dtype)
    if source.origin != anchor.origin:
        points -= np.subtract(source.origin, anchor.origin).astype(dtype)[:, None]
    patch = Patch(reader, settings, source)
    if is_final and patch.can_round:
        return patch.rounded(points)
    # Many weights sum to one only within rounding, and a fill should be exact.
    fills = settings.dtype.itemsize > 1 and settings.kernel.radius > 1
    drawn = (
        mapping.drawn(window)
        if fills or (settings.backend and amplifies_rounding(settings))
        else None
    )
    return with_fill(patch.sample(points, drawn), reader, drawn)


def plain_reach(settings: Settings) -> int:
    """Return how far from a point the unwidened kernel reads, with a pixel to spare."""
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
