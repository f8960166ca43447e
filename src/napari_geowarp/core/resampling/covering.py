"""Area and majority: the methods that go by how much of a footprint each pixel covers."""

from __future__ import annotations

import math

import numpy as np

from ..aliases import Array, Bools
from ..engine.options import Settings
from ..engine.reader import Reader
from .footprints import box_shares, is_upright, parallelogram_shares
from .patches import Selection, flat_index, group_by, patches, strides_of
from .reductions import halved, halvings_for, reduced_positions

# A footprint wider than this many pixels is read from a reduced copy.
WIDEST_FOOTPRINT = 32
_TAPS_PER_BATCH = 2**17


def cover(reader: Reader, settings: Settings, points: Array, jacobian: Array) -> Array:
    """Return (planes, N) values for (ndim, N) input points, with Jacobians as in `footprints`."""
    widths = np.sqrt((jacobian * jacobian).sum(axis=1))
    halvings = halvings_for(widths / WIDEST_FOOTPRINT, reader)
    if not halvings.any():
        return _cover_copy(reader, settings, points, jacobian)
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
    corners = points - (reach - 1)
    starts = np.floor(corners)
    sizes = np.ceil(2 * reach - 1e-9).astype(np.intp)
    sizes += (-sizes & 3) * (sizes > 8)  # fewer sizes make fewer, larger groups
    out = np.empty((len(reader), points.shape[1]), settings.working)
    for alike in group_by(sizes):
        taps = sizes[:, alike][:, 0].tolist()
        for near, window, local in patches(reader, starts[:, alike], 0, np.subtract(taps, 1)):
            flat = reader.read(window, settings.working).reshape(len(reader), -1)
            strides = strides_of(window.shape)
            index, members = flat_index(local, strides), _within(alike, near)
            # Most of a mask is flat, and there the shares make no difference.
            mixed = np.flatnonzero(_is_mixed(flat, strides, taps).take(index, mode="wrap"))
            if len(mixed) < len(index):
                out[:, members] = flat.take(index, axis=1, mode="wrap")
            block = np.dot(strides, np.indices(taps).reshape(len(taps), -1))[:, None]
            step = max(_TAPS_PER_BATCH // len(block), 1)
            for first in range(0, len(mixed), step):
                part = mixed[first : first + step]
                batch = part if isinstance(members, slice) else members[part]
                own = jacobian if jacobian.shape[2] == 1 else jacobian[..., batch]
                offsets = starts.take(batch, axis=1) - points.take(batch, axis=1)
                values = flat.take(block + index.take(part), axis=1, mode="wrap")
                results = _combine(values, _shares(own, offsets, taps, settings), settings)
                for plane, result in zip(out, results, strict=True):
                    plane[batch] = result
    return out


def _within(outer: Selection, inner: Selection) -> Selection:
    """Return the selection that `inner` makes among those that `outer` has made."""
    return inner if isinstance(outer, slice) else outer[inner]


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


def _shares(jacobian: Array, offsets: Array, taps: list[int], settings: Settings) -> Array:
    if len(taps) > 2 or is_upright(jacobian):
        return box_shares(jacobian, offsets, taps)
    (p, q), (r, s) = jacobian
    area = np.abs(p * s - q * r)
    if area.min() < 1e-12:  # on the crease of a fold
        jacobian = np.where(area < 1e-12, 1e-6 * np.eye(2)[..., None], jacobian)
    # Shares are differences of areas, so float32 serves only where those are about one.
    is_modest = settings.always_finite and math.prod(taps) <= 36 and area.min() > 0.2
    dtype = settings.weight_dtype if is_modest else np.dtype(np.float64)
    return parallelogram_shares(jacobian, offsets, taps, dtype)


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
        winners[undecided] = _count_votes(values[:, undecided], shares[:, undecided])
    return winners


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
