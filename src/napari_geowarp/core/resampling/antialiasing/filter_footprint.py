"""The filter footprint: how far to widen a kernel, and in which direction, for a given shrink.

The kernel is stretched in each direction by as much as the image shrinks in it, which makes
the footprint an ellipse. Its axis-aligned part is applied by a separable filter, as a mipmap
level. What is left along a diagonal is applied by a row of probes: samples of that level.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...type_aliases import Floats, Indices

# Filtering fades in between these shrinks, so that its border leaves no seam.
UNFILTERED, FULLY_FILTERED = 1.112, 1.25
# The slant of a footprint runs from 0, if it is axis-aligned, to 1 for a diagonal line. One that
# is a quarter longer than wide, on the diagonal, has 0.22. Probes fade in between these slants.
# The largest slant, by ndim, bounds their number.
_SLANTS = 0.2, 0.35
_MOST_SLANT = {2: 1 - 1 / 128, 3: 1 - 1 / 32}
# Widths that differ by less than this, in logarithms, are taken as equal.
_ALIKE = 0.1, 0.2
# The step between mipmap levels, as a logarithm, and the part of it over which two are mixed.
_LEVEL_STEP, _MIXED = 0.2, 0.3


class FilterFootprint(NamedTuple):
    """A filter footprint for each of N cells."""

    log_widths: Floats
    """(ndim, N): how much wider the kernel is along each input axis, as a logarithm."""
    directions: Floats
    """(ndim − 1, ndim, N): the step from one probe to the next, in those widths."""
    lengths: Floats
    """(ndim − 1, N): how many times wider the probes make the kernel in each direction."""

    def of(self, cells: Indices | slice) -> FilterFootprint:
        return FilterFootprint(*(part[..., cells] for part in self))


def footprint_for(jacobian: Floats) -> FilterFootprint:
    """Return the footprints for (ndim, ndim, N) Jacobians from output to input."""
    ndim = len(jacobian)
    squares, vectors = _eigen(np.einsum("ikn,jkn->ijn", jacobian, jacobian))
    excess = np.maximum(squares - 1, 0) * _ramp(np.sqrt(squares[-1]), UNFILTERED, FULLY_FILTERED)
    ellipse = np.einsum("ikn,jkn->ijn", vectors * excess, vectors) + np.eye(ndim)[..., None]
    box = np.einsum("iin->in", ellipse)
    # With its box scaled to a square, the largest circle in the ellipse is axis-aligned.
    squares, vectors = _eigen(ellipse / np.sqrt(box[:, None] * box))
    slant = np.maximum(1 - squares[0], 1e-9)
    kept = np.minimum(slant * _ramp(slant, *_SLANTS), _MOST_SLANT[ndim])
    aligned = np.maximum((1 - kept) * box, 1)
    rest = vectors[:, 1:] * np.sqrt((squares[1:] - squares[0]) / slant)
    rest *= np.sqrt(np.maximum(box / aligned - 1, 0))[:, None]
    norms = np.sqrt((rest * rest).sum(axis=0))
    logs = np.log(aligned) / 2
    mean = logs.mean(axis=0)
    logs = mean + (logs - mean) * _ramp(np.ptp(logs, axis=0), *_ALIKE)
    return FilterFootprint(
        logs, (rest / (norms + 1e-30)).swapaxes(0, 1), np.sqrt(1 + norms * norms)
    )


class MipmapWidths:
    """The few kernel widths at which mipmap levels are made. Level 0 is the image itself.

    Each axis has its own level number. A width near a level's takes that level alone, and one
    midway mixes the two beside it. One level has the `typical` width, given as a logarithm, so
    that a mild perspective needs no other.
    """

    def __init__(self, typical: Floats, is_constant: bool) -> None:
        lowest = (typical - _LEVEL_STEP / 2) % _LEVEL_STEP + _LEVEL_STEP / 2
        self._first = np.where(is_constant & (typical > 1e-6), typical, lowest)

    def levels(self, log_widths: Floats) -> Floats:
        """Return (ndim, N) level numbers, with a fraction where the next one is mixed in."""
        above = log_widths - self._first
        level = 1 + above / np.where(above < 0, self._first, _LEVEL_STEP)
        whole = np.floor(level)
        result: Floats = whole + _ramp(level - whole, (1 - _MIXED) / 2, (1 + _MIXED) / 2)
        return result

    def widths(self, numbers: Indices) -> Floats:
        return np.where(numbers > 0, np.exp(self._first[:, 0] + (numbers - 1) * _LEVEL_STEP), 1)


def mixture(levels: Floats) -> tuple[Indices, Indices, Floats]:
    """Split fractional levels into K whole ones: each one's cell, (ndim, K) numbers and share.

    Each axis steps up a level in turn, the one with the largest fraction first. That takes
    ndim + 1 levels at most, where mixing each axis alone would take 2 ** ndim.
    """
    whole = np.floor(levels)
    fractions = levels - whole
    bounds = np.pad(np.sort(fractions, axis=0), ((1, 1), (0, 0)), constant_values=(0, 1))
    shares = np.diff(bounds, axis=0)
    order, cells = np.nonzero(shares > 0)
    numbers = whole[:, cells] + (fractions[:, cells] > bounds[order, cells])
    return cells, numbers.astype(np.intp), shares[order, cells]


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
    double = (half / (radius + 1e-300)).clip(-1, 1)  # the cosine of twice the major axis's angle
    cos, sin = np.sqrt((1 + double) / 2), np.copysign(np.sqrt((1 - double) / 2), b)
    mean = (a + c) / 2
    return np.array([mean - radius, mean + radius]), np.array([[-sin, cos], [cos, sin]])
