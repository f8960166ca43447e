"""Estimate a transform from pairs of points."""

from __future__ import annotations

import contextlib

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..errors import GeowarpError
from ..type_aliases import Floats
from .fit import Fit
from .models import MODELS, model_named, with_fallbacks
from .robust_refinement import robust_matrix
from .spline_smoothing import checked_smoothing

__all__ = ["Fit", "estimate", "most_general_fit", "ransac_fit"]


def estimate(
    src: ArrayLike,
    dst: ArrayLike,
    model: str = "projective",
    *,
    robust: bool = False,
    threshold: float = 3.0,
    smoothing: float | str = "auto",
) -> Fit:
    """Fit a transform that takes the points `src` to their partners `dst`.

    This is landmark-based registration. With more pairs than the model needs, a matrix
    minimises the squared distances in `dst` [1]_ [2]_.

    Parameters
    ----------
    src, dst : (N, 2) or (N, 3) array-like
        Matching (row, column) or (plane, row, column) points.
    model : str
        ``"translation"`` (1 pair or more), ``"rigid"`` (2), ``"similarity"`` (2),
        ``"affine"`` (3), ``"projective"`` (4), or ``"thin-plate"`` (3 to 2,500) for a
        thin-plate spline [3]_. In 3D all but the first need one pair more, and there is no
        projective model.
    robust : bool
        Find the inliers by LO-RANSAC [4]_ and fit only those. The same pairs always give the
        same fit.
    threshold : float
        The inlier threshold of a robust fit, in `dst` units. If the inliers are noisier than
        this, it grows to cover their noise.
    smoothing : float or "auto"
        How stiff a thin-plate spline is, whatever the unit: 0 passes through every pair, and
        100 is nearly affine. ``"auto"`` chooses it by leave-one-out cross-validation.

    Returns
    -------
    Fit
        The transform, with its inliers, residuals and leave-one-out errors.

    Raises
    ------
    GeowarpError
        If the pairs are too few or degenerate, or if a robust fit has no more inliers than
        chance would give [5]_.

    References
    ----------
    .. [1] S. Umeyama, "Least-squares estimation of transformation parameters between two
           point patterns", IEEE PAMI 13(4), 1991.
    .. [2] R. Hartley and A. Zisserman, "Multiple View Geometry in Computer Vision", 2nd
           edition, chapter 4.
    .. [3] F. L. Bookstein, "Principal warps: thin-plate splines and the decomposition of
           deformations", IEEE PAMI 11(6), 1989.
    .. [4] O. Chum, J. Matas and J. Kittler, "Locally optimized RANSAC", DAGM 2003.
    .. [5] L. Moisan and B. Stival, "A probabilistic criterion to detect rigid point matches
           between two images and estimate the fundamental matrix", IJCV 57(3), 2004.

    Examples
    --------
    >>> fit = gw.estimate([(0, 0), (0, 4)], [(1, 1), (1, 9)], "similarity")
    >>> fit.transform([2, 2])
    array([5., 5.])
    """
    source, target = checks.pairs(src, dst, ndim=None)
    chosen = model_named(model, source.shape[1])
    threshold, given = checks.positive(threshold, "threshold"), checked_smoothing(smoothing)
    if checks.flag(robust, "robust"):
        solution = chosen.solve_robustly(source, target, threshold, given)
    else:
        solution = chosen.solve(source, target, np.ones(len(source), dtype=bool), given)
    return Fit(model=chosen.name, src=source, dst=target, **solution._asdict())


def ransac_fit(src: Floats, dst: Floats, model: str, threshold: float) -> Fit:
    """Fit a matrix robustly, with an inlier threshold that does not adapt to the noise."""
    solution = robust_matrix(model_named(model, src.shape[1]), src, dst, threshold, adapts=False)
    return Fit(model=model, src=src, dst=dst, **solution._asdict())


def most_general_fit(src: Floats, dst: Floats) -> Fit:
    """Return the fit of the most general matrix that the pairs determine."""
    matrices = [model for model in MODELS[src.shape[1]] if not model.is_deformable]
    *general, simplest = with_fallbacks(matrices[-1].name, src.shape[1])
    for model in general:
        with contextlib.suppress(GeowarpError):
            return estimate(src, dst, model)
    return estimate(src, dst, simplest)
