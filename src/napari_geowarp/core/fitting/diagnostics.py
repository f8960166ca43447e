"""Regression diagnostics: which pair is probably an outlier, and what else is wrong with a fit."""

from __future__ import annotations

import numpy as np

from ..type_aliases import Floats
from .degeneracy import thickness
from .fit import Fit, fit_without, model_of
from .spline_outliers import spline_outliers
from .spline_smoothing import cross_validated
from .spline_solver import SplineSystem

_SIGNIFICANCE_LEVEL = 0.01
# Few pairs say little about their own scatter, so a typical click's error serves as a prior
# with this many degrees of freedom.
_PRIOR = 2
_THIN, _CLUSTERED = 0.08, 0.25
_MOST_TRIED = 12
# A spline's pair is no suspect if its leave-one-out error is under this many click errors.
_PLAUSIBLE = 4


def degrees_of_freedom(fit: Fit) -> int:
    """Return the residual degrees of freedom: the inliers' coordinates less the parameters.

    A thin-plate spline counts as its affine part, since any deformation is penalised.
    """
    return int(fit.src[fit.inliers].size - model_of(fit).parameters)


def pairs_to_find_outlier(fit: Fit) -> int:
    """Return how many pairs it takes for the others to check each other when one is left out."""
    return model_of(fit).pairs_needed + (3 if model_of(fit).is_deformable else 2)


def can_find_outlier(fit: Fit) -> bool:
    if model_of(fit).is_deformable:
        return int(fit.inliers.sum()) >= pairs_to_find_outlier(fit)
    return degrees_of_freedom(fit) > len(fit.src.T)


def suspects(fit: Fit, click_error: float) -> list[int]:
    """Return the pair whose removal mends the fit, and any that would mend it as well.

    The largest residual is often a correct pair's, since the fit is pulled toward the
    wrong one. So this is an F-test of the squared error with and without each pair.
    A spline can follow any pair, and is judged by studentized residuals instead.
    """
    if not can_find_outlier(fit):
        return []
    used = np.flatnonzero(fit.inliers)
    if model_of(fit).is_deformable:
        src, dst = fit.src[used], fit.dst[used]
        found = spline_outliers(
            src, dst, cross_validated(SplineSystem(src, dst)), _PLAUSIBLE * click_error
        )
        return [int(used[rank]) for rank in found[:1]]
    prior, freedom = _PRIOR * click_error**2, degrees_of_freedom(fit) - fit.src.shape[1] + _PRIOR
    # Leaving a pair out lowers the squared error by about the product of its two errors.
    likeliest = used[np.argsort(-(fit.residuals * fit.leave_one_out)[used])[:_MOST_TRIED]]
    refits = {index: fit_without(fit, index) for index in likeliest.tolist()}
    left = {i: _squared_error(refit) + prior for i, refit in refits.items() if refit}
    ranked = sorted(left, key=left.__getitem__)
    if not ranked:
        return []
    ratio = left[ranked[0]] / (_squared_error(fit) + prior)
    p_value = ratio ** (freedom / 2)
    if fit.src.shape[1] == 3:  # close to the F distribution's tail for three coordinates
        p_value *= (1 + 2 / np.pi * (freedom + 1) * max(1 - ratio, 0)) ** 0.5
    if len(used) * p_value > _SIGNIFICANCE_LEVEL:
        return []
    as_good = 3 ** (2 / freedom) * left[ranked[0]]
    return [index for index in ranked if left[index] <= as_good]


def cautions(fit: Fit, moving: Floats, reference: Floats) -> list[str]:
    """Return warnings about a fit between two images with these corners."""
    src, dst, transform = fit.src[fit.inliers], fit.dst[fit.inliers], fit.transform
    ndim, found = src.shape[1], []
    needed = model_of(fit).pairs_needed
    if needed >= 3 and min(thickness(src), thickness(dst)) < _THIN:
        found.append("The points are nearly on a line. Add a pair far to one side of it.")
    elif needed > ndim == 3 and min(thickness(src, 3), thickness(dst, 3)) < _least_depth(moving):
        found.append("The points are nearly in one plane. Add a pair well above or below it.")
    elif needed >= 2 and max(_coverage(src, moving), _coverage(dst, reference)) < _CLUSTERED:
        found.append("The points are clustered, so errors grow away from them. Spread them out.")
    if not transform.stays_finite(src):
        found.append("The fit folds the image between the points. Two may be swapped.")
    elif not transform.stays_finite(moving):
        found.append("The fit folds the image at a horizon, and what lies beyond is lost.")
    jacobians = (
        transform.inverse.jacobians(dst)
        if model_of(fit).is_deformable
        else transform.jacobians(src)
    )
    if np.median(np.sign(np.linalg.det(np.nan_to_num(jacobians, posinf=0, neginf=0)))) < 0:
        found.append("The fit mirrors the image. Unless it is flipped, two points are swapped.")
    return found


def _least_depth(corners: Floats) -> float:
    """Return the thickness below which points count as coplanar. A thin slab allows less."""
    return _THIN * min(2 * thickness(corners, 3), 1)


def _squared_error(fit: Fit) -> float:
    return float(fit.rmse**2 * fit.inliers.sum())


def _coverage(points: Floats, corners: Floats) -> float:
    return float(np.linalg.norm(np.ptp(points, axis=0)) / np.linalg.norm(np.ptp(corners, axis=0)))
