"""Area and majority: the methods that go by how much of a footprint each pixel covers."""

from __future__ import annotations

import numpy as np

from ..geometry.windows import Window
from ..interpolation.options import Settings
from ..tiling.plan import WINDOW_BUDGET
from ..tiling.window_reader import Reader
from ..type_aliases import Array, Bools
from .area_weights import Boxes, Parallelograms, is_axis_aligned
from .downsampling import halved, halvings_for, reduced_positions
from .input_windows import Selection, flat_index, group_by, patches, scatter, select, strides_of
from .inverse_mapping import STRIP, InverseMapping, drawn_points, pixel_places, with_fill

# A footprint wider than this many pixels is read from a reduced copy.
WIDEST_FOOTPRINT = 32
_TAPS_PER_BATCH = 2**17
# Up to this many taps, comparing them all with each other is quicker than sorting them.
_FEW_TAPS = 36


def cover_tile(
    reader: Reader, settings: Settings, mapping: InverseMapping, window: Window
) -> Array:
    """Return the (planes, N) values of a window."""
    jacobians = mapping.jacobians(pixel_places(window))
    is_constant = jacobians.shape[2] == 1
    if is_constant and mapping.is_regular(window):
        source = mapping.source(window, 0)
        if source.size <= WINDOW_BUDGET and max(map(abs, source.origin)) < 2**40:
            values = _cover(reader, settings, mapping.points(window), jacobians)
            return with_fill(values, reader, mapping.drawn(window))
    out = reader.filled((window.size,))
    points, chosen = drawn_points(mapping, window)
    step = window.size if is_constant else STRIP
    for first in range(0, len(chosen), step):
        some = chosen[first : first + step]
        own = jacobians if is_constant else jacobians.take(some, axis=2)
        scatter(_cover(reader, settings, points.take(some, axis=1), own), some, out)
    return out


def _cover(reader: Reader, settings: Settings, points: Array, jacobian: Array) -> Array:
    """Return (planes, N) values for (ndim, N) input points, with (ndim, ndim, N) Jacobians."""
    widths = np.sqrt((jacobian * jacobian).sum(axis=1))
    if widths.max() <= WIDEST_FOOTPRINT:
        return _cover_copy(reader, settings, points, jacobian)
    halvings = halvings_for(widths / WIDEST_FOOTPRINT, reader)
    out = np.empty((len(reader), points.shape[1]), settings.working)
    for chosen in group_by(halvings):
        copy = halved(reader, settings, halvings[:, chosen][:, 0].tolist())
        # Once a copy is one pixel, all that is left is to narrow the footprint.
        reduction = np.maximum(
            np.divide(reader.shape, copy.shape)[:, None], widths[:, chosen] / WIDEST_FOOTPRINT / 2
        )
        moved = reduced_positions(points[:, chosen], reader, copy)
        out[:, chosen] = _cover_copy(
            copy, settings, moved, jacobian[..., chosen] / reduction[:, None]
        )
    return out


def _cover_copy(reader: Reader, settings: Settings, points: Array, jacobian: Array) -> Array:
    reach = (np.abs(jacobian).sum(axis=1) + 1) / 2
    corners = points - (reach - 1)  # the first tap is the pixel before this
    sizes = np.ceil(2 * reach - 1e-9).astype(np.intp)
    sizes += (-sizes & 3) * (sizes > 8)  # fewer sizes make fewer, larger groups
    out = np.empty((len(reader), points.shape[1]), settings.working)
    for alike in group_by(sizes):
        taps = sizes[:, alike][:, 0].tolist()
        for near, window, local in patches(reader, corners[:, alike], 0, np.subtract(taps, 1)):
            members = near if isinstance(alike, slice) else alike[near]
            pixels = reader.read(window, settings.working)
            values = _cover_patch(pixels, settings, local, select(jacobian, members), taps)
            scatter(values, members, out)
    return out


def _cover_patch(
    pixels: Array, settings: Settings, corners: Array, jacobian: Array, taps: list[int]
) -> Array:
    flat, strides = pixels.reshape(len(pixels), -1), strides_of(pixels.shape[1:])
    offsets = np.floor(corners)
    index = flat_index(offsets, strides)
    offsets -= corners
    offsets -= (np.abs(jacobian).sum(axis=1) - 1) / 2
    footprints: Boxes | Parallelograms = Boxes(jacobian)
    if len(taps) == 2 and not is_axis_aligned(jacobian):
        exact = np.dtype(np.float64)  # its zeros keep NaN out
        footprints = Parallelograms(
            jacobian, settings.weight_dtype if settings.always_finite else exact
        )
    block = np.dot(strides, np.indices(taps).reshape(len(taps), -1))[:, None]
    # Most of a mask is flat, and there the shares make no difference.
    out = flat.take(index, axis=1, mode="wrap")
    mixed = np.flatnonzero(_is_mixed(flat, strides, taps).take(index, mode="wrap"))
    step = max(_TAPS_PER_BATCH // len(block), 1)
    for first in range(0, len(mixed), step):
        batch: Selection = (some := mixed[first : first + step])
        if some[-1] - some[0] == len(some) - 1:
            batch = slice(some[0], some[-1] + 1)
        shares = footprints.shares(batch, select(offsets, batch), taps)
        values = flat.take(block + index[batch], axis=1, mode="wrap")
        scatter(_combine(values, shares, settings), batch, out)
    return out


def _is_mixed(flat: Array, strides: list[int], taps: list[int]) -> Bools:
    """Return whether the block of taps that starts at each pixel holds more than one value."""
    mixed = np.zeros(flat.shape[1], bool)
    for stride, count in zip(strides, taps, strict=True):
        if count > 1:
            steps = (flat[:, stride : len(mixed)] != flat[:, : len(mixed) - stride]).any(axis=0)
            steps |= mixed[stride:] | mixed[:-stride]
            mixed = steps[(count - 2) * stride :].copy()
            for tap in range(count - 2):
                mixed |= steps[tap * stride :][: len(mixed)]
    return mixed


def _combine(values: Array, shares: Array, settings: Settings) -> Array:
    """Reduce (planes, taps, n) pixels to (planes, n) values."""
    if not settings.kernel.blends:
        return np.array([_vote(plane, shares) for plane in values], values.dtype)
    shares = shares.astype(settings.weight_dtype, copy=False)
    total: Array = np.einsum("ptn,tn->pn", values, shares)
    if not settings.always_finite and not np.isfinite(total).all():
        total = np.where(shares != 0, shares * values, 0).sum(axis=1)
    total /= np.einsum("tn->n", shares)
    return total


def _vote(values: Array, shares: Array) -> Array:
    """Return the value with the largest share in each column; the larger one wins a tie."""
    # Nearly every border is between two values, which needs no sorting.
    least, most = values.min(axis=0), values.max(axis=0)
    low, high = (np.einsum("tn,tn->n", shares, values == end) for end in (least, most))
    winners: Array = np.where(high >= low * (1 - 1e-7), most, least)
    others = np.einsum("tn->n", shares) - low - high
    undecided = np.flatnonzero(others >= np.maximum(low, high) * (1 - 1e-6))
    if len(undecided):
        count = _count_few_votes if len(values) <= _FEW_TAPS else _count_votes
        winners[undecided] = count(values.take(undecided, axis=1), shares.take(undecided, axis=1))
    return winners


def _count_few_votes(values: Array, shares: Array) -> Array:
    totals = shares.copy()
    for tap in range(1, len(values)):
        same = values[:tap] == values[tap]
        totals[:tap] += same * shares[tap]  # so the first tap of each value has its total
    leading = totals >= totals.max(axis=0) * (1 - 1e-7)
    result: Array = np.where(leading, values, np.fmin.reduce(values, axis=0)).max(axis=0)
    return result


def _count_votes(values: Array, shares: Array) -> Array:
    order = np.argsort(values, axis=0, kind="stable")
    ranked = np.take_along_axis(values, order, axis=0)
    running = np.cumsum(np.take_along_axis(shares, order, axis=0), axis=0)
    ends_run = np.ones(ranked.shape, dtype=bool)
    ends_run[:-1] = ranked[:-1] != ranked[1:]
    totals = np.diff(np.maximum.accumulate(running * ends_run, axis=0), axis=0, prepend=0)
    leading = totals >= totals.max(axis=0) * (1 - 1e-7)
    result: Array = ranked[len(ranked) - 1 - leading[::-1].argmax(axis=0), np.arange(len(order.T))]
    return result
