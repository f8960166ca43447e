"""Find the points that a spline takes to given ones, and where it folds.

Far away a spline is all but affine, so it reaches every target. It reaches a target more
than once exactly where one of the solutions lies in a fold, which is where the Jacobian's
determinant has the opposite sign to the trend's.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .. import progress
from ..type_aliases import Bools, Floats, Indices
from .radial_basis import Spline, grid_points, homogeneous, nearest

# In the spline's own coordinates: a step that ends the search, the most that rounding can
# leave of one, and how far apart two solutions must be to count as different.
_SETTLED, _ROUNDING, _DISTINCT = 1e-10, 1e-7, 1e-5
_MOST_STEPS, _SMALLEST_SHARE = 60, 1e-3
_SAMPLES_PER_AXIS = {2: 72, 3: 22}
_NEIGHBOURS, _RESTARTS, _STARTS_IN_FOLDS = 3, 12, 4


class SplineSamples(NamedTuple):
    """Points that sample a spline. Around each, its values spread as far as `reaches`."""

    points: Floats
    values: Floats
    reaches: Floats
    is_folded: Bools


class Inversion:
    """The numerical inverse of a spline, by Newton's method from several starting points."""

    def __init__(self, spline: Spline) -> None:
        self.spline = spline
        self._orientation = np.sign(np.linalg.det(spline.trend[:-1]))

    def __call__(self, targets: Floats) -> Floats:
        """Return the one solution for each target; NaN if there are several, or none is found."""
        first, seconds = self.solutions(targets)
        first[np.isfinite(seconds[:, 0])] = np.nan
        return first

    def solutions(self, targets: Floats) -> tuple[Floats, Floats]:
        """Return a solution for each target, and one that shows it to be in a fold, or NaN."""
        first = self._solve(targets, homogeneous(targets) @ self._rough_inverse)
        lost = np.flatnonzero(np.isnan(first[:, 0]) & np.isfinite(targets).all(axis=1))
        samples = self.samples
        for starts in nearest(targets[lost], samples.values, _RESTARTS).T:
            still = np.isnan(first[lost, 0])
            first[lost[still]] = self._solve(targets[lost[still]], samples.points[starts[still]])
        seconds = self._seconds(targets, first)
        in_fold = np.isnan(seconds[:, 0]) & self._is_folded(self.spline.linearised(first)[1])
        seconds[in_fold] = first[in_fold]
        return first, seconds

    def _seconds(self, targets: Floats, first: Floats) -> Floats:
        """Look for a second solution for each target that lies near the image of a fold."""
        seconds, samples = np.full_like(first, np.nan), self.samples
        folded = np.flatnonzero(samples.is_folded)
        if not len(folded):
            return seconds
        in_folds = folded[nearest(targets, samples.values[folded], _STARTS_IN_FOLDS)]
        gaps = np.linalg.norm(targets[:, None] - samples.values[in_folds], axis=2)
        near = np.flatnonzero((gaps < samples.reaches[in_folds]).any(axis=1))
        anywhere = nearest(targets[near], samples.values, _RESTARTS)
        for starts in np.hstack([in_folds[near], anywhere]).T:
            is_open = np.isnan(seconds[near, 0])
            tried = near[is_open]
            found = self._solve(targets[tried], samples.points[starts[is_open]])
            differs = np.linalg.norm(found - first[tried], axis=1) > _DISTINCT
            seconds[tried[differs]] = found[differs]
        return seconds

    @cached_property
    def samples(self) -> SplineSamples:
        """A grid that thins out with distance, and points between neighbouring centres.

        A fold too small for the grid comes from centres that are close together.
        """
        centres = self.spline.centres
        ndim, middle = centres.shape[1], (centres.min(axis=0) + centres.max(axis=0)) / 2
        halves = np.maximum(np.ptp(centres, axis=0), np.ptp(centres, axis=0).max() / 4) / 2
        line = np.tan(np.linspace(-1.35, 1.35, _SAMPLES_PER_AXIS[ndim]))
        points = [middle + halves * grid_points([line] * ndim)]
        cells = [np.linalg.norm(halves * grid_points([np.gradient(line)] * ndim), axis=1)]
        for rank, others in enumerate(nearest(centres, centres, _NEIGHBOURS + 1).T[1:]):
            steps = centres[others] - centres
            # Between two close centres the spline may be steep, and then it folds behind them.
            for share in (0.4, 0, -0.3, -1) if rank == 0 else (0.4,):
                points.append(centres + share * steps)
                cells.append(2 * np.linalg.norm(steps, axis=1))
        values, jacobians = self.spline.linearised(np.vstack(points))
        # Near a crease the Jacobian understates how far the values spread.
        slopes = np.linalg.norm(jacobians, axis=(1, 2)) + np.linalg.norm(self.spline.trend[:-1])
        reaches = slopes * np.concatenate(cells)
        return SplineSamples(np.vstack(points), values, reaches, self._is_folded(jacobians))

    @cached_property
    def _rough_inverse(self) -> Floats:
        centres = self.spline.centres
        return np.asarray(np.linalg.lstsq(homogeneous(self.spline(centres)), centres, None)[0])

    def _is_folded(self, jacobians: Floats) -> Bools:
        result: Bools = np.linalg.det(jacobians) * self._orientation <= 0
        return result

    def _solve(self, targets: Floats, starts: Floats) -> Floats:
        return newton(lambda points, _: self.spline.linearised(points), targets, starts)


def newton(
    linearised: Callable[[Floats, Indices], tuple[Floats, Floats]], targets: Floats, starts: Floats
) -> Floats:
    """Solve by Newton's method, shortening the steps that do not help. NaN where it fails.

    `linearised` gives values and Jacobians at points, and is told which targets they are for.
    """
    solutions, points, steps = np.full_like(starts, np.nan), starts.copy(), np.zeros_like(starts)
    misses, shares = np.full(len(starts), np.inf), np.ones(len(starts))
    active = np.flatnonzero(np.isfinite(starts).all(axis=1))
    for _ in range(_MOST_STEPS):
        if not len(active):
            break
        progress.current().checkpoint()
        trials = points[active] + shares[active, None] * steps[active]
        values, jacobians = linearised(trials, active)
        errors = targets[active] - values
        sizes = np.linalg.norm(errors, axis=1)
        helps = (sizes < misses[active]) & (np.abs(np.linalg.det(jacobians)) > 1e-100)
        moved = active[helps]
        points[moved], misses[moved] = trials[helps], sizes[helps]
        steps[moved] = np.linalg.solve(jacobians[helps], errors[helps, :, None])[..., 0]
        shares[active] = np.minimum(shares[active] * np.where(helps, 2, 0.25), 1)
        lengths = np.abs(steps[active]).max(axis=1) / (1 + np.abs(points[active]).max(axis=1))
        is_solved = (lengths < np.where(helps, _SETTLED, _ROUNDING)) & (misses[active] < np.inf)
        solved = active[is_solved]
        solutions[solved] = points[solved] + steps[solved]
        active = active[~is_solved & (shares[active] > _SMALLEST_SHARE)]
    return solutions
