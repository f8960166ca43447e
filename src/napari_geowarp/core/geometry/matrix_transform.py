"""Matrix transforms: projective ones of the plane, and affine ones of a volume."""

from __future__ import annotations

from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from .. import checks
from ..type_aliases import Bools, Floats
from .coordinate_transform import CoordinateTransform
from .matrices import axes_reversed, checked_matrix, rotation_matrix, scaling_matrix


class Transform(CoordinateTransform):
    """An immutable matrix transform from input points to output points, both (row, column).

    ``a @ b`` applies `b` and then `a`, for any two transforms of the same number of axes.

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
        """Return the transform of a matrix in (x, y) order, as OpenCV uses.

        Parameters
        ----------
        matrix : array-like
            3×3 or 2×3 for (x, y), or 4×4 or 3×4 for (x, y, z).

        Returns
        -------
        Transform

        Examples
        --------
        >>> gw.Transform.from_xy([[1, 0, 5], [0, 1, 0]])([0, 0])  # five to the right
        array([0., 5.])
        """
        return cls(axes_reversed(checked_matrix(matrix)))

    @classmethod
    def translation(cls, rows: float = 0, columns: float = 0) -> Transform:
        """Return a translation.

        Parameters
        ----------
        rows, columns : float
            How far down, and how far to the right.

        Returns
        -------
        Transform

        Examples
        --------
        >>> gw.Transform.translation(2, 3)([1, 1])
        array([3., 4.])
        """
        down, right = checks.point((rows, columns), "translation")
        return cls([[1, 0, down], [0, 1, right]])

    @classmethod
    def scaling(
        cls, rows: float, columns: float | None = None, *, center: ArrayLike = (0, 0)
    ) -> Transform:
        """Return a scaling.

        Parameters
        ----------
        rows, columns : float
            The factor for each axis; `rows` alone scales both. A negative one flips its axis.
        center : (row, column)
            The point that stays still.

        Returns
        -------
        Transform

        Examples
        --------
        >>> gw.Transform.scaling(2, center=(1, 1))([2, 3])
        array([3., 5.])
        """
        return cls._about(scaling_matrix(rows, rows if columns is None else columns), center)

    @classmethod
    def shear(cls, rows: float = 0, columns: float = 0, *, center: ArrayLike = (0, 0)) -> Transform:
        """Return a shear.

        Parameters
        ----------
        rows, columns : float
            A point's row gains ``rows·column``, and its column gains ``columns·row``.
        center : (row, column)
            The point that stays still.

        Returns
        -------
        Transform

        Examples
        --------
        >>> gw.Transform.shear(columns=0.5)([4, 0])
        array([4., 2.])
        """
        down, right = checks.point((rows, columns), "shear")
        return cls._about([[1, down], [right, 1]], center)

    @classmethod
    def rotation(cls, degrees: float, center: ArrayLike = (0, 0)) -> Transform:
        """Return a rotation.

        Parameters
        ----------
        degrees : float
            The angle, counter-clockwise as seen on screen.
        center : (row, column)
            The point that stays still.

        Returns
        -------
        Transform

        Examples
        --------
        >>> gw.Transform.rotation(90)([0, 1])  # what was to the right is now above
        array([-1.,  0.])
        """
        return cls._about(rotation_matrix(degrees), center)

    @classmethod
    def translation_3d(cls, planes: float = 0, rows: float = 0, columns: float = 0) -> Transform:
        """Return a translation of a volume.

        Parameters
        ----------
        planes, rows, columns : float
            How far along each axis.

        Returns
        -------
        Transform

        Examples
        --------
        >>> gw.Transform.translation_3d(planes=2)([0, 1, 1])
        array([2., 1., 1.])
        """
        return shift_by(checks.point((planes, rows, columns), "translation", 3))

    @classmethod
    def scaling_3d(
        cls, planes: float, rows: float, columns: float, *, center: ArrayLike = (0, 0, 0)
    ) -> Transform:
        """Return a scaling of a volume.

        Parameters
        ----------
        planes, rows, columns : float
            The factor for each axis. A negative one flips its axis.
        center : (plane, row, column)
            The point that stays still.

        Returns
        -------
        Transform

        Examples
        --------
        >>> gw.Transform.scaling_3d(3, 1, 1)([1, 1, 1])
        array([3., 1., 1.])
        """
        return cls._about(scaling_matrix(planes, rows, columns), center)

    @classmethod
    def shear_3d(
        cls,
        rows_by_plane: float = 0,
        columns_by_plane: float = 0,
        columns_by_row: float = 0,
        *,
        center: ArrayLike = (0, 0, 0),
    ) -> Transform:
        """Return a shear of a volume.

        Parameters
        ----------
        rows_by_plane, columns_by_plane, columns_by_row : float
            A point's row gains ``rows_by_plane·plane``, and so on.
        center : (plane, row, column)
            The point that stays still.

        Returns
        -------
        Transform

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
        """Return three rotations of a volume, about its fixed axes and in this order.

        Parameters
        ----------
        about_planes, about_rows, about_columns : float
            In degrees. The first rotates each plane as `rotation` does, which takes the row
            axis toward the column axis. The second takes columns toward planes, and the
            third planes toward rows.
        center : (plane, row, column)
            The point that stays still.

        Returns
        -------
        Transform

        Examples
        --------
        >>> gw.Transform.rotation_3d(about_columns=90)([1, 0, 0])
        array([0., 1., 0.])
        """
        linear = np.eye(3)
        for axis, degrees in enumerate((about_planes, about_rows, about_columns)):
            pair = [(axis + 1) % 3, (axis + 2) % 3]
            linear[pair] = rotation_matrix(degrees) @ linear[pair]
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
        """The sign of the homogeneous divisor where the image is drawn; 0 if not chosen yet."""
        return self._side

    @property
    def inverse(self) -> Transform:
        """The transform that undoes this one."""
        inverse = np.linalg.inv(self._matrix)
        if self.is_affine:
            inverse[-1, :-1] = 0
        return with_side(inverse, self._side)

    def facing(self, points: ArrayLike) -> Transform:
        """Choose which side of a perspective's horizon is drawn.

        Parameters
        ----------
        points : array-like
            One input point or several. The side that holds most of them is drawn.

        Returns
        -------
        Transform
            The same matrix, with that side chosen.

        Examples
        --------
        >>> tilt = gw.Transform([[1, 0, 0], [0, 1, 0], [-0.1, 0, 1]])  # its horizon is row 10
        >>> tilt.facing([0, 0]).has_image([(5, 0), (15, 0)])
        array([ True, False])
        """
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
        """Return the Jacobian matrix at each point. It is infinite on the horizon."""
        inputs = checks.coordinates(points, self.ndim)
        with np.errstate(all="ignore"):
            change = self._matrix[:-1, :-1] - self(inputs)[..., None] * self._matrix[-1, :-1]
            return change / self._divisors(inputs)[..., None, None]

    def _divisors(self, points: Floats) -> Floats:
        return np.asarray(points @ self._matrix[-1, :-1] + self._matrix[-1, -1])

    def to_xy(self) -> Floats:
        """Return the matrix in the order of OpenCV and scikit-image.

        Returns
        -------
        ndarray
            3×3 in (x, y), or 4×4 in (x, y, z).

        Examples
        --------
        >>> gw.Transform.translation(rows=2).to_xy()[:, 2]
        array([0., 2., 1.])
        """
        return axes_reversed(self._matrix)

    def __call__(self, points: ArrayLike) -> Floats:
        """Transform one point, or any array of them."""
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


def affine(linear: ArrayLike, offset: ArrayLike) -> Transform:
    """Return the transform ``linear @ point + offset``, for any number of axes."""
    return Transform(np.column_stack([linear, offset]))


def identity(ndim: int) -> Transform:
    return Transform(np.eye(ndim + 1))


def shift_by(offsets: ArrayLike) -> Transform:
    return affine(np.eye(np.size(offsets)), offsets)


def scale_by(factors: ArrayLike) -> Transform:
    return affine(scaling_matrix(*np.asarray(factors)), np.zeros(np.size(factors)))


def with_side(matrix: ArrayLike, side: int) -> Transform:
    """Return the transform of `matrix` that draws the side whose divisor has this sign."""
    transform = Transform(matrix)
    if not transform.is_affine:
        transform._side = side
    return transform
