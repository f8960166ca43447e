"""How to widen a kernel for a given shrink: along the axes first, and then on a slant.

The kernel is stretched in each direction by as much as the image shrinks in it. That
stretch is an ellipse. Most of it is an upright ellipse, which a separable filter makes.
The rest is made by a row of probes: samples of the filtered image, along the slant.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...type_aliases import Floats, Indices

# Filtering fades in between these shrinks, so that its border leaves no seam.
UNFILTERED, FULLY_FILTERED = 1.112, 1.25
# Probes fade in between these slants. An ellipse on the diagonal that is a quarter longer
# than wide has one of 0.22. The largest slant bounds the probes, by ndim.
_SLANTS = 0.2, 0.35
_MOST_SLANT = {2: 1 - 1 / 128, 3: 1 - 1 / 32}
# Widths that differ by less than this, in logarithms, are taken as equal.
_ALIKE = 0.1, 0.2
# The ladder's step, in logarithms, and the part of it over which two rungs are mixed.
_RUNG, _MIXED = 0.2, 0.3


class FilterFootprint(NamedTuple):
    """One widening for each of N cells."""

    log_widths: Floats
    """(ndim, N): how much wider the kernel is along each input axis, as a logarithm."""
    directions: Floats
    """(ndim − 1, ndim, N): the step from one probe to the next, in those widths."""
    lengths: Floats
    """(ndim − 1, N): how many times wider the probes make the kernel in each direction."""

    def of(self, cells: Indices | slice) -> FilterFootprint:
        return FilterFootprint(*(part[..., cells] for part in self))


def widening(jacobian: Floats) -> FilterFootprint:
    """Return the widenings for (ndim, ndim, N) Jacobians from output to input."""
    ndim = len(jacobian)
    squares, ways = _eigen(np.einsum("ikn,jkn->ijn", jacobian, jacobian))
    excess = np.maximum(squares - 1, 0) * _ramp(np.sqrt(squares[-1]), UNFILTERED, FULLY_FILTERED)
    ellipse = np.einsum("ikn,jkn->ijn", ways * excess, ways) + np.eye(ndim)[..., None]
    box = np.einsum("iin->in", ellipse)
    # With its box scaled to a square, the largest circle in the ellipse is the upright part.
    squares, ways = _eigen(ellipse / np.sqrt(box[:, None] * box))
    slant = np.maximum(1 - squares[0], 1e-9)
    kept = np.minimum(slant * _ramp(slant, *_SLANTS), _MOST_SLANT[ndim])
    upright = np.maximum((1 - kept) * box, 1)
    rest = ways[:, 1:] * np.sqrt((squares[1:] - squares[0]) / slant)
    rest *= np.sqrt(np.maximum(box / upright - 1, 0))[:, None]
    norms = np.sqrt((rest * rest).sum(axis=0))
    logs = np.log(upright) / 2
    mean = logs.mean(axis=0)
    logs = mean + (logs - mean) * _ramp(np.ptp(logs, axis=0), *_ALIKE)
    return FilterFootprint(
        logs, (rest / (norms + 1e-30)).swapaxes(0, 1), np.sqrt(1 + norms * norms)
    )


class MipmapWidths:
    """The few widths at which levels are made. Rung 0 is the image itself.

    A width near a rung takes that rung alone, and one midway mixes the two beside it. One
    rung is at the `typical` logarithms, so that a mild perspective needs no other.
    """

    def __init__(self, typical: Floats, is_constant: bool) -> None:
        lowest = (typical - _RUNG / 2) % _RUNG + _RUNG / 2
        self._first = np.where(is_constant & (typical > 1e-6), typical, lowest)

    def heights(self, log_widths: Floats) -> Floats:
        """Return (ndim, N) rungs, with a fraction where the next one is mixed in."""
        above = log_widths - self._first
        height = 1 + above / np.where(above < 0, self._first, _RUNG)
        whole = np.floor(height)
        result: Floats = whole + _ramp(height - whole, (1 - _MIXED) / 2, (1 + _MIXED) / 2)
        return result

    def widths(self, rungs: Indices) -> Floats:
        return np.where(rungs > 0, np.exp(self._first[:, 0] + (rungs - 1) * _RUNG), 1)


def mixture(heights: Floats) -> tuple[Indices, Indices, Floats]:
    """Return K cells, with (ndim, K) rungs and their shares, that add up to the heights.

    Each axis steps up a rung in turn, the one with the largest fraction first. That takes
    ndim + 1 levels at most, where mixing each axis alone would take 2 ** ndim.
    """
    whole = np.floor(heights)
    fractions = heights - whole
    bounds = np.pad(np.sort(fractions, axis=0), ((1, 1), (0, 0)), constant_values=(0, 1))
    shares = np.diff(bounds, axis=0)
    turn, cells = np.nonzero(shares > 0)
    rungs = whole[:, cells] + (fractions[:, cells] > bounds[turn, cells])
    return cells, rungs.astype(np.intp), shares[turn, cells]


def _ramp(values: Floats, low: float, high: float) -> Floats:
    return ((values - low) / (high - low)).clip(0, 1)


def _eigen(matrices: Floats) -> tuple[Floats, Floats]:
    """Return the rising eigenvalues (k, N) and the vectors (axis, k, N) of symmetric matrices."""
    if len(matrices) > 2:
        values, vectors = np.linalg.eigh(np.moveaxis(matrices, -1, 0))
        return values.T, np.moveaxis(vectors, 0, -1)
    (a, b), (_, c) = matrices
    half = (a - c) / 2
    radius = np.sqrt(half * half + b * b)
    double = (half / (radius + 1e-300)).clip(-1, 1)  # the cosine of twice the major way's angle
    cos, sin = np.sqrt((1 + double) / 2), np.copysign(np.sqrt((1 - double) / 2), b)
    mean = (a + c) / 2
    return np.array([mean - radius, mean + radius]), np.array([[-sin, cos], [cos, sin]])
