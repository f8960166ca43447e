"""The matrix fitted without each pair in turn, for about the cost of one fit."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..geometry.matrix_transform import Transform, with_side
from ..geometry.radial_basis import homogeneous
from ..type_aliases import Bools, Floats
from .matrix_solvers import affine_matrices, dlt_equations, lengths, project

# A pair with more leverage than this may be all that keeps the others from being
# degenerate. Leverages add up to the number of parameters, so there are few such pairs.
_MOST_LEVERAGE = 0.45
# A homography's update is not exact, so this many of the largest are left to a fresh fit.
_LARGEST_UPDATES = 12
_NUDGE = 1e-6


class _MatrixLeaveOneOut:
    def __init__(self, fitted: Transform, src: Floats, dst: Floats) -> None:
        self._src, self._dst, self._side = src, dst, fitted.side
        self._matrices = np.tile(fitted.matrix, (len(src), 1, 1))
        self.is_valid = ~(has_leverage(src) | has_leverage(dst))

    def errors(self) -> Floats:
        return lengths(project(self._matrices, self._src[:, None])[:, 0] - self._dst)

    def transform_without(self, index: int) -> Transform:
        return with_side(self._matrices[index], self._side)


class AffineLeaveOneOut(_MatrixLeaveOneOut):
    """Subtracts each pair from the moments, which is exact."""

    def __init__(
        self,
        fitted: Transform,
        src: Floats,
        dst: Floats,
        linear_part: Callable[[Floats, Floats], Floats],
    ) -> None:
        super().__init__(fitted, src, dst)
        if not self.is_valid.any():
            return
        count, kept = len(src), np.flatnonzero(self.is_valid)
        source, target = src - src.mean(axis=0), dst - dst.mean(axis=0)
        spread, cross = (
            side.T @ source - count / (count - 1) * side[kept, :, None] * source[kept, None]
            for side in (source, target)
        )
        linear = linear_part(spread, cross)
        self._matrices[kept] = affine_matrices(
            linear,
            src.mean(axis=0) - source[kept] / (count - 1),
            dst.mean(axis=0) - target[kept] / (count - 1),
        )
        sizes = np.linalg.svd(linear, compute_uv=False)
        self.is_valid[kept] = sizes[:, -1] > 1e-12 * sizes[:, 0]  # the others flatten the image


class ProjectiveLeaveOneOut(_MatrixLeaveOneOut):
    """Takes one step of Chebyshev's method, which is Newton's with a second-order term."""

    def __init__(self, fitted: Transform, src: Floats, dst: Floats) -> None:
        super().__init__(fitted, src, dst)
        if not self.is_valid.any():
            return
        before, after = (
            affine_matrices(np.eye(2) / (p - p.mean(axis=0)).std(), p.mean(axis=0), np.zeros(2))
            for p in (self._src, self._dst)
        )
        src, dst = project(before, self._src), project(after, self._dst)
        matrix = after @ fitted.matrix @ np.linalg.inv(before)
        matrix /= np.linalg.norm(matrix)
        gradients, normals, hessians = _derivatives(matrix, src, dst)
        gradient, hessian = gradients.sum(axis=0), hessians.sum(axis=0)
        pin = len(src) * np.outer(matrix, matrix)  # the matrix's scale is free
        leverages = (normals * np.linalg.pinv(normals.sum(axis=0) + pin)).sum(axis=(1, 2))
        kept = np.flatnonzero(self.is_valid & (leverages < 2 * _MOST_LEVERAGE))
        inverses = np.linalg.inv(hessian + pin - hessians[kept])
        steps = np.einsum("nij,nj->ni", inverses, gradients[kept] - gradient)
        # What is left of the gradient after each step: all pairs' from a Taylor series,
        # which they share, less the one pair's own.
        nudged = matrix + _NUDGE * np.eye(9).reshape(9, 3, 3)
        third = np.array([_derivatives(m, src, dst)[2].sum(axis=0) - hessian for m in nudged])
        left = (
            gradient
            + steps @ hessian
            + np.einsum("ijk,ni,nk->nj", third / _NUDGE, steps, steps) / 2
        )
        left -= _derivatives(matrix + steps.reshape(-1, 3, 3), src[kept], dst[kept])[0]
        steps -= np.einsum("nij,nj->ni", inverses, left)
        self._matrices[kept] = np.linalg.inv(after) @ (matrix + steps.reshape(-1, 3, 3)) @ before
        self.is_valid[:] = False
        self.is_valid[kept[np.argsort(-lengths(steps))[_LARGEST_UPDATES:]]] = True


def _derivatives(matrices: Floats, src: Floats, dst: Floats) -> tuple[Floats, Floats, Floats]:
    """Differentiate half of each pair's squared distance by a homography's nine entries.

    Return the gradients, the Gauss–Newton part of the Hessians, and the Hessians.
    """
    mapped = (matrices @ homogeneous(src)[..., None])[..., 0]
    scaled, landings = homogeneous(src) / mapped[:, 2:], mapped[:, :2] / mapped[:, 2:]
    slopes = dlt_equations(scaled, landings).reshape(-1, 2, 9)
    gradients = np.einsum("nij,ni->nj", slopes, landings - dst)
    curving = gradients[:, :, None] * np.pad(scaled, ((0, 0), (6, 0)))[:, None]
    normals = slopes.swapaxes(1, 2) @ slopes
    return gradients, normals, normals - curving - curving.swapaxes(1, 2)


def has_leverage(points: Floats, most: float = _MOST_LEVERAGE) -> Bools:
    """Return which points have more leverage than `most` on an affine fit."""
    basis = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)[0]
    result: Bools = (basis**2).sum(axis=1) + 1 / len(points) > most
    return result
