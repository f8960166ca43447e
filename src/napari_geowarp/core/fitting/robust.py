"""Fit the pairs that agree, and leave out the rest."""

from __future__ import annotations

from ..aliases import Floats
from ..errors import GeowarpError
from .consensus import best_matrix, errors_in_front
from .fit import Fit, fit_inliers, require_enough
from .models import matrix_model
from .significance import beats_chance


def robust_matrix(model: str, src: Floats, dst: Floats, threshold: float) -> Fit:
    require_enough(model, src, dst)
    family = matrix_model(model, src.shape[1])
    matrix, fit = best_matrix(family, src, dst, threshold), None
    for _ in range(20):  # until the inliers and their fit agree
        if matrix is None:
            break
        inliers = errors_in_front(matrix, src, dst) <= threshold
        if fit and (inliers == fit.inliers).all():
            break
        try:
            fit = fit_inliers(model, src, dst, inliers)
        except GeowarpError:
            break
        matrix = fit.transform.matrix * fit.transform.side
    if fit is None or not beats_chance(family, fit.transform.matrix, src, dst, threshold):
        raise GeowarpError(
            f"No {model} transform fits more of these {len(src)} pairs to within "
            f"{threshold:.3g} than chance would. Check the pairs, add more, or raise the threshold."
        )
    return fit


def robust_plate(src: Floats, dst: Floats, threshold: float, smoothing: float | None) -> Fit:
    raise GeowarpError("A thin plate has no robust fit yet.")
