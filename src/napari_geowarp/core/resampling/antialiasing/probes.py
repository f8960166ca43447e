"""Smooth on a slant, by a weighted row of samples through each point."""

from __future__ import annotations

import itertools
import math

import numpy as np

from ...aliases import Array, Bools, Floats, Indices
from ...engine.kernels import Kernel
from ...engine.options import Settings
from ..patches import group_by
from ..sampling import Patch
from .widening import Widening

# Up to this length, and below this weight beside the middle one's, probes are left out.
_UNPROBED, _NEGLIGIBLE = 1.02, 0.01


def needs_probes(widening: Widening) -> Bools:
    return np.asarray((widening.lengths > _UNPROBED).any(axis=0))


class Probes:
    """The probes of some cells, in a level where the kernel is `widths` pixels wide."""

    def __init__(self, settings: Settings, widening: Widening, widths: Floats) -> None:
        weights, self._counts = _weights(settings.kernel, widening)
        self._weights = weights.astype(settings.weight_dtype)
        self._steps = widening.directions * widths[:, None]
        farthest = np.abs(self._steps * self._counts[:, None]).sum(axis=0).max(axis=1)
        self.reach: Indices = np.ceil(farthest).astype(np.intp)

    def sample(self, patch: Patch, points: Array, cells: Indices) -> Array:
        """Return the weighted mean of each point's probes. `cells` names each point's cell."""
        counts, out = self._counts, patch.sample(points)
        is_single = counts.shape[1] == 1
        for group in group_by(counts if is_single else counts.take(cells, axis=1)):
            own = cells[:1] if is_single else cells[group]
            sides = counts[:, own[0]].tolist()
            if not any(sides):
                continue
            middles, steps = points[:, group], self._steps.astype(points.dtype).take(own, axis=2)
            weights = self._weights[:, : max(sides) + 1].take(own, axis=2)
            total = out[:, group] * math.prod(weights[:, 0])
            for place in itertools.product(*(range(-side, side + 1) for side in sides)):
                if place > (0,) * len(place):  # each is taken with the one opposite it
                    offset = sum(times * step for times, step in zip(place, steps, strict=True))
                    pair = patch.sample(middles + offset)
                    pair += patch.sample(middles - offset)
                    pair *= math.prod(way[abs(k)] for way, k in zip(weights, place, strict=True))
                    total += pair
            out[:, group] = total
        return out


def _weights(kernel: Kernel, widening: Widening) -> tuple[Floats, Indices]:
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
