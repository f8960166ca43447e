"""Projective transforms of the plane, in (row, column)."""

from __future__ import annotations

import itertools
import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from .. import checks
from ..aliases import Floats
from ..errors import GeowarpError

_SWAP_AXES = np.ix_([1, 0, 2], [1, 0, 2])
_QUARTER_TURNS = ((1.0, 0.0), (0.0, 1.0), (-1.0, 0.0), (0.0, -1.0))


class Transform:
    """An immutable map from input points to output points, both (row, column).

    Parameters
    ----------
    matrix : array-like
        A 3×3 matrix that multiplies the column ``(row, column, 1)``, or the
        first two rows of an affine one.

    Examples
    --------
    >>> double = gw.Transform.scaling(2)
    >>> move = gw.Transform.translation(10, 0)
    >>> (move @ double)([1, 2])  # the right-hand one acts first
    array([12.,  4.])
    >>> move.inverse([10, 0])
    array([0., 0.])
    """

    __slots__ = ("_matrix", "_side")
    # Makes ``array @ transform`` an error instead of a bare array.
    __array_ufunc__ = None

    def __init__(self, matrix: ArrayLike | Transform) -> None:
        self._matrix: Floats = _checked_matrix(matrix)
        self._side: int = matrix.side if isinstance(matrix, Transform) else 0
        if self.is_affine:
            self._side = int(np.sign(self._matrix[2, 2]))

    @classmethod
    def from_xy(cls, matrix: ArrayLike) -> Transform:
        """Return the transform of an (x, y) matrix, as OpenCV and scikit-image use."""
        return cls(_checked_matrix(matrix)[_SWAP_AXES])

    @classmethod
    def translation(cls, rows: float = 0, columns: float = 0) -> Transform:
        """Return a move down by `rows` and right by `columns`."""
        down, right = checks.point((rows, columns), "translation")
        return cls([[1, 0, down], [0, 1, right]])

    @classmethod
    def scaling(
        cls, rows: float, columns: float | None = None, *, center: ArrayLike = (0, 0)
    ) -> Transform:
        """Return a scaling about `center`. A negative factor flips its axis."""
        down = checks.number(rows, "factor")
        across = down if columns is None else checks.number(columns, "factor")
        if down == 0 or across == 0:
            raise GeowarpError("A scale factor of zero would flatten the picture to a line.")
        return cls._about([[down, 0], [0, across]], center)

    @classmethod
    def shear(cls, rows: float = 0, columns: float = 0, *, center: ArrayLike = (0, 0)) -> Transform:
        """Return a shear: row gains ``rows·column``, and column gains ``columns·row``."""
        down, right = checks.point((rows, columns), "shear")
        return cls._about([[1, down], [right, 1]], center)

    @classmethod
    def rotation(cls, degrees: float, center: ArrayLike = (0, 0)) -> Transform:
        """Return a turn about `center`, counter-clockwise as seen on screen."""
        angle = math.fmod(checks.number(degrees, "angle"), 360)
        if angle % 90 == 0:  # cos(π/2) is not zero in floating point
            cos, sin = _QUARTER_TURNS[int(angle // 90) % 4]
        else:
            cos, sin = math.cos(math.radians(angle)), math.sin(math.radians(angle))
        return cls._about([[cos, -sin], [sin, cos]], center)

    @classmethod
    def _about(cls, linear: ArrayLike, center: ArrayLike) -> Transform:
        fixed = np.array(checks.point(center, "center"))
        return cls(np.column_stack([linear, fixed - np.asarray(linear) @ fixed]))

    @property
    def matrix(self) -> Floats:
        """The read-only 3×3 matrix, in (row, column)."""
        return self._matrix

    @property
    def is_affine(self) -> bool:
        """Whether parallel lines stay parallel."""
        return not self._matrix[2, :2].any()

    @property
    def side(self) -> int:
        """The sign of the divisor on the side of the horizon that is drawn; 0 if open."""
        return self._side

    @property
    def inverse(self) -> Transform:
        """The transform that undoes this one."""
        inverse = np.linalg.inv(self._matrix)
        if self.is_affine:
            inverse[2, :2] = 0
        return with_side(inverse, self._side)

    def facing(self, points: ArrayLike) -> Transform:
        """Return this transform, set to draw the side of the horizon that holds `points`."""
        inputs = checks.points(np.atleast_2d(points), "points")
        divisors = inputs @ self._matrix[2, :2] + self._matrix[2, 2]
        votes = np.sign(divisors).sum() or divisors.sum()
        return with_side(self._matrix, int(np.sign(votes)))

    def to_xy(self) -> Floats:
        """Return the matrix in (x, y), for OpenCV or scikit-image."""
        return self._matrix[_SWAP_AXES]

    def __call__(self, points: ArrayLike) -> Floats:
        """Map one (row, column) point, or any array of them."""
        inputs = checks.floats(points, "points")
        if inputs.shape[-1:] != (2,):
            raise GeowarpError(
                f"Points must be (row, column) pairs, not an array of shape {inputs.shape}."
            )
        with np.errstate(all="ignore"):  # a point on the horizon goes to infinity
            mapped = inputs @ self._matrix[:, :2].T + self._matrix[:, 2]
            return mapped[..., :2] / mapped[..., 2:]

    def __matmul__(self, other: Transform) -> Transform:
        if not isinstance(other, Transform):
            return NotImplemented
        return with_side(self._matrix @ other._matrix, self._side * other._side)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self._matrix, dtype=dtype)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Transform):
            return NotImplemented
        return bool((self._matrix == other._matrix).all())

    def __hash__(self) -> int:
        return hash(tuple(self._matrix.flat))

    def __reduce__(self) -> tuple[Any, ...]:
        return with_side, (self._matrix, self._side)

    def __repr__(self) -> str:
        return f"Transform({self._matrix.tolist()})"


TransformLike: TypeAlias = Transform | ArrayLike


def with_side(matrix: ArrayLike, side: int) -> Transform:
    """Return the transform of `matrix` that draws the side whose divisor has this sign."""
    transform = Transform(matrix)
    if not transform.is_affine:
        transform._side = side
    return transform


def as_transform(value: TransformLike) -> Transform:
    """Accept a Transform, a matrix in (row, column), or a scikit-image transform."""
    if isinstance(value, Transform):
        return value
    if not _is_from_skimage(value):
        return Transform(value)
    kinds = {kind.__name__ for kind in type(value).__mro__}
    if "ProjectiveTransform" not in kinds:
        raise GeowarpError(
            f"A {type(value).__name__} is not a matrix transform of the plane. "
            "Use a projective, affine, similarity or Euclidean one."
        )
    return Transform.from_xy(np.asarray(value))


def _is_from_skimage(value: object) -> bool:
    return any(kind.__module__.startswith("skimage.") for kind in type(value).__mro__)


def _checked_matrix(value: ArrayLike) -> Floats:
    matrix = checks.floats(value, "matrix") + 0.0  # adding zero turns -0.0 into 0.0
    if matrix.shape == (2, 3):
        matrix = np.vstack([matrix, [0, 0, 1]])
    if matrix.shape != (3, 3):
        raise GeowarpError(f"The matrix must be 3×3 or 2×3, not of shape {matrix.shape}.")
    if not np.isfinite(matrix).all():
        raise GeowarpError(f"The matrix holds NaN or infinity: {matrix.tolist()}.")
    if _is_singular(matrix):
        raise GeowarpError(
            f"The matrix {matrix.tolist()} is singular: it flattens the picture to a line "
            "or a point, so it has no inverse."
        )
    matrix.flags.writeable = False
    return matrix


def _is_singular(matrix: Floats) -> bool:
    # The determinant is judged against its own terms, not against a fixed
    # threshold, so that units do not matter: map coordinates and nanometres pass.
    rows = (matrix / (np.abs(matrix).max() or 1)).tolist()
    terms = [
        sign * rows[0][i] * rows[1][j] * rows[2][k]
        for sign, (i, j, k) in zip(
            (1, -1, -1, 1, 1, -1), itertools.permutations(range(3)), strict=True
        )
    ]
    return bool(abs(math.fsum(terms)) <= 1e-15 * sum(map(abs, terms)))
