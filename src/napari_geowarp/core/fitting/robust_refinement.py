"""Fit a matrix to the pairs that agree, as closely as their own noise lets them."""

from __future__ import annotations

import itertools
import math

import numpy as np

from ..errors import GeowarpError
from ..geometry.radial_basis import homogeneous
from ..type_aliases import Floats
from .fit import Fit, fit_inliers, require_enough
from .models import lengths, matrix_model
from .ransac import best_matrix, errors_in_front
from .ransac_significance import distinct_pairs, significance

_MOST_ROUNDS = 30
# Fewer pairs than this can agree more closely than their noise by luck, and so hide it.
_FEW = 40
# The noise is read from the errors within this many reaches, which sees past the cut.
_WINDOW = 3
# In median errors: this holds all but one in a thousand of Gaussian errors.
_REACH = 3.2
# A bend is believed if each of its terms rests on this many pairs and explains this many
# times what noise would, and if its squares add up to this share of the noise's.
_PAIRS_A_TERM, _CLEAR_BEND, _LEAST_BEND = 3, 3, 0.5
# Errors past both this many thresholds and this share of the points' extent are not noise.
_WIDEST, _WIDEST_SHARE = 5, 0.015


def robust_matrix(
    model: str, src: Floats, dst: Floats, threshold: float, *, widen: bool = True
) -> Fit:
    """Fit the pairs that agree within `threshold`, or with `widen` within their own noise."""
    require_enough(model, src, dst)
    fit, merit = _settled(model, src, dst, threshold, threshold, widen)
    if widen and (fit is None or fit.inliers.sum() < min(_FEW, len(src))):
        wider, its_merit = _settled(model, src, dst, threshold, _WINDOW * threshold, widen)
        fit = wider if its_merit > merit else fit
    if fit is None:
        raise no_consensus(model, len(src), threshold)
    return fit


def _settled(
    model: str, src: Floats, dst: Floats, threshold: float, reach: float, widen: bool
) -> tuple[Fit | None, float]:
    """Start from a consensus within `reach`. Return the fit and its significance, if it has any."""
    family = matrix_model(model, src.shape[1])
    matrix, fit = best_matrix(family, src, dst, reach), None
    for _ in range(_MOST_ROUNDS):  # until the inliers and their fit agree
        if matrix is None:
            break
        errors = errors_in_front(matrix, src, dst)
        if fit and widen:
            extent = math.hypot(*np.ptp(dst[fit.inliers], axis=0))
            widest = max(_WIDEST * threshold, _WIDEST_SHARE * extent)
            distinct = errors[distinct_pairs(src, dst, errors, threshold)]
            noise = _noise_reach(distinct, reach, family.parameters / src.shape[1])
            reach = max(threshold, min(noise, widest))
            errors = np.where(errors < _WINDOW * widest, _without_bend(fit, errors), errors)
        if fit and ((errors <= reach) == fit.inliers).all():
            break
        try:
            fit = fit_inliers(model, src, dst, errors <= reach)
        except GeowarpError:
            break
        matrix = fit.transform.matrix * fit.transform.side
    merit = significance(family, fit.transform.matrix, src, dst, reach) if fit else 0
    return (fit, merit) if merit > 0 else (None, 0)


def _noise_reach(errors: Floats, reach: float, absorbed: float) -> float:
    """Return how far the errors of right pairs go, given a guess.

    A fit shrinks its own errors, as if `absorbed` of the pairs had none.
    """
    near = errors[errors <= _WINDOW * reach]
    if (spare := len(near) - absorbed) < 2:
        return 0
    doubt = 1 + 2 / spare  # the median of a few errors may be well under the true one
    return _REACH * doubt * float(np.median(near)) * math.sqrt(len(near) / spare)


def _without_bend(fit: Fit, errors: Floats) -> Floats:
    """Return the errors less their smooth part, if the inliers clearly show one.

    A lens bends by a cubic. The pairs that only it puts off are right, and a fit without
    them would hug one part of the image. A second plane is a step, which it cannot follow.
    """
    used = fit.src[fit.inliers]
    unit = homogeneous((fit.src - used.mean(axis=0)) / (np.ptp(used, axis=0).max() or 1))
    terms = np.column_stack(
        [a * b * c for a, b, c in itertools.combinations_with_replacement(unit.T, 3)]
    )
    count, size = len(used), terms.shape[1]
    if count < _PAIRS_A_TERM * size:
        return errors
    misses = fit.transform(fit.src) - fit.dst
    bend = terms @ np.linalg.lstsq(terms[fit.inliers], misses[fit.inliers], rcond=None)[0]
    left = lengths(misses - bend)
    explained, noise = (bend[fit.inliers] ** 2).sum(), (left[fit.inliers] ** 2).sum()
    is_clear = explained > noise * max(_CLEAR_BEND * size / (count - size), _LEAST_BEND)
    return np.minimum(left, errors) if is_clear else errors


def no_consensus(model: str, count: int, threshold: float) -> GeowarpError:
    return GeowarpError(
        f"No {model} transform fits more of these {count} pairs to within {threshold:.3g} "
        "than chance would. Check the pairs, add more, or raise the threshold."
    )
