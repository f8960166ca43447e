"""Matrix transforms: projective ones of the plane, and affine ones of a volume."""

from __future__ import annotations

from typing import Any, TypeAlias, overload

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from .. import checks
from ..errors import GeowarpError
from ..type_aliases import Bools, Floats
from .coordinate_transform import CoordinateTransform
from .matrices import axes_reversed, checked_matrix, stretch, turn


class Transform(CoordinateTransform):
    """An immutable map from input points to output points, both (row, column).

    Parameters
    ----------
    matrix : array-like
        A 3×3 matrix that multiplies the column ``(row, column, 1)``, or the
        first two rows of an affine one. For a volume, an affine 4×4 matrix that
        multiplies ``(plane, row, column, 1)``, or its first three rows.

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

    def __init__(self, matrix: ArrayLike | Transform) -> None:
        self._matrix: Floats = checked_matrix(matrix)
        self._side: int = matrix.side if isinstance(matrix, Transform) else 0
        if self.is_affine:
            self._side = int(np.sign(self._matrix[-1, -1]))

    @classmethod
    def from_xy(cls, matrix: ArrayLike) -> Transform:
        """Return the transform of an (x, y) or (x, y, z) matrix, as OpenCV uses."""
        return cls(axes_reversed(checked_matrix(matrix)))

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
        return cls._about(stretch(rows, rows if columns is None else columns), center)

    @classmethod
    def shear(cls, rows: float = 0, columns: float = 0, *, center: ArrayLike = (0, 0)) -> Transform:
        """Return a shear: row gains ``rows·column``, and column gains ``columns·row``."""
        down, right = checks.point((rows, columns), "shear")
        return cls._about([[1, down], [right, 1]], center)

    @classmethod
    def rotation(cls, degrees: float, center: ArrayLike = (0, 0)) -> Transform:
        """Return a turn about `center`, counter-clockwise as seen on screen."""
        return cls._about(turn(degrees), center)

    @classmethod
    def translation_3d(cls, planes: float = 0, rows: float = 0, columns: float = 0) -> Transform:
        """Return a move of a volume along its three axes."""
        return shift_by(checks.point((planes, rows, columns), "translation", 3))

    @classmethod
    def scaling_3d(
        cls, planes: float, rows: float, columns: float, *, center: ArrayLike = (0, 0, 0)
    ) -> Transform:
        """Return a scaling of a volume about `center`. A negative factor flips its axis."""
        return cls._about(stretch(planes, rows, columns), center)

    @classmethod
    def shear_3d(
        cls,
        rows_by_plane: float = 0,
        columns_by_plane: float = 0,
        columns_by_row: float = 0,
        *,
        center: ArrayLike = (0, 0, 0),
    ) -> Transform:
        """Return a shear of a volume: row gains ``rows_by_plane·plane``, and so on.

        Examples
        --------
        >>> gw.Transform.shear_3d(columns_by_plane=2)([3, 0, 1])  # deskews a stack
        array([3., 0., 7.])
        """
        linear = np.eye(3)
        shears = rows_by_plane, columns_by_plane, columns_by_row
        linear[np.tril_indices(3, -1)] = [checks.number(shear, "shear") for shear in shears]
        return cls._about(linear, center)

    @classmethod
    def rotation_3d(
        cls,
        about_planes: float = 0,
        about_rows: float = 0,
        about_columns: float = 0,
        *,
        center: ArrayLike = (0, 0, 0),
    ) -> Transform:
        """Return three turns of a volume, in degrees, about its fixed axes in this order.

        The first turns each plane as `rotation` does, which takes the row axis toward
        the column axis. The second takes columns toward planes, and the third planes
        toward rows.

        Examples
        --------
        >>> gw.Transform.rotation_3d(about_columns=90)([1, 0, 0])
        array([0., 1., 0.])
        """
        linear = np.eye(3)
        for axis, degrees in enumerate((about_planes, about_rows, about_columns)):
            turned = [(axis + 1) % 3, (axis + 2) % 3]
            linear[turned] = turn(degrees) @ linear[turned]
        return cls._about(linear, center)

    @classmethod
    def _about(cls, linear: ArrayLike, center: ArrayLike) -> Transform:
        matrix = np.asarray(linear)
        fixed = np.array(checks.point(center, "center", len(matrix)))
        return cls(np.column_stack([matrix, fixed - matrix @ fixed]))

    @property
    def matrix(self) -> Floats:
        """The read-only matrix: 3×3 in (row, column), or 4×4 in (plane, row, column)."""
        return self._matrix

    @property
    def ndim(self) -> int:
        """How many coordinates a point has: 2 or 3."""
        return len(self._matrix) - 1

    @property
    def is_affine(self) -> bool:
        """Whether parallel lines stay parallel."""
        return not self._matrix[-1, :-1].any()

    @property
    def is_smooth(self) -> bool:
        return True

    @property
    def undefined_where(self) -> str:
        return "beyond the horizon"

    @property
    def side(self) -> int:
        """The sign of the divisor on the side of the horizon that is drawn; 0 if open."""
        return self._side

    @property
    def inverse(self) -> Transform:
        """The transform that undoes this one."""
        inverse = np.linalg.inv(self._matrix)
        if self.is_affine:
            inverse[-1, :-1] = 0
        return with_side(inverse, self._side)

    def facing(self, points: ArrayLike) -> Transform:
        """Return this transform, set to draw the side of the horizon that holds `points`."""
        divisors = self._divisors(checks.points(np.atleast_2d(points), "points", ndim=self.ndim))
        votes = np.sign(divisors).sum() or divisors.sum()
        return with_side(self._matrix, int(np.sign(votes)))

    def has_image(self, points: ArrayLike) -> Bools:
        """Return which points are drawn: those on this transform's side of the horizon."""
        divisors = self._divisors(checks.coordinates(points, self.ndim))
        return (divisors * self._side if self._side else np.abs(divisors)) > 0

    def apply_where_defined(self, points: ArrayLike) -> Floats:
        return np.where(self.has_image(points)[..., None], self(points), np.nan)

    def stays_finite(self, points: Floats) -> bool:
        return bool(abs(np.sign(self._divisors(points)).sum()) == len(points))

    def as_matrix(self) -> Transform:
        return self

    def serialize(self) -> dict[str, Any]:
        if not self._side:
            return {"matrix": self._matrix.tolist(), "both_sides": True}
        # The sign is chosen so that the side with a positive divisor is drawn.
        return {"matrix": (self._matrix * self._side + 0.0).tolist()}

    def as_python(self) -> str:
        return f"gw.{self!r}"

    def jacobians(self, points: ArrayLike) -> Floats:
        """Return the matrix that maps small steps from each point; infinite on the horizon."""
        inputs = checks.coordinates(points, self.ndim)
        with np.errstate(all="ignore"):
            change = self._matrix[:-1, :-1] - self(inputs)[..., None] * self._matrix[-1, :-1]
            return change / self._divisors(inputs)[..., None, None]

    def _divisors(self, points: Floats) -> Floats:
        return np.asarray(points @ self._matrix[-1, :-1] + self._matrix[-1, -1])

    def to_xy(self) -> Floats:
        """Return the matrix in (x, y), for OpenCV or scikit-image; a volume's in (x, y, z)."""
        return axes_reversed(self._matrix)

    def __call__(self, points: ArrayLike) -> Floats:
        """Map one point, or any array of them."""
        inputs = checks.coordinates(points, self.ndim)
        with np.errstate(all="ignore"):  # a point on the horizon goes to infinity
            mapped = inputs @ self._matrix[:, :-1].T + self._matrix[:, -1]
            return mapped[..., :-1] / mapped[..., -1:]

    def _merged(self, other: CoordinateTransform, other_first: bool) -> Transform | None:
        if not (other_first and (first := other.as_matrix())):
            return None
        return with_side(self._matrix @ first._matrix, self._side * first._side)

    @overload
    def __matmul__(self, other: Transform) -> Transform: ...
    @overload
    def __matmul__(self, other: object) -> CoordinateTransform: ...
    def __matmul__(self, other: Any) -> Any:
        # An outside object that knows how to take a matrix keeps its own kind.
        if not isinstance(other, CoordinateTransform) and callable(other):
            own = getattr(other, "__rmatmul__", lambda _: NotImplemented)(self)
            if own is not NotImplemented:
                return own
        return super().__matmul__(other)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self._matrix, dtype=dtype)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Transform):
            return NotImplemented
        return np.array_equal(self._matrix, other._matrix)

    def __hash__(self) -> int:
        return hash(tuple(self._matrix.flat))

    def __reduce__(self) -> tuple[Any, ...]:
        return with_side, (self._matrix, self._side)

    def __repr__(self) -> str:
        return f"Transform({self._matrix.tolist()})"


MatrixLike: TypeAlias = Transform | ArrayLike


def affine(linear: ArrayLike, offset: ArrayLike) -> Transform:
    """Return the map ``linear @ point + offset``, for any number of axes."""
    return Transform(np.column_stack([linear, offset]))


def identity(ndim: int) -> Transform:
    return Transform(np.eye(ndim + 1))


def shift_by(offsets: ArrayLike) -> Transform:
    return affine(np.eye(np.size(offsets)), offsets)


def scale_by(factors: ArrayLike) -> Transform:
    return affine(stretch(*np.asarray(factors)), np.zeros(np.size(factors)))


def with_side(matrix: ArrayLike, side: int) -> Transform:
    """Return the transform of `matrix` that draws the side whose divisor has this sign."""
    transform = Transform(matrix)
    if not transform.is_affine:
        transform._side = side
    return transform


def as_transform(value: MatrixLike, ndim: int | None = 2) -> Transform:
    """Accept a Transform, a matrix or a scikit-image transform, of `ndim` axes or of any."""
    if not isinstance(value, Transform):
        value = _from_skimage(value) if _is_from_skimage(value) else Transform(value)
    if ndim not in (None, value.ndim):
        sizes = "3×3 or 2×3 for a plane" if ndim == 2 else "4×4 or 3×4 for a volume"
        raise GeowarpError(f"The matrix must be {sizes}, and this one is for {value.ndim} axes.")
    return value


def _from_skimage(value: Any) -> Transform:
    kinds = {kind.__name__ for kind in type(value).__mro__}
    if "ProjectiveTransform" not in kinds:
        raise GeowarpError(
            f"A {type(value).__name__} is not a matrix transform of the plane. "
            "Use a projective, affine, similarity or Euclidean one."
        )
    if np.shape(value) != (3, 3):
        raise GeowarpError(
            "A scikit-image transform of a volume does not say in which order its axes are. Pass "
            "its .params for (plane, row, column), or Transform.from_xy(its .params) for (x, y, z)."
        )
    return Transform.from_xy(np.asarray(value))


def _is_from_skimage(value: object) -> bool:
    return any(kind.__module__.startswith("skimage.") for kind in type(value).__mro__)
