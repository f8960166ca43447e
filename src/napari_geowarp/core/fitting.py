"""Estimate a transform from pairs of points."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import checks
from .checks import Floats
from .degeneracy import require_general_position
from .errors import GeowarpError
from .models import MODELS, Model, distances
from .transform import Transform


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
        for index in np.flatnonzero(self.inliers):
            refit = self.without(int(index))
            errors[index] = refit.residuals[index] if refit else np.nan
        return errors

    def without(self, index: int) -> Fit | None:
        """Return the fit to the other inliers, or None if they cannot fix the model."""
        others = self.inliers.copy()
        others[index] = False
        try:
            return _fit_inliers(MODELS[self.model], self.src, self.dst, others)
        except GeowarpError:
            return None


def estimate(src: ArrayLike, dst: ArrayLike, model: str = "projective") -> Fit:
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

    Examples
    --------
    >>> fit = gw.estimate([(0, 0), (0, 4)], [(1, 1), (1, 9)], "similarity")
    >>> fit.transform([2, 2])
    array([5., 5.])
    """
    family = MODELS[checks.choice(model, "model", MODELS)]
    source, target = checks.pairs(src, dst)
    return _fit_inliers(family, source, target, np.ones(len(source), dtype=bool))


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
