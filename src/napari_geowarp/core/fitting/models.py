"""The transformation models, from translation to the thin-plate spline, and their names."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import checks
from ..errors import GeowarpError
from ..geometry.matrix_transform import Transform
from ..geometry.thin_plate_spline import MOST_PAIRS
from ..type_aliases import Floats
from . import matrix_solvers as solvers
from .degeneracy import require_distinct
from .leave_one_out import AffineLeaveOneOut, ProjectiveLeaveOneOut
from .model_interface import LeaveOneOut, Model, Solution
from .robust_refinement import robust_matrix
from .spline_outliers import robust_spline
from .spline_smoothing import cross_validated
from .spline_solver import SplineLeaveOneOut, SplineSystem, spline_residuals


class MatrixModel(Model):
    def solve_robustly(
        self, src: Floats, dst: Floats, threshold: float, smoothing: float | None
    ) -> Solution:
        return robust_matrix(self, src, dst, threshold, adapts=True)

    def residuals(self, transform: Any, src: Floats, dst: Floats) -> Floats:
        return solvers.distances(transform.matrix, src, dst)

    def _solve(self, src: Floats, dst: Floats, smoothing: float | None) -> tuple[Any, float | None]:
        try:
            return Transform(self.fit_matrix(src, dst)).facing(src), None
        except GeowarpError:
            raise np.linalg.LinAlgError from None


@dataclass(frozen=True)
class MomentModel(MatrixModel):
    """An affine model whose least-squares solution follows from the pairs' second moments."""

    linear_part: Callable[[Floats, Floats], Floats]
    is_affine = True

    def fit_minimal_samples(self, src: Floats, dst: Floats) -> Floats:
        usable = solvers.is_nondegenerate(src) & solvers.is_nondegenerate(dst)
        src_centres, dst_centres = src[usable].mean(axis=1), dst[usable].mean(axis=1)
        source, target = src[usable] - src_centres[:, None], dst[usable] - dst_centres[:, None]
        linear = self.linear_part(source.swapaxes(1, 2) @ source, target.swapaxes(1, 2) @ source)
        return solvers.affine_matrices(linear, src_centres, dst_centres)

    def leave_one_out(self, solution: Solution, src: Floats, dst: Floats) -> LeaveOneOut:
        return AffineLeaveOneOut(solution.transform, src, dst, self.linear_part)

    def fit_matrix(self, src: Floats, dst: Floats, weights: Floats | None = None) -> Floats:
        source, target, share, *centres = solvers.centred(src, dst, weights)
        linear = self.linear_part(share * source.T @ source, share * target.T @ source)
        return solvers.affine_matrices(linear, *centres)


class AffineModel(MomentModel):
    def fit_matrix(self, src: Floats, dst: Floats, weights: Floats | None = None) -> Floats:
        # Moments would square the rounding errors of points that are nearly on a line.
        return solvers.fit_affine(src, dst, weights)


class ProjectiveModel(MatrixModel):
    exists_in_3d = False

    def fit_minimal_samples(self, src: Floats, dst: Floats) -> Floats:
        return solvers.four_point_homographies(src, dst)

    def leave_one_out(self, solution: Solution, src: Floats, dst: Floats) -> LeaveOneOut:
        return ProjectiveLeaveOneOut(solution.transform, src, dst)

    def fit_matrix(self, src: Floats, dst: Floats, weights: Floats | None = None) -> Floats:
        return solvers.fit_homography(src, dst, weights)


class SplineModel(AffineModel):
    """The thin-plate spline: an affine transform plus a smooth deformation."""

    is_affine, is_deformable = False, True

    def solve_robustly(
        self, src: Floats, dst: Floats, threshold: float, smoothing: float | None
    ) -> Solution:
        found = robust_spline(self, src, dst, threshold)
        return found if smoothing is None else self.solve(src, dst, found.inliers, smoothing)

    def residuals(self, transform: Any, src: Floats, dst: Floats) -> Floats:
        return spline_residuals(transform, src, dst)

    def leave_one_out(self, solution: Solution, src: Floats, dst: Floats) -> LeaveOneOut:
        return SplineLeaveOneOut(SplineSystem(src, dst), solution.smoothing or 0)

    def require_pairs(self, src: Floats, dst: Floats) -> None:
        if len(src) > MOST_PAIRS:
            raise GeowarpError(
                f"A thin-plate spline takes at most {MOST_PAIRS:,} pairs, and there are "
                f"{len(src):,}. Keep fewer, spread over the image."
            )
        super().require_pairs(src, dst)

    def _solve(self, src: Floats, dst: Floats, smoothing: float | None) -> tuple[Any, float | None]:
        require_distinct(src, "source point")
        require_distinct(dst, "destination point")
        system = SplineSystem(src, dst)
        chosen = cross_validated(system) if smoothing is None else smoothing
        return system.solve(chosen), chosen


# For points of two axes and of three, from the simplest model to the most general.
MODELS: dict[int, tuple[Model, ...]] = {
    2: (
        MomentModel("translation", 1, 2, solvers.translation_part),
        MomentModel("rigid", 2, 3, solvers.rigid_part),
        MomentModel("similarity", 2, 4, solvers.similarity_part),
        AffineModel("affine", 3, 6, solvers.affine_part),
        ProjectiveModel("projective", 4, 8),
        SplineModel("thin-plate", 3, 6, solvers.affine_part),
    ),
    3: (
        MomentModel("translation", 1, 3, solvers.translation_part),
        MomentModel("rigid", 3, 6, solvers.rigid_part),
        MomentModel("similarity", 3, 7, solvers.similarity_part),
        AffineModel("affine", 4, 12, solvers.affine_part),
        SplineModel("thin-plate", 4, 12, solvers.affine_part),
    ),
}


def model_names(ndim: int = 2) -> list[str]:
    return [model.name for model in MODELS[ndim]]


def model_named(name: object, ndim: int = 2) -> Model:
    if ndim == 3 and not model_named(name).exists_in_3d:
        known = checks.join_words(map(repr, model_names(3)), "or")
        raise GeowarpError(
            f"The {name} model is a camera's view of a plane, and these points are in 3D. "
            f"Choose {known}."
        )
    names = model_names(ndim)
    return MODELS[ndim][names.index(checks.choice(name, "model", names))]


def with_fallbacks(name: str, ndim: int = 2) -> list[str]:
    """Return a model's name, then the simpler ones to use while the pairs do not determine it."""
    model = model_named(name, ndim)
    simpler = MODELS[ndim][: MODELS[ndim].index(model)]
    return [name, *(m.name for m in simpler[::-1] if m.pairs_needed <= model.pairs_needed)]
