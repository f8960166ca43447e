"""Tell a wrong pair from a true bend, and fit a thin plate without the wrong ones."""

from __future__ import annotations

import math

import numpy as np

from .. import progress
from ..errors import GeowarpError
from ..type_aliases import Bools, Floats
from .fit import Fit, fit_inliers, require_enough
from .models import THIN_PLATE, distances, lengths, matrix_model
from .ransac import best_matrix
from .ransac_significance import distinct_pairs, significance
from .robust_refinement import no_consensus
from .spline_solver import PlateSystem

# How far a bend may take a pair from the fit so far, as a share of the points' extent.
_WIDEST_BEND = 0.08
_MOST_ROUNDS = 5
# A stray is this many times as surprising as the median pair. Real bends have long tails.
_STRAY = 5
# Wrong pairs hide each other, so the search goes on past one that looks innocent: for as
# long as this many pairs are spare, and for this many updates of a number.
_LEAST_SPARE, _LOOKING_AHEAD = 10, 2e8
# Points are one and the same within one of this many cells across.
_CELLS = 100_000


def robust_plate(src: Floats, dst: Floats, threshold: float, smoothing: float | None) -> Fit:
    """Start from the pairs near one affine map, and keep those that their neighbours confirm."""
    require_enough(THIN_PLATE, src, dst)
    family = matrix_model(THIN_PLATE, src.shape[1])
    extent = math.hypot(*np.subtract(*np.quantile(dst, [0.95, 0.05], axis=0)))
    reach = max(threshold, _WIDEST_BEND * extent)
    matrix = best_matrix(family, src, dst, reach)
    if matrix is None or significance(family, matrix, src, dst, reach) <= 0:
        raise no_consensus(THIN_PLATE, len(src), reach)
    errors, fit = distances(matrix, src, dst), None
    try:
        for _ in range(_MOST_ROUNDS):
            near = np.array(distinct_pairs(src, dst, errors, threshold, _CELLS))
            near = near[errors[near] <= reach]
            inliers = np.isin(np.arange(len(src)), near)
            guide = fit or _better_half(src, dst, inliers)
            inliers[near[strays(src[near], dst[near], guide.smoothing or 0, threshold)]] = False
            if fit and (inliers == fit.inliers).all():
                break
            fit = fit_inliers(THIN_PLATE, src, dst, inliers)
            errors = fit.residuals
    except GeowarpError:
        raise no_consensus(THIN_PLATE, len(src), reach) from None
    assert fit is not None
    return fit if smoothing is None else fit_inliers(THIN_PLATE, src, dst, fit.inliers, smoothing)


def _better_half(src: Floats, dst: Floats, candidates: Bools) -> Fit:
    """Fit the half that agrees best, since wrong pairs would make the plate choose to be stiff."""
    fit = fit_inliers(THIN_PLATE, src, dst, candidates)
    for _ in range(3 if candidates.sum() >= 4 * _LEAST_SPARE else 0):
        is_better = fit.residuals <= np.median(fit.residuals[candidates])
        fit = fit_inliers(THIN_PLATE, src, dst, candidates & is_better)
    return fit


def strays(src: Floats, dst: Floats, smoothing: float, threshold: float) -> list[int]:
    """Return the pairs that the others contradict by more than `threshold`, the worst first.

    A lone pair's leave-one-out error is large because nothing near it holds the plate, so
    each error is weighed by how firmly the others predict that pair. This is its surprise.
    """
    system = PlateSystem(src, dst)
    responses = system.responses(smoothing)[: len(src)]
    weights, left = responses @ system.values, np.flatnonzero(~system.is_indispensable)
    if len(left) < src.shape[1] + 4:
        return []
    firmness = responses.diagonal()  # a view, which follows the eliminations
    removed: list[int] = []
    proven = 0
    while (spare := len(left) - src.shape[1] - 2) >= 2:
        progress.current().checkpoint()
        unproven = len(removed) - proven
        if unproven and (
            spare < max(_LEAST_SPARE, len(removed) / 2)
            or unproven * responses.size > _LOOKING_AHEAD
        ):
            break
        firm = np.maximum(firmness[left], 1e-300)
        surprises = lengths(weights[left]) / firm**0.5
        errors = surprises * system.to_dst_unit / np.maximum(firm, np.median(firm)) ** 0.5
        if errors.max() <= threshold:
            break
        rank = np.where(errors > threshold, surprises, 0).argmax()
        worst, left = left[rank], np.delete(left, rank)
        removed.append(int(worst))
        # Eliminating the pair from the equations shows how well the others agree without it.
        shares = responses[:, worst] / firmness[worst]
        weights -= np.outer(shares, weights[worst])
        responses -= np.outer(shares, responses[worst])
        others = lengths(weights[left]) / np.maximum(firmness[left], 1e-300) ** 0.5
        if surprises[rank] > _STRAY * (1 + 2 / spare) * np.median(others):
            proven = len(removed)
    return removed[:proven]
