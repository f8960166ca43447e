"""Sample where the image shrinks: from levels that are smoothed along the axes, with probes."""

from __future__ import annotations

import itertools
import math

import numpy as np

from ..aliases import Array, Floats, Indices
from ..engine.kernels import Kernel
from ..engine.options import Settings
from ..engine.reader import Reader
from .patches import group_by, patches
from .prefilter import margin
from .reductions import Level
from .sampling import Patch, point_dtype
from .widening import Ladder, Widening, mixture

# Up to this length, and below this weight beside the middle one's, probes are left out.
_UNPROBED, _NEGLIGIBLE = 1.02, 0.01


class Antialiaser:
    """Computes pixels by cells: small blocks, over which the widening is taken as constant."""

    def __init__(self, settings: Settings, ladder: Ladder) -> None:
        self._settings, self._ladder = settings, ladder

    def demands(self, widening: Widening) -> tuple[Array, bool]:
        """Return which cells need filtering, and whether the first can stand for them all."""
        heights = self._ladder.heights(widening.log_widths)
        has_probes: Array = np.asarray((widening.lengths > _UNPROBED).any(axis=0))
        alike = not has_probes.any() and bool((heights == heights[:, :1]).all())
        return heights.any(axis=0) | has_probes, alike

    def sample(self, reader: Reader, points: Array, widening: Widening) -> Array:
        """Return (planes, cells, M) values for (ndim, cells, M) input points."""
        cells, rungs, shares = mixture(self._ladder.heights(widening.log_widths))
        groups = group_by(rungs)
        if len(groups) == 1:
            return self._sample_rung(reader, rungs[:, 0], points, widening)
        out = np.zeros((len(reader), *points.shape[1:]), self._settings.working)
        for group in groups:
            own = cells[group] if points.shape[1] > 1 else slice(None)
            values = self._sample_rung(
                reader, rungs[:, group][:, 0], points[:, own], widening.of(own)
            )
            values *= shares[group, None].astype(self._settings.weight_dtype)
            out[:, own] += values
        return out

    def _sample_rung(
        self, reader: Reader, rung: Indices, points: Array, widening: Widening
    ) -> Array:
        settings, flat, steps = self._settings, points.reshape(len(points), -1), widening.directions
        if rung.any():
            level = Level(reader, settings, self._ladder.widths(rung))
            reader, settings, flat = level.reader, level.settings, level.positions(flat)
            steps = steps * level.widths[:, None]
        kernel = settings.kernel
        weights, counts = _probe_weights(kernel, widening)
        spread = np.abs(steps * counts[:, None]).sum(axis=0).max(axis=1)
        # One more, since a point may round up to the next pixel in float32.
        reach = kernel.radius + 1 + np.ceil(spread).astype(np.intp)
        out = np.empty((len(reader), flat.shape[1]), settings.working)
        extra = margin(kernel, settings.weight_dtype)
        for near, window, local in patches(reader, flat, reach - 1, reach, extra):
            patch, nearby = Patch(reader, settings, window), local.astype(point_dtype(settings))
            if counts.any():
                cells = np.arange(points.shape[1]).repeat(points.shape[2])[near]
                out[:, near] = _probe(
                    patch, nearby, cells, steps, weights.astype(settings.weight_dtype), counts
                )
            else:
                out[:, near] = patch.sample(nearby)
        return out.reshape(len(reader), *points.shape[1:])


def _probe(
    patch: Patch,
    points: Array,
    cells: Indices,
    steps: Floats,
    weights: Array,
    counts: Indices,
) -> Array:
    """Return the weighted mean of each point's probes. `cells` names each point's cell."""
    out = patch.sample(points)
    for group in group_by(counts.take(cells, axis=1)):
        own = cells[group] if counts.shape[1] > 1 else cells[:1]
        reach = counts[:, own[0]].tolist()
        middles, step = points[:, group], steps.astype(points.dtype).take(own, axis=2)
        shares = weights[:, : max(reach) + 1].take(own, axis=2)
        total = out[:, group] * shares[:, 0].prod(axis=0)
        for place in itertools.product(*(range(-count, count + 1) for count in reach)):
            if place > (0,) * len(place):  # with the probe opposite it
                offset = sum(times * way for times, way in zip(place, step, strict=True))
                pair = patch.sample(middles + offset)
                pair += patch.sample(middles - offset)
                pair *= shares[range(len(place)), np.abs(place)].prod(axis=0)
                total += pair
        out[:, group] = total
    return out


def _probe_weights(kernel: Kernel, widening: Widening) -> tuple[Floats, Indices]:
    """Return (directions, places, cells) weights from the middle outwards, and the last places."""
    curve, lengths = kernel.lowpass.shaped_for(2), widening.lengths[:, None]
    if curve.overshoots:  # a sharp kernel passes a square of frequencies, wider on the slant
        slope = np.abs(widening.directions).max(axis=1, keepdims=True)
        lengths = 1 + (lengths - 1) * (0.3 + 0.7 * slope)
    places = np.arange(math.ceil(curve.radius * lengths.max()))[:, None]
    if curve.interpolates:
        weights = curve.at(places / lengths)
        # At full weight, so few probes would blur more than a length of under two asks for.
        weights[:, 1:] *= np.minimum(lengths - 1, 1)
    else:  # each probe is already as soft as the kernel
        weights = curve.at(places / np.sqrt(lengths * lengths - 1 + 1e-9))
    matters = (np.abs(weights) > _NEGLIGIBLE * weights[:, :1]) & (lengths > _UNPROBED)
    counts = (matters * places).max(axis=1)
    weights *= places <= counts[:, None]
    return weights / (2 * weights.sum(axis=1, keepdims=True) - weights[:, :1]), counts
