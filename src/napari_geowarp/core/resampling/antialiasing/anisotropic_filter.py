"""Anisotropic filtering: smooth along a diagonal by a weighted row of samples, the probes."""

from __future__ import annotations

import itertools
import math

import numpy as np

from ...interpolation.kernels import Kernel
from ...interpolation.options import Settings
from ...type_aliases import Array, Bools, Floats, Indices
from ..input_windows import select
from ..inverse_mapping import STRIP
from ..point_sampling import Patch
from .filter_footprint import FilterFootprint

# Up to this length, and below this weight beside the middle one's, probes are left out.
_UNPROBED, _NEGLIGIBLE = 1.02, 0.01


def needs_probes(footprint: FilterFootprint) -> Bools:
    return np.asarray((footprint.lengths > _UNPROBED).any(axis=0))


class Probes:
    """The probes of some cells, in a mipmap level where the kernel is `widths` pixels wide."""

    def __init__(self, settings: Settings, footprint: FilterFootprint, widths: Floats) -> None:
        weights, self._counts = _weights(settings.kernel, footprint)
        self._weights = weights.astype(settings.weight_dtype)
        self._steps = footprint.directions * widths[:, None]
        farthest = np.abs(self._steps * self._counts[:, None]).sum(axis=0).max(axis=1)
        self.reach: Indices = np.ceil(farthest).astype(np.intp)

    def sample(self, patch: Patch, points: Array, cells: Indices) -> Array:
        """Return the weighted mean of each point's probes. `cells` names each point's cell."""
        counts, steps = select(self._counts, cells), select(self._steps.astype(points.dtype), cells)
        out = patch.sample(points)
        out *= select(self._weights[:, 0].prod(axis=0), cells)
        grid = itertools.product(*(range(-side, side + 1) for side in counts.max(axis=1)))
        # Each of these is taken with the one opposite it; for few points, many at once.
        places = np.array([place for place in grid if place > (0,) * len(place)])
        at_once = max(STRIP // len(cells), 1)
        for first in range(0, len(places), at_once):
            batch = places[first : first + at_once, :, None]
            reaches = (counts >= np.abs(batch)).all(axis=1)
            some = slice(None) if reaches.all() else np.flatnonzero(reaches.any(axis=0))
            if not reaches.any():
                continue
            offsets = np.einsum(
                "pk,kan->apn", batch[..., 0].astype(points.dtype), select(steps, some)
            )
            offsets *= select(reaches, some)
            middles = select(points, some)[:, None]
            pairs = patch.sample((middles + offsets).reshape(len(points), -1))
            pairs += patch.sample((middles - offsets).reshape(len(points), -1))
            weights = self._weights[range(len(counts)), np.abs(batch[..., 0])].prod(axis=1)
            pairs = pairs.reshape(len(out), len(batch), -1) * select(weights, cells[some])
            for plane, own in zip(out, pairs, strict=True):
                plane[some] += own.sum(axis=0)
        return out


def _weights(kernel: Kernel, footprint: FilterFootprint) -> tuple[Floats, Indices]:
    """Return (directions, places, cells) weights from the middle outwards, and the last places."""
    curve, lengths = kernel.lowpass.shaped_for(2), footprint.lengths[:, None]
    if curve.overshoots:  # a sharp kernel passes a square of frequencies, wider along a diagonal
        slope = np.abs(footprint.directions).max(axis=1, keepdims=True)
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
