"""What matrix transforms and thin plates have in common."""

from __future__ import annotations

from typing import Protocol, TypeAlias

from numpy.typing import ArrayLike

from ..type_aliases import Bools, Floats
from .matrix_transform import Transform, as_transform
from .thin_plate_spline import ThinPlate


class CoordinateTransform(Protocol):
    """Takes input points to output points. Points are arrays of shape (..., ndim)."""

    @property
    def ndim(self) -> int: ...

    @property
    def is_affine(self) -> bool: ...

    @property
    def inverse(self) -> CoordinateTransform: ...

    def __call__(self, points: ArrayLike) -> Floats: ...

    def jacobians(self, points: ArrayLike) -> Floats:
        """Return how output axis i changes with input axis j, at ``[..., i, j]``."""

    def has_image(self, points: ArrayLike) -> Bools:
        """Return which points land in one place: not beyond a horizon, and not in a fold."""

    def facing(self, points: ArrayLike) -> CoordinateTransform:
        """Return the map that draws the side of any horizon that holds `points`."""

    def __matmul__(self, other: Transform) -> CoordinateTransform: ...

    def __rmatmul__(self, other: Transform) -> CoordinateTransform: ...


TransformLike: TypeAlias = CoordinateTransform | ArrayLike


def as_map(value: TransformLike) -> CoordinateTransform:
    """Accept a thin plate, or whatever can be a `Transform`."""
    return value if isinstance(value, ThinPlate) else as_transform(value, None)  # type: ignore[arg-type]
