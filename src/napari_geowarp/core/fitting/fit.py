"""A transform fitted to pairs of points, and its errors."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from .. import progress
from ..errors import GeowarpError
from ..geometry.matrix_transform import Transform
from ..type_aliases import Bools, Floats
from .model_interface import LeaveOneOut, Model, Solution
from .models import model_named


@dataclass(frozen=True, eq=False)
class Fit:
    """A transform fitted to pairs of points, and how well it fits them. `estimate` returns one.

    Parameters
    ----------
    transform : Transform or ThinPlate
        Takes `src` towards `dst`.
    model : str
        The name of the model that was fitted.
    src, dst : (N, 2) or (N, 3) arrays
        The pairs.
    inliers : (N,) array of bool
        The pairs that were used: all of them, unless the fit was robust.
    smoothing : float or None
        A thin-plate spline's smoothing, as given or as chosen; None for the other models.

    Attributes
    ----------
    residuals : (N,) array
        The distance from each transformed `src` point to its partner, in `dst` units.
    rmse : float
        The root mean square of the inliers' residuals: the fiducial registration error.
    leave_one_out : (N,) array
        Each pair's residual under a fit made without it. This estimates the error at points
        that were not picked, the target registration error, which `rmse` understates [1]_.
    refits : dict of int to Fit or None
        For each inlier, the fit to the others.

    References
    ----------
    .. [1] J. M. Fitzpatrick, J. B. West and C. R. Maurer, "Predicting error in rigid-body
           point-based registration", IEEE Transactions on Medical Imaging 17(5), 1998.

    Examples
    --------
    >>> fit = gw.estimate([(0, 0), (0, 9)], [(1, 0), (3, 9)], "translation")
    >>> fit.residuals, fit.rmse, fit.leave_one_out
    (array([1., 1.]), 1.0, array([2., 2.]))
    """

    transform: Transform | Any  # or a ThinPlate, which only a caller who asked for one meets
    model: str
    src: Floats = field(repr=False)
    dst: Floats = field(repr=False)
    inliers: Bools = field(repr=False)
    smoothing: float | None = None

    @cached_property
    def residuals(self) -> Floats:
        """The distance from each transformed `src` point to its partner, in `dst` units."""
        return model_of(self).residuals(self.transform, self.src, self.dst)

    @property
    def rmse(self) -> float:
        """The root mean square of the inliers' residuals."""
        return float(np.sqrt(np.mean(self.residuals[self.inliers] ** 2)))

    @cached_property
    def leave_one_out(self) -> Floats:
        """Each pair's residual under a fit made without it; NaN if the rest are too few."""
        errors, used, updates = self.residuals.copy(), np.flatnonzero(self.inliers), self._updates()
        errors[used] = updates.errors()
        for index in used[~updates.is_valid].tolist():
            refit = fit_without(self, index)
            errors[index] = refit.residuals[index] if refit else np.nan
        return errors

    @cached_property
    def refits(self) -> dict[int, Fit | None]:
        """For each inlier, the fit to the others; None if they do not determine the model."""
        updates = self._updates()
        return {
            i: replace(self, transform=updates.transform_without(rank), inliers=_others(self, i))
            if updates.is_valid[rank]
            else fit_without(self, i)
            for rank, i in enumerate(np.flatnonzero(self.inliers).tolist())
        }

    def _updates(self) -> LeaveOneOut:
        solution = Solution(self.transform, self.inliers, self.smoothing)
        src, dst = self.src[self.inliers], self.dst[self.inliers]
        return model_of(self).leave_one_out(solution, src, dst)


def model_of(fit: Fit) -> Model:
    return model_named(fit.model, fit.src.shape[1])


def errors_at(fit: Fit, src: Floats, dst: Floats) -> Floats:
    """Return a fit's errors at check points, which are pairs that it was not fitted to."""
    return model_of(fit).residuals(fit.transform, src, dst)


def fit_without(fit: Fit, index: int) -> Fit | None:
    """Fit afresh without one pair; None if the others do not determine the model."""
    progress.current().checkpoint()
    try:
        solution = model_of(fit).solve(fit.src, fit.dst, _others(fit, index), fit.smoothing)
    except GeowarpError:
        return None
    return replace(fit, **solution._asdict())


def _others(fit: Fit, index: int) -> Bools:
    others = fit.inliers.copy()
    others[index] = False
    return others
