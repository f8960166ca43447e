"""Test whether a RANSAC result has more inliers than unrelated pairs would have by chance."""

from __future__ import annotations

import math

import numpy as np

from ..type_aliases import Floats
from .matrix_solvers import distances, lengths, project
from .model_interface import Model

# The expected number of false alarms (NFA) up to which a result is significant.
_FALSE_ALARMS = 0.01
_MOST_SAMPLED = 200


def significance(model: Model, matrix: Floats, src: Floats, dst: Floats, threshold: float) -> float:
    """Return the logarithm of the allowed NFA over the actual one; above 0 is significant.

    This is the a contrario test of Moisan and Stival. For the k best pairs, the NFA is the
    number of ways to choose them and a minimal sample among them, times the probability that
    the others land as near as they did. The k with the lowest NFA counts.
    """
    errors, size = distances(matrix, src, dst), model.pairs_needed
    kept = distinct_pairs(src, dst, errors, threshold)
    src, dst, errors = src[kept], dst[kept], errors[kept]
    count, ndim = src.shape
    if count <= size:
        return 1.0 if count == size and (errors <= threshold).all() else -math.inf
    density = _density(project(matrix, src), dst, threshold)
    log_nfa = math.inf
    for k in range(int((errors <= threshold).sum()), size, -1):
        # The matrix was fitted to these very pairs, which shrinks their errors.
        chance = density * _ball(errors[k - 1] * math.sqrt(k / (k - size)), ndim)
        ways = _log_choose(count, k) + _log_choose(k, size)
        log_nfa = min(log_nfa, ways + (k - size) * math.log(max(chance, 1e-300)))
    return math.log(_FALSE_ALARMS) - log_nfa


def distinct_pairs(
    src: Floats, dst: Floats, errors: Floats, threshold: float, cells: int = 500
) -> list[int]:
    """Return the pairs from the best on, without those that repeat a better pair's point."""
    kept = np.argsort(errors, kind="stable")
    for points, coarsest in (src, np.inf), (dst, threshold):
        cell = min(np.ptp(points, axis=0).max() / cells, coarsest) or 1
        _, first = np.unique(np.round(points[kept] / cell) + 0.0, axis=0, return_index=True)
        kept = kept[np.sort(first)]
    result: list[int] = kept.tolist()
    return result


def _density(mapped: Floats, dst: Floats, threshold: float) -> float:
    """Return the chance per unit of area or volume that a point lands on a random partner."""
    spreads = np.sqrt(np.abs(np.linalg.eigvalsh(np.cov(dst.T))))
    even = 1 / np.prod(math.sqrt(12) * np.maximum(spreads, spreads[-1] / 20))
    # Where points crowd, chance hits are likelier than if they were spread evenly.
    radius, sampled = min(4 * threshold, spreads[-1] / 4), mapped[:_MOST_SAMPLED]
    with np.errstate(all="ignore"):
        near = lengths(sampled[:, None] - dst) < radius
    np.fill_diagonal(near, False)
    return float(max(even, near.mean() / _ball(radius, len(spreads))))


def _ball(radius: float, ndim: int) -> float:
    return math.pi * radius**ndim * (4 / 3 if ndim == 3 else 1)


def _log_choose(n: int, k: int) -> float:
    return math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1)
