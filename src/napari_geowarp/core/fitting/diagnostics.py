"""Tell from a fit which pair is likely to be wrong, and what else is amiss."""

from __future__ import annotations

import numpy as np

from ..geometry.horizon import stays_finite
from ..geometry.thin_plate_spline import ThinPlate
from ..type_aliases import Floats
from .degeneracy import thickness
from .fit import Fit, fit_without
from .models import THIN_PLATE, matrix_model, pairs_needed
from .spline_outliers import strays
from .spline_smoothing import cross_validated
from .spline_solver import PlateSystem

_FALSE_ACCUSATIONS = 0.01
# With few pairs their own scatter says little, so a typical click counts as two more numbers.
_PRIOR = 2
_THIN, _CLUSTERED = 0.08, 0.25
_MOST_TRIED = 12
# A plate's pair within this many careful clicks of where the others put it is not accused.
_INNOCENT = 4


def spare_numbers(fit: Fit) -> int:
    """Return how many more coordinates the pairs hold than the model can bend to.

    A thin plate counts as its affine part, since any further bend has a price.
    """
    return int(fit.src[fit.inliers].size - matrix_model(fit.model, fit.src.shape[1]).parameters)


def pairs_to_tell(fit: Fit) -> int:
    """Return how many pairs it takes for the others to check each other when one is left out."""
    return pairs_needed(fit.model, fit.src.shape[1]) + (3 if fit.model == THIN_PLATE else 2)


def can_tell(fit: Fit) -> bool:
    if fit.model == THIN_PLATE:
        return int(fit.inliers.sum()) >= pairs_to_tell(fit)
    return spare_numbers(fit) > len(fit.src.T)


def suspects(fit: Fit, click_error: float) -> list[int]:
    """Return the pair whose removal mends the fit, and any that would mend it as well.

    The largest residual is often an innocent pair's, since the fit bends toward the
    wrong one. So this is an F-test of the squared error with and without each pair.
    A thin plate can bend all the way, and is judged by leave-one-out errors instead.
    """
    if not can_tell(fit):
        return []
    used = np.flatnonzero(fit.inliers)
    if fit.model == THIN_PLATE:
        src, dst = fit.src[used], fit.dst[used]
        found = strays(src, dst, cross_validated(PlateSystem(src, dst)), _INNOCENT * click_error)
        return [int(used[rank]) for rank in found[:1]]
    prior, freedom = _PRIOR * click_error**2, spare_numbers(fit) - fit.src.shape[1] + _PRIOR
    # Leaving a pair out lowers the squared error by about the product of its two errors.
    likeliest = used[np.argsort(-(fit.residuals * fit.leave_one_out)[used])[:_MOST_TRIED]]
    refits = {index: fit_without(fit, index) for index in likeliest.tolist()}
    left = {i: _squared_error(refit) + prior for i, refit in refits.items() if refit}
    ranked = sorted(left, key=left.__getitem__)
    if not ranked:
        return []
    ratio = left[ranked[0]] / (_squared_error(fit) + prior)
    chance = ratio ** (freedom / 2)
    if fit.src.shape[1] == 3:  # close to the F distribution's tail for three coordinates
        chance *= (1 + 2 / np.pi * (freedom + 1) * max(1 - ratio, 0)) ** 0.5
    if len(used) * chance > _FALSE_ACCUSATIONS:
        return []
    as_good = 3 ** (2 / freedom) * left[ranked[0]]
    return [index for index in ranked if left[index] <= as_good]


def cautions(fit: Fit, moving: Floats, reference: Floats) -> list[str]:
    """Return warnings about a fit between two images with these corners."""
    src, dst, transform = fit.src[fit.inliers], fit.dst[fit.inliers], fit.transform
    ndim, found = src.shape[1], []
    needed = pairs_needed(fit.model, ndim)
    if needed >= 3 and min(thickness(src), thickness(dst)) < _THIN:
        found.append("The points are nearly on a line. Add a pair far to one side of it.")
    elif needed > ndim == 3 and min(thickness(src, 3), thickness(dst, 3)) < _THIN * _flatness(
        moving
    ):
        found.append("The points are nearly in one plane. Add a pair well above or below it.")
    elif needed >= 2 and max(_reach(src, moving), _reach(dst, reference)) < _CLUSTERED:
        found.append("The points are clustered, so errors grow away from them. Spread them out.")
    if not stays_finite(transform, src):
        found.append("The fit folds the image between the points. Two may be swapped.")
    elif not stays_finite(transform, moving):
        found.append("The fit folds the image at a horizon, and what lies beyond is lost.")
    slopes = (
        transform.inverse.jacobians(dst) if fit.model == THIN_PLATE else transform.jacobians(src)
    )
    if np.median(np.sign(np.linalg.det(np.nan_to_num(slopes, posinf=0, neginf=0)))) < 0:
        found.append("The fit mirrors the image. Unless it is flipped, two points are swapped.")
    return found


def fold_places(fit: Fit, reference: Floats) -> Floats:
    """Return a point in each place where a thin plate folds, within the reference's corners."""
    if isinstance(fit.transform, ThinPlate):
        return fit.transform.inverse.folds(reference)
    return np.empty((0, fit.src.shape[1]))


def _flatness(corners: Floats) -> float:
    """Return how deep a volume lets its points spread; 1 for one that is not a thin slab."""
    return min(2 * thickness(corners, 3), 1)


def _squared_error(fit: Fit) -> float:
    return float(fit.rmse**2 * fit.inliers.sum())


def _reach(points: Floats, corners: Floats) -> float:
    return float(np.linalg.norm(np.ptp(points, axis=0)) / np.linalg.norm(np.ptp(corners, axis=0)))
