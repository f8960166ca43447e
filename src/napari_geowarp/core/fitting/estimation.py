"""Estimate a map from pairs of points."""

from __future__ import annotations

import contextlib

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..errors import GeowarpError
from ..geometry.thin_plate_spline import MOST_PAIRS
from ..type_aliases import Floats
from .fit import Fit, fit_inliers
from .models import THIN_PLATE, checked_model, model_names, stepping_down
from .robust_refinement import robust_matrix
from .spline_outliers import robust_plate
from .spline_smoothing import checked_smoothing

__all__ = ["Fit", "estimate", "richest_fit"]


def estimate(
    src: ArrayLike,
    dst: ArrayLike,
    model: str = "projective",
    *,
    robust: bool = False,
    threshold: float = 3.0,
    smoothing: float | str = "auto",
) -> Fit:
    """Fit a map that takes the points `src` to their partners `dst`.

    With more pairs than the model needs, a matrix minimises the squared
    distances in `dst`.

    Parameters
    ----------
    src, dst : (N, 2) or (N, 3) array-like
        Matching (row, column) or (plane, row, column) points.
    model : str
        ``"translation"`` (1 pair or more), ``"rigid"`` (2), ``"similarity"`` (2),
        ``"affine"`` (3), ``"projective"`` (4) or ``"thin-plate"`` (3 to 2,500). In 3D
        all but the first need one pair more, and there is no projective model.
    robust : bool
        Fit only the largest set of pairs that agree, and refuse if chance explains it.
        The same pairs always give the same fit.
    threshold : float
        How far off, in `dst` units, a pair of a robust fit may always be. Where the
        pairs that agree are noisier than that, the fit reaches as far as their noise.
    smoothing : float or "auto"
        How stiff a thin plate is, whatever the unit: 0 goes through every pair, and
        100 is all but affine. ``"auto"`` chooses it by cross-validation.

    Examples
    --------
    >>> fit = gw.estimate([(0, 0), (0, 4)], [(1, 1), (1, 9)], "similarity")
    >>> fit.transform([2, 2])
    array([5., 5.])
    """
    source, target = checks.pairs(src, dst, ndim=None)
    model = checked_model(model, source.shape[1])
    reach, given = checks.positive(threshold, "threshold"), checked_smoothing(smoothing)
    if model == THIN_PLATE and len(source) > MOST_PAIRS:
        raise GeowarpError(
            f"A thin plate takes at most {MOST_PAIRS:,} pairs, and there are {len(source):,}. "
            "Keep fewer, spread over the image."
        )
    if not checks.flag(robust, "robust"):
        return fit_inliers(model, source, target, np.ones(len(source), dtype=bool), given)
    if model == THIN_PLATE:
        return robust_plate(source, target, reach, given)
    return robust_matrix(model, source, target, reach)


def richest_fit(src: Floats, dst: Floats, up_to: str | None = None) -> Fit:
    """Return the fit of the richest model that the pairs can fix; a matrix, unless told."""
    ndim = np.shape(src)[-1]
    *richer, simplest = stepping_down(up_to or model_names(ndim)[-2], ndim)
    for model in richer:
        with contextlib.suppress(GeowarpError):
            return estimate(src, dst, model)
    return estimate(src, dst, simplest)
