"""Estimate a transform from pairs of points."""

from __future__ import annotations

import contextlib
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import checks, progress
from ..aliases import Floats
from ..errors import GeowarpError
from ..geometry.transform import Transform
from .consensus import best_matrix, errors_in_front
from .degeneracy import require_general_position
from .models import MODELS, Model, distances
from .significance import beats_chance


@dataclass(frozen=True, eq=False)
class Fit:
    """A transform fitted to pairs of points, and how well it fits them.

    Attributes
    ----------
    transform : Transform
        Takes `src` towards `dst`.
    model : str
        The family that was fitted.
    src, dst : (N, 2) arrays
        The pairs.
    inliers : (N,) array of bool
        The pairs that were used: all of them, unless the fit was robust.

    Examples
    --------
    >>> fit = gw.estimate([(0, 0), (0, 9)], [(1, 0), (3, 9)], "translation")
    >>> fit.residuals, fit.rmse, fit.leave_one_out
    (array([1., 1.]), 1.0, array([2., 2.]))
    """

    transform: Transform
    model: str
    src: Floats = field(repr=False)
    dst: Floats = field(repr=False)
    inliers: NDArray[np.bool_] = field(repr=False)

    @cached_property
    def residuals(self) -> Floats:
        """The distance from each mapped `src` point to its partner, in `dst` units."""
        return distances(self.transform.matrix, self.src, self.dst)

    @property
    def rmse(self) -> float:
        """The root mean square of the inliers' residuals."""
        return float(np.sqrt(np.mean(self.residuals[self.inliers] ** 2)))

    @cached_property
    def leave_one_out(self) -> Floats:
        """Each pair's residual under a fit made without it; NaN if the rest are too few."""
        errors = self.residuals.copy()
        for index, refit in self.refits.items():
            errors[index] = refit.residuals[index] if refit else np.nan
        return errors

    @cached_property
    def refits(self) -> dict[int, Fit | None]:
        """For each inlier, the fit to the others; None if they cannot fix the model."""
        return {index: self._without(index) for index in np.flatnonzero(self.inliers).tolist()}

    def _without(self, index: int) -> Fit | None:
        progress.current().checkpoint()
        others = self.inliers.copy()
        others[index] = False
        try:
            return _fit_inliers(MODELS[self.model], self.src, self.dst, others)
        except GeowarpError:
            return None


def estimate(
    src: ArrayLike,
    dst: ArrayLike,
    model: str = "projective",
    *,
    robust: bool = False,
    threshold: float = 3.0,
) -> Fit:
    """Fit a transform that takes the points `src` to their partners `dst`.

    With more pairs than the model needs, the fit minimises the squared
    distances in `dst`.

    Parameters
    ----------
    src, dst : (N, 2) array-like
        Matching (row, column) points.
    model : str
        ``"translation"`` (1 pair or more), ``"rigid"`` (2), ``"similarity"`` (2),
        ``"affine"`` (3) or ``"projective"`` (4).
    robust : bool
        Fit only the largest set of pairs that agree, and refuse if chance explains it.
        The same pairs always give the same fit.
    threshold : float
        How far off, in `dst` units, a pair of a robust fit may be.

    Examples
    --------
    >>> fit = gw.estimate([(0, 0), (0, 4)], [(1, 1), (1, 9)], "similarity")
    >>> fit.transform([2, 2])
    array([5., 5.])
    """
    family = MODELS[checks.choice(model, "model", MODELS)]
    source, target = checks.pairs(src, dst)
    reach = checks.positive(threshold, "threshold")
    if checks.flag(robust, "robust"):
        return _fit_consensus(family, source, target, reach)
    return _fit_inliers(family, source, target, np.ones(len(source), dtype=bool))


def richest_fit(src: Floats, dst: Floats, up_to: str = "projective") -> Fit:
    """Return the fit of the richest model that the pairs can fix."""
    names = list(MODELS)
    for model in reversed(names[1 : names.index(up_to) + 1]):
        with contextlib.suppress(GeowarpError):
            return estimate(src, dst, model)
    return estimate(src, dst, names[0])


def _fit_consensus(model: Model, src: Floats, dst: Floats, threshold: float) -> Fit:
    _require_enough(model, src, dst)
    matrix, fit = best_matrix(model, src, dst, threshold), None
    for _ in range(20):  # until the inliers and their fit agree
        if matrix is None:
            break
        inliers = errors_in_front(matrix, src, dst) <= threshold
        if fit and (inliers == fit.inliers).all():
            break
        try:
            fit = _fit_inliers(model, src, dst, inliers)
        except GeowarpError:
            break
        matrix = fit.transform.matrix * fit.transform.side
    if fit is None or not beats_chance(model, fit.transform.matrix, src, dst, threshold):
        raise GeowarpError(
            f"No {model.name} transform fits more of these {len(src)} pairs to within "
            f"{threshold:.3g} than chance would. Check the pairs, add more, or raise the threshold."
        )
    return fit


def _require_enough(model: Model, src: Floats, dst: Floats) -> None:
    if len(src) < model.pairs_needed:
        raise GeowarpError(
            f"The {model.name} model needs at least {model.pairs_needed} "
            f"pair{'s' * (model.pairs_needed > 1)} of points, and has {len(src)}. "
            "Add pairs, or choose a simpler model."
        )
    require_general_position(src, model.pairs_needed, "source point")
    require_general_position(dst, model.pairs_needed, "destination point")


def _fit_inliers(model: Model, src: Floats, dst: Floats, inliers: NDArray[np.bool_]) -> Fit:
    _require_enough(model, src[inliers], dst[inliers])
    try:
        transform = Transform(model.fit(src[inliers], dst[inliers]))
    except (GeowarpError, np.linalg.LinAlgError):
        raise GeowarpError(
            f"The best {model.name} fit to these pairs flattens the picture. "
            "Check that each point is paired with the right partner."
        ) from None
    return Fit(transform.facing(src[inliers]), model.name, src, dst, inliers)
