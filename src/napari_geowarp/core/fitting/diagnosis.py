"""Tell from a fit which pair is likely to be wrong, and what else is amiss."""

from __future__ import annotations

import numpy as np

from ..aliases import Floats
from ..geometry.horizon import divisors, stays_finite
from .degeneracy import thickness
from .estimation import Fit
from .models import MODELS

_FALSE_ACCUSATIONS = 0.01
# With few pairs their own scatter says little, so a typical click counts as two more numbers.
_PRIOR = 2
_THIN, _CLUSTERED = 0.08, 0.25


def spare_numbers(fit: Fit) -> int:
    """Return how many more coordinates the pairs hold than the model can bend to."""
    return 2 * int(fit.inliers.sum()) - MODELS[fit.model].parameters


def can_tell(fit: Fit) -> bool:
    """Return whether the other pairs still check each other when one is left out."""
    return spare_numbers(fit) >= 3


def suspects(fit: Fit, click_error: float) -> list[int]:
    """Return the pair whose removal mends the fit, and any that would mend it as well.

    The largest residual is often an innocent pair's, since the fit bends toward the
    wrong one. So this is an F-test of the squared error with and without each pair.
    """
    if not can_tell(fit):
        return []
    prior = _PRIOR * click_error**2
    left = {i: _squared_error(refit) + prior for i, refit in fit.refits.items() if refit}
    ranked = sorted(left, key=left.__getitem__)
    if not ranked:
        return []
    ratio = left[ranked[0]] / (_squared_error(fit) + prior)
    if len(left) * ratio ** ((spare_numbers(fit) - 2 + _PRIOR) / 2) > _FALSE_ACCUSATIONS:
        return []
    as_good = 3 ** (2 / (spare_numbers(fit) - 2 + _PRIOR)) * left[ranked[0]]
    return [index for index in ranked if left[index] <= as_good]


def cautions(fit: Fit, moving: Floats, reference: Floats) -> list[str]:
    """Return warnings about a fit between two pictures with these corners."""
    src, dst, transform = fit.src[fit.inliers], fit.dst[fit.inliers], fit.transform
    needed, found = MODELS[fit.model].pairs_needed, []
    if needed >= 3 and min(thickness(src), thickness(dst)) < _THIN:
        found.append("The points are nearly on a line. Add a pair far to one side of it.")
    elif needed >= 2 and max(_reach(src, moving), _reach(dst, reference)) < _CLUSTERED:
        found.append("The points are clustered, so errors grow away from them. Spread them out.")
    if not stays_finite(transform, src):
        found.append("The fit folds the picture between the points. Two may be swapped.")
    elif not stays_finite(transform, moving):
        found.append("The fit folds the picture at a horizon, and what lies beyond is lost.")
    if np.linalg.det(transform.matrix) * np.median(divisors(transform, src)) < 0:
        found.append("The fit mirrors the picture. Unless it is flipped, two points are swapped.")
    return found


def _squared_error(fit: Fit) -> float:
    return float(fit.rmse**2 * fit.inliers.sum())


def _reach(points: Floats, corners: Floats) -> float:
    return float(np.hypot(*np.ptp(points, axis=0)) / np.hypot(*np.ptp(corners, axis=0)))
