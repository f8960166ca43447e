"""Solve for a thin-plate spline, and for the spline without each pair in turn."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ..geometry.matrix_transform import affine
from ..geometry.radial_basis import Spline, homogeneous, kernel, squared_distances
from ..geometry.spline_inverse import Inversion, newton
from ..geometry.thin_plate_spline import ThinPlate
from ..type_aliases import Floats, Indices
from .leave_one_out import has_leverage
from .matrix_solvers import lengths

# Without a pair of this leverage, the others may lie on a line or in a plane.
_INDISPENSABLE = 1 - 1e-6


class SplineSystem:
    """The equations of a spline from `dst` to `src`, with both brought to about unit size."""

    def __init__(self, src: Floats, dst: Floats) -> None:
        self.values, src_middle, src_size = _normalised(src)
        self.centres, dst_middle, self.dst_size = _normalised(dst)
        self.to_dst_unit = float(self.dst_size * self.centres.std() / self.values.std())
        unit = np.eye(src.shape[1])
        self._enter = affine(unit / self.dst_size, -dst_middle / self.dst_size)
        self._leave = affine(unit * src_size, src_middle)
        self.kernels, farthest = np.empty((len(dst), len(dst))), np.empty(len(dst))
        for block, squares in squared_distances(self.centres, self.centres):
            self.kernels[block], farthest[block] = kernel(squares), squares.max(axis=1)
        np.fill_diagonal(self.kernels, 0)
        # A smoothing is for points whose farthest two are 1 apart. That frees it of the
        # unit and of any rotation, and leaving out another point does not change its meaning.
        self.smoothing_unit = float(farthest.max())
        self.sets_unit = np.isin(np.arange(len(dst)), np.argsort(-farthest)[:2])
        self.is_indispensable = has_leverage(src, _INDISPENSABLE) | has_leverage(
            dst, _INDISPENSABLE
        )

    def solve(self, smoothing: float) -> ThinPlate:
        ndim = self.values.shape[1]
        sides = np.vstack([self.values, np.zeros((ndim + 1, ndim))])
        return self.spline(np.asarray(np.linalg.solve(self._equations(smoothing), sides)))

    def responses(self, smoothing: float) -> Floats:
        """Return the matrix that takes the values to the weights, with the trend below them."""
        return np.asarray(np.linalg.inv(self._equations(smoothing)))[:, : len(self.values)]

    def spline(self, coefficients: Floats) -> ThinPlate:
        weights, trend = np.split(np.ascontiguousarray(coefficients), [len(self.values)])
        if not np.isfinite(coefficients).all():
            raise np.linalg.LinAlgError
        return ThinPlate(self._enter, Inversion(Spline(self.centres, weights, trend)), self._leave)

    def _equations(self, smoothing: float) -> Floats:
        trend, diagonal = homogeneous(self.centres), np.arange(len(self.centres))
        equations = np.block([[self.kernels, trend], [trend.T, np.zeros((trend.shape[1],) * 2)]])
        equations[diagonal, diagonal] = smoothing * self.smoothing_unit
        return equations


class SplineLeaveOneOut:
    """Leaving a pair out is the same as moving its value to where its weight becomes zero.

    That move is its weight over its own response (Rippa's formula).
    """

    def __init__(self, system: SplineSystem, smoothing: float) -> None:
        self._system, self._responses = system, system.responses(smoothing)
        self._coefficients = self._responses @ system.values
        self.is_valid = ~(system.is_indispensable | (system.sets_unit & (smoothing > 0)))
        own = np.where(system.is_indispensable, np.inf, self._responses.diagonal())
        self._moves = self._coefficients[: len(own)] / own[:, None]

    def errors(self) -> Floats:
        system = self._system
        return system.dst_size * _inverse_errors(self._linearised, system.values, system.centres)

    def transform_without(self, index: int) -> ThinPlate:
        change = np.outer(self._responses[:, index], self._moves[index])
        return self._system.spline(self._coefficients - change)

    def _linearised(self, points: Floats, indices: Indices) -> tuple[Floats, Floats]:
        """Return the value and the Jacobian at each point of the spline without its own pair."""
        centres, count = self._system.centres, len(self._system.centres)
        values, jacobians = Spline(centres, *np.split(self._coefficients, [count])).linearised(
            points
        )
        for block, squares in squared_distances(points, centres):
            weights, trends = np.split(self._responses[:, indices[block]].T, [count], axis=1)
            here, moves = points[block], self._moves[indices[block]]
            heights = (kernel(squares) * weights).sum(axis=1) + (homogeneous(here) * trends).sum(
                axis=1
            )
            pulls = (np.log(squares) + 1) * weights
            slopes = pulls.sum(axis=1, keepdims=True) * here - pulls @ centres + trends[:, :-1]
            values[block] -= heights[:, None] * moves
            jacobians[block] -= moves[:, :, None] * slopes[:, None]
        return values, jacobians


def spline_residuals(spline: ThinPlate, src: Floats, dst: Floats) -> Floats:
    """Return how far each `src` point lands from its partner, even if it lands in a fold."""
    formula = spline.inverse
    (values, src_middle, src_size), (starts, dst_middle, dst_size) = map(_normalised, (src, dst))

    def linearised(points: Floats, _: Indices) -> tuple[Floats, Floats]:
        at = points * dst_size + dst_middle
        return (formula(at) - src_middle) / src_size, formula.jacobians(at) * dst_size / src_size

    return dst_size * _inverse_errors(linearised, values, starts)


def _inverse_errors(
    linearised: Callable[[Floats, Indices], tuple[Floats, Floats]], values: Floats, centres: Floats
) -> Floats:
    """Return the distance from each centre to the point where the spline has its value."""
    errors = lengths(newton(linearised, values, centres) - centres)
    # Where a fold is in the way, the error in the source is brought to the destination's scale.
    lost = np.flatnonzero(np.isnan(errors))
    zoom = np.linalg.norm(centres) / np.linalg.norm(values)
    errors[lost] = zoom * lengths(linearised(centres[lost], lost)[0] - values[lost])
    return errors


def _normalised(points: Floats) -> tuple[Floats, Floats, float]:
    """Return points of about unit size, with the middle and the size that were taken off."""
    middle = points.mean(axis=0)
    # Dividing by a power of two rounds nothing, which keeps far-off points precise.
    size = math.ldexp(1, math.frexp(np.abs(points - middle).max())[1])
    return (points - middle) / size, middle, size
