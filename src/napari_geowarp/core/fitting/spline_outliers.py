"""Tell an outlier from a real deformation, and fit a thin-plate spline to the inliers."""

from __future__ import annotations

import math

import numpy as np

from .. import progress
from ..errors import GeowarpError
from ..type_aliases import Bools, Floats
from .matrix_solvers import distances, lengths
from .model_interface import Model, Solution
from .ransac import lo_ransac
from .ransac_significance import distinct_pairs, significance
from .robust_refinement import no_consensus
from .spline_solver import SplineSystem

# How far a deformation may take a pair from the fit so far, as a share of the points' extent.
_WIDEST_DEFORMATION = 0.08
_MOST_ROUNDS = 5
# An outlier has a studentized residual over this many times the median. The factor is high
# because the residuals of real deformations have long tails.
_OUTLIER = 5
# Outliers mask each other, so pairs go on being removed past one that looks correct: while
# this many pairs are spare, and for at most this many arithmetic operations.
_LEAST_SPARE, _LOOKING_AHEAD = 10, 2e8
# Points count as the same within one cell of a grid with this many cells across.
_CELLS = 100_000


def robust_spline(model: Model, src: Floats, dst: Floats, threshold: float) -> Solution:
    """Start from the pairs near one affine transform, and keep those that neighbours confirm."""
    model.require_pairs(src, dst)
    extent = math.hypot(*np.subtract(*np.quantile(dst, [0.95, 0.05], axis=0)))
    widest = max(threshold, _WIDEST_DEFORMATION * extent)
    matrix = lo_ransac(model, src, dst, widest)
    if matrix is None or significance(model, matrix, src, dst, widest) <= 0:
        raise no_consensus(model, len(src), widest)
    errors, fit = distances(matrix, src, dst), None
    try:
        for _ in range(_MOST_ROUNDS):
            near = np.array(distinct_pairs(src, dst, errors, threshold, _CELLS))
            near = near[errors[near] <= widest]
            inliers = np.isin(np.arange(len(src)), near)
            smoothing = (fit or _trimmed_fit(model, src, dst, inliers)).smoothing or 0
            inliers[near[spline_outliers(src[near], dst[near], smoothing, threshold)]] = False
            if fit and (inliers == fit.inliers).all():
                break
            fit = model.solve(src, dst, inliers)
            errors = model.residuals(fit.transform, src, dst)
    except GeowarpError:
        raise no_consensus(model, len(src), widest) from None
    assert fit is not None
    return fit


def _trimmed_fit(model: Model, src: Floats, dst: Floats, candidates: Bools) -> Solution:
    """Fit the half with the least residuals, since outliers would make the spline too stiff."""
    fit = model.solve(src, dst, candidates)
    for _ in range(3 if candidates.sum() >= 4 * _LEAST_SPARE else 0):
        errors = model.residuals(fit.transform, src, dst)
        fit = model.solve(src, dst, candidates & (errors <= np.median(errors[candidates])))
    return fit


def spline_outliers(src: Floats, dst: Floats, smoothing: float, threshold: float) -> list[int]:
    """Return the pairs that the others contradict by more than `threshold`, the worst first.

    An isolated pair has a large leave-one-out error only because no pair near it holds the
    spline. So pairs are ranked by their studentized residual: that error over its standard
    deviation.
    """
    system = SplineSystem(src, dst)
    responses = system.responses(smoothing)[: len(src)]
    weights, left = responses @ system.values, np.flatnonzero(~system.is_indispensable)
    if len(left) < src.shape[1] + 4:
        return []
    precisions = responses.diagonal()  # a view, which follows the eliminations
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
        precision = np.maximum(precisions[left], 1e-300)
        studentized = lengths(weights[left]) / precision**0.5
        errors = (
            studentized * system.to_dst_unit / np.maximum(precision, np.median(precision)) ** 0.5
        )
        if errors.max() <= threshold:
            break
        rank = np.where(errors > threshold, studentized, 0).argmax()
        worst, left = left[rank], np.delete(left, rank)
        removed.append(int(worst))
        # Eliminating the pair from the equations shows how well the others agree without it.
        shares = responses[:, worst] / precisions[worst]
        weights -= np.outer(shares, weights[worst])
        responses -= np.outer(shares, responses[worst])
        others = lengths(weights[left]) / np.maximum(precisions[left], 1e-300) ** 0.5
        if studentized[rank] > _OUTLIER * (1 + 2 / spare) * np.median(others):
            proven = len(removed)
    return removed[:proven]
