"""A map fitted to pairs of points, and its errors."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from .. import progress
from ..errors import GeowarpError
from ..geometry.matrix_transform import Transform
from ..type_aliases import Bools, Floats
from .degeneracy import require_distinct, require_general_position
from .leave_one_out import MatricesWithout
from .models import THIN_PLATE, distances, matrix_model, pairs_needed
from .spline_smoothing import cross_validated
from .spline_solver import PlatesWithout, PlateSystem, plate_distances


@dataclass(frozen=True, eq=False)
class Fit:
    """A map fitted to pairs of points, and how well it fits them.

    Attributes
    ----------
    transform : Transform or ThinPlate
        Takes `src` towards `dst`.
    model : str
        The family that was fitted.
    src, dst : (N, 2) or (N, 3) arrays
        The pairs.
    inliers : (N,) array of bool
        The pairs that were used: all of them, unless the fit was robust.
    smoothing : float or None
        A thin plate's smoothing, as given or as chosen; None for the other models.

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
        """The distance from each mapped `src` point to its partner, in `dst` units."""
        if isinstance(self.transform, Transform):
            return distances(self.transform.matrix, self.src, self.dst)
        return plate_distances(self.transform, self.src, self.dst)

    @property
    def rmse(self) -> float:
        """The root mean square of the inliers' residuals."""
        return float(np.sqrt(np.mean(self.residuals[self.inliers] ** 2)))

    @cached_property
    def leave_one_out(self) -> Floats:
        """Each pair's residual under a fit made without it; NaN if the rest are too few."""
        errors, used, shortcut = (
            self.residuals.copy(),
            np.flatnonzero(self.inliers),
            self._shortcut(),
        )
        errors[used] = shortcut.errors()
        for index in used[~shortcut.holds].tolist():
            refit = fit_without(self, index)
            errors[index] = refit.residuals[index] if refit else np.nan
        return errors

    @cached_property
    def refits(self) -> dict[int, Fit | None]:
        """For each inlier, the fit to the others; None if they cannot fix the model."""
        shortcut = self._shortcut()
        return {
            index: replace(self, transform=shortcut.map(rank), inliers=_others(self, index))
            if shortcut.holds[rank]
            else fit_without(self, index)
            for rank, index in enumerate(np.flatnonzero(self.inliers).tolist())
        }

    def _shortcut(self) -> MatricesWithout | PlatesWithout:
        src, dst = self.src[self.inliers], self.dst[self.inliers]
        if self.model == THIN_PLATE:
            return PlatesWithout(PlateSystem(src, dst), self.smoothing or 0)
        return MatricesWithout(matrix_model(self.model, src.shape[1]), self.transform, src, dst)


def fit_inliers(
    model: str, src: Floats, dst: Floats, inliers: Bools, smoothing: float | None = None
) -> Fit:
    """Fit a model to some of the pairs. A thin plate with no `smoothing` given chooses its own."""
    source, target = src[inliers], dst[inliers]
    require_enough(model, source, target)
    try:
        if model == THIN_PLATE:
            require_distinct(source, "source point")
            require_distinct(target, "destination point")
            system = PlateSystem(source, target)
            chosen = cross_validated(system) if smoothing is None else smoothing
            return Fit(system.solve(chosen), model, src, dst, inliers, chosen)
        matrix = matrix_model(model, src.shape[1]).fit(source, target)
    except np.linalg.LinAlgError:
        raise _flattens(model) from None
    try:
        return Fit(Transform(matrix).facing(source), model, src, dst, inliers)
    except GeowarpError:
        raise _flattens(model) from None


def fit_without(fit: Fit, index: int) -> Fit | None:
    """Fit afresh without one pair; None if the others cannot fix the model."""
    progress.current().checkpoint()
    try:
        return fit_inliers(fit.model, fit.src, fit.dst, _others(fit, index), fit.smoothing)
    except GeowarpError:
        return None


def require_enough(model: str, src: Floats, dst: Floats) -> None:
    needed = pairs_needed(model, dst.shape[1])
    if len(src) < needed:
        raise GeowarpError(
            f"The {model} model needs at least {needed} pair{'s' * (needed > 1)} of points, "
            f"and has {len(src)}. Add pairs, or choose a simpler model."
        )
    require_general_position(src, needed, "source point")
    require_general_position(dst, needed, "destination point")


def _others(fit: Fit, index: int) -> Bools:
    others = fit.inliers.copy()
    others[index] = False
    return others


def _flattens(model: str) -> GeowarpError:
    return GeowarpError(
        f"The best {model} fit to these pairs flattens the image. "
        "Check that each point is paired with the right partner."
    )
