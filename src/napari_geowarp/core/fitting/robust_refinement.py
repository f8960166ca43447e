"""Fit a matrix to the inliers, with an inlier threshold that adapts to their noise."""

from __future__ import annotations

import itertools
import math

import numpy as np

from ..errors import GeowarpError
from ..geometry.radial_basis import homogeneous
from ..type_aliases import Floats
from .matrix_solvers import lengths
from .model_interface import Model, Solution
from .ransac import lo_ransac, oriented_residuals
from .ransac_significance import distinct_pairs, significance

_MOST_ROUNDS = 30
# Fewer inliers than this can agree more closely than their noise by chance, and so hide it.
_FEW = 40
# The noise is estimated from the errors within this many thresholds, not only the inliers'.
_WINDOW = 3
# This many median errors hold all but one in a thousand of Gaussian errors.
_MEDIANS = 3.2
# A lens distortion is accepted if each of its terms rests on this many pairs and explains this
# many times what noise would, and if its sum of squares is at least this share of the noise's.
_PAIRS_A_TERM, _CLEAR_DISTORTION, _LEAST_DISTORTION = 3, 3, 0.5
# Errors past both this many thresholds and this share of the points' extent are not noise.
_WIDEST, _WIDEST_SHARE = 5, 0.015


def robust_matrix(
    model: Model, src: Floats, dst: Floats, threshold: float, *, adapts: bool
) -> Solution:
    """Fit the pairs within `threshold`. If it `adapts`, it grows to cover the inliers' noise."""
    model.require_pairs(src, dst)
    fit, merit = _converged(model, src, dst, threshold, threshold, adapts)
    if adapts and (fit is None or fit.inliers.sum() < min(_FEW, len(src))):
        wider, its_merit = _converged(model, src, dst, threshold, _WINDOW * threshold, adapts)
        fit = wider if its_merit > merit else fit
    if fit is None:
        raise no_consensus(model, len(src), threshold)
    return fit


def _converged(
    model: Model, src: Floats, dst: Floats, least: float, threshold: float, adapts: bool
) -> tuple[Solution | None, float]:
    """Run RANSAC, then refit until the inliers stay the same. Return that and its significance.

    The threshold starts at `threshold`, and never adapts to less than `least`.
    """
    matrix, fit = lo_ransac(model, src, dst, threshold), None
    for _ in range(_MOST_ROUNDS):
        if matrix is None:
            break
        errors = oriented_residuals(matrix, src, dst)
        if fit and adapts:
            extent = math.hypot(*np.ptp(dst[fit.inliers], axis=0))
            widest = max(_WIDEST * least, _WIDEST_SHARE * extent)
            distinct = errors[distinct_pairs(src, dst, errors, least)]
            noise = _noise_threshold(distinct, threshold, model.parameters / src.shape[1])
            threshold = max(least, min(noise, widest))
            undistorted = _without_distortion(fit, src, dst, errors)
            errors = np.where(errors < _WINDOW * widest, undistorted, errors)
        if fit and ((errors <= threshold) == fit.inliers).all():
            break
        try:
            fit = model.solve(src, dst, errors <= threshold)
        except GeowarpError:
            break
        matrix = fit.transform.matrix * fit.transform.side
    merit = significance(model, fit.transform.matrix, src, dst, threshold) if fit else 0
    return (fit, merit) if merit > 0 else (None, 0)


def _noise_threshold(errors: Floats, threshold: float, absorbed: float) -> float:
    """Return the threshold that covers the inliers' noise, given the present one.

    A fit shrinks its own errors, as if `absorbed` of the pairs had none.
    """
    near = errors[errors <= _WINDOW * threshold]
    if (spare := len(near) - absorbed) < 2:
        return 0
    margin = 1 + 2 / spare  # the median of a few errors may be well under the true one
    return _MEDIANS * margin * float(np.median(near)) * math.sqrt(len(near) / spare)


def _without_distortion(fit: Solution, src: Floats, dst: Floats, errors: Floats) -> Floats:
    """Return the errors less a cubic polynomial, if the inliers' residuals clearly follow one.

    Lens distortion is cubic. Pairs that are off only through it are correct, and a fit without
    them would favour one part of the image. A second plane is a step, which no cubic follows.
    """
    used = src[fit.inliers]
    unit = homogeneous((src - used.mean(axis=0)) / (np.ptp(used, axis=0).max() or 1))
    terms = np.column_stack(
        [a * b * c for a, b, c in itertools.combinations_with_replacement(unit.T, 3)]
    )
    count, size = len(used), terms.shape[1]
    if count < _PAIRS_A_TERM * size:
        return errors
    residuals = fit.transform(src) - dst
    cubic = terms @ np.linalg.lstsq(terms[fit.inliers], residuals[fit.inliers], rcond=None)[0]
    left = lengths(residuals - cubic)
    explained, noise = (cubic[fit.inliers] ** 2).sum(), (left[fit.inliers] ** 2).sum()
    is_clear = explained > noise * max(_CLEAR_DISTORTION * size / (count - size), _LEAST_DISTORTION)
    return np.minimum(left, errors) if is_clear else errors


def no_consensus(model: Model, count: int, threshold: float) -> GeowarpError:
    return GeowarpError(
        f"No {model.name} transform fits more of these {count} pairs to within {threshold:.3g} "
        "than chance would. Check the pairs, add more, or raise the threshold."
    )
