"""Compute output pixels from their whole footprints: antialiasing, area and majority."""

from __future__ import annotations

import numpy as np

from ..aliases import Array
from ..engine.options import Settings
from ..engine.reader import Reader
from .footprints import Footprints, Parallelograms, WidenedKernel
from .patches import group_by, patches
from .reductions import level_positions, reduced

# A footprint wider than this many pixels is read from a reduced copy. The first
# figure applies through its middle; the second to its bounding box, so that a
# thin diagonal footprint is not blurred across until it gets really long.
_KERNEL_WIDTHS = 6, 12
_AREA_WIDTHS = 32, 32
_TAPS_PER_BATCH = 2**17


def filter_points(reader: Reader, settings: Settings, points: Array, jacobian: Array) -> Array:
    """Return (planes, N) values for (2, N) input points with their (2, 2, N) Jacobians."""
    excess = _excess_width(jacobian, settings)
    halvings = np.ceil(np.log2(np.clip(excess, 1, np.array(reader.shape)[:, None]))).astype(int)
    out = np.empty((len(reader), points.shape[1]), settings.working)
    for chosen in group_by(halvings[0] * 64 + halvings[1]):
        times = halvings[:, chosen][:, 0].tolist()
        rows, columns = (-(-size // 2**k) for size, k in zip(reader.shape, times, strict=True))
        level = reduced(reader, settings, (rows, columns))
        moved = np.array(
            [
                level_positions(points[axis, chosen], size, level.shape[axis], reader.edge)
                for axis, size in enumerate(reader.shape)
            ]
        )
        reduction = np.divide(reader.shape, level.shape)[:, None]
        # Once a level is one pixel, all that is left is to narrow the footprint.
        smaller = jacobian[:, :, chosen] / np.maximum(reduction, excess[:, chosen] / 2)[:, None]
        out[:, chosen] = _filter_level(level, settings, moved, smaller)
    return out


def _excess_width(jacobian: Array, settings: Settings) -> Array:
    """Return by what factor each footprint is too wide, down and across."""
    middle_limit, box_limit = _AREA_WIDTHS if settings.kernel.uses_footprint else _KERNEL_WIDTHS
    (p, q), (r, s) = jacobian
    box = np.sqrt([p * p + q * q, r * r + s * s])
    middle = np.abs(p * s - q * r) / box[::-1]
    # The nudge keeps rounding error from splitting an exact shrink over two levels.
    result: Array = np.fmax(middle / middle_limit, box / box_limit) * (1 - 1e-9)
    return result


def _filter_level(reader: Reader, settings: Settings, points: Array, jacobian: Array) -> Array:
    footprints: Footprints
    if settings.kernel.uses_footprint:
        footprints = Parallelograms(jacobian)
    else:
        footprints = WidenedKernel(settings.kernel.lowpass, jacobian, settings.weight_dtype)
    starts = np.floor(points - footprints.reach) + 1
    offsets = starts - points
    taps = np.ceil(2 * footprints.reach - 1e-9).astype(int)
    taps += (-taps & 3) * (taps > 8)  # fewer sizes make fewer, larger groups
    out = np.empty((len(reader), points.shape[1]), settings.working)
    everyone = np.arange(points.shape[1])
    for alike in group_by(taps[0] * 1024 + taps[1]):
        rows, columns = taps[:, alike][:, 0].tolist()
        down, across = np.arange(rows)[:, None], np.arange(columns)[:, None]
        step = max(_TAPS_PER_BATCH // (rows * columns), 1)
        for near, window, index in patches(reader, starts[:, alike], (rows, columns)):
            flat = reader.read(window, settings.working).reshape(len(reader), -1)
            block = (down * len(window.columns) + across.T).reshape(-1, 1)
            members = everyone[alike][near]
            for first in range(0, len(members), step):
                batch = members[first : first + step]
                weights = footprints.weights(
                    batch, offsets[0].take(batch) + down, offsets[1].take(batch) + across
                ).reshape(rows * columns, -1)
                out[:, batch] = _combine(
                    flat, block + index[first : first + step], weights, settings
                )
    return out


def _combine(flat: Array, index: Array, weights: Array, settings: Settings) -> Array:
    """Reduce (taps, n) pixels of each plane to (planes, n) values."""
    values = flat.take(index, axis=1, mode="wrap")
    if not settings.kernel.blends:
        return np.array([_vote(plane, weights) for plane in values], values.dtype)
    weights = weights.astype(settings.weight_dtype, copy=False)
    total: Array = np.einsum("ptn,tn->pn", values, weights)
    if not settings.always_finite and not np.isfinite(total).all():
        total = np.where(weights != 0, weights * values, 0).sum(axis=1)
    total /= np.einsum("tn->n", weights)
    return total


def _vote(values: Array, weights: Array) -> Array:
    """Return the value with the most weight in each column; the larger one wins a tie."""
    winners = values[0].copy()
    mixed = np.flatnonzero((values != winners).any(axis=0))
    order = np.argsort(values[:, mixed], axis=0, kind="stable")
    ranked = np.take_along_axis(values[:, mixed], order, axis=0)
    running = np.cumsum(np.take_along_axis(weights[:, mixed], order, axis=0), axis=0)
    ends_run = np.ones(ranked.shape, dtype=bool)
    ends_run[:-1] = ranked[:-1] != ranked[1:]
    totals = np.diff(np.maximum.accumulate(running * ends_run, axis=0), axis=0, prepend=0)
    leading = totals >= totals.max(axis=0) * (1 - 1e-7)
    winners[mixed] = ranked[len(ranked) - 1 - leading[::-1].argmax(axis=0), np.arange(len(mixed))]
    result: Array = winners
    return result
