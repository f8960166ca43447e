"""What every transformation model provides: its size, its solvers and its errors."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np

from ..errors import GeowarpError
from ..type_aliases import Bools, Floats
from .degeneracy import require_general_position


class Solution(NamedTuple):
    transform: Any
    inliers: Bools
    smoothing: float | None = None


class LeaveOneOut(Protocol):
    """The fit without each pair in turn, computed by updating the fit to all of them."""

    is_valid: Bools
    """False for a pair that matters too much for an update, and needs a fresh fit."""

    def errors(self) -> Floats: ...

    def transform_without(self, index: int) -> Any: ...


@dataclass(frozen=True)
class Model(ABC):
    """A family of transforms, such as all rigid ones of the plane.

    For a thin-plate spline, `parameters` and the methods that return matrices describe its
    affine part.
    """

    name: str
    pairs_needed: int
    parameters: int
    is_affine: ClassVar[bool] = False
    is_deformable: ClassVar[bool] = False
    """Whether it can pass through any number of pairs, and so takes a smoothing."""
    exists_in_3d: ClassVar[bool] = True

    @abstractmethod
    def fit_matrix(self, src: Floats, dst: Floats, weights: Floats | None = None) -> Floats:
        """Return the matrix that minimises the weighted squared distances in `dst`."""

    @abstractmethod
    def fit_minimal_samples(self, src: Floats, dst: Floats) -> Floats:
        """Return a matrix for each sample of (samples, pairs needed, ndim) that determines one."""

    @abstractmethod
    def solve_robustly(
        self, src: Floats, dst: Floats, threshold: float, smoothing: float | None
    ) -> Solution:
        """Find the inliers, and fit them."""

    @abstractmethod
    def residuals(self, transform: Any, src: Floats, dst: Floats) -> Floats: ...

    @abstractmethod
    def leave_one_out(self, solution: Solution, src: Floats, dst: Floats) -> LeaveOneOut:
        """`src` and `dst` hold only the inliers."""

    @abstractmethod
    def _solve(self, src: Floats, dst: Floats, smoothing: float | None) -> tuple[Any, float | None]:
        """Return the transform and its smoothing, or raise a LinAlgError if it is singular."""

    def solve(
        self, src: Floats, dst: Floats, inliers: Bools, smoothing: float | None = None
    ) -> Solution:
        """Fit the inliers. A spline that is given no `smoothing` chooses its own."""
        self.require_pairs(src[inliers], dst[inliers])
        try:
            transform, smoothing = self._solve(src[inliers], dst[inliers], smoothing)
        except np.linalg.LinAlgError:
            raise GeowarpError(
                f"The best {self.name} fit to these pairs flattens the image. "
                "Check that each point is paired with the right partner."
            ) from None
        return Solution(transform, inliers, smoothing)

    def require_pairs(self, src: Floats, dst: Floats) -> None:
        """Refuse pairs that are too few, or so placed that they do not determine a transform."""
        needed = self.pairs_needed
        if len(src) < needed:
            raise GeowarpError(
                f"The {self.name} model needs at least {needed} pair{'s' * (needed > 1)} of "
                f"points, and has {len(src)}. Add pairs, or choose a simpler model."
            )
        require_general_position(src, needed, "source point")
        require_general_position(dst, needed, "destination point")
