"""The thin-plate spline: a smooth deformation of a plane or a volume."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from .. import checks, progress
from ..errors import GeowarpError
from ..type_aliases import Floats
from .coordinate_transform import CoordinateTransform, within_box
from .matrix_transform import Transform, identity
from .radial_basis import Spline, nearest
from .spline_inverse import Inversion

MOST_PAIRS = 2500
_KERNEL = "r^2 ln r"
_POINTS_AT_ONCE = 2**15
# Places nearer than this share of an image's size are marked as one fold.
_ONE_FOLD, _MOST_FOLDS = 0.1, 12


@dataclass(frozen=True, eq=False, repr=False)
class ThinPlate(CoordinateTransform):
    """An immutable thin-plate spline, as ``estimate(src, dst, "thin-plate")`` fits it.

    It is an affine part plus the kernel r² ln r, solved from `dst` to `src`, the direction
    that resampling needs. So ``spline.inverse(points)`` is a formula, and ``spline(points)``
    is its numerical inverse: NaN for a point that a fold shows in several places.
    With an affine `Transform` on either side, ``@`` gives another thin-plate spline, exactly.
    With any other transform it gives a chain of the two.

    References
    ----------
    .. [1] F. L. Bookstein, "Principal warps: thin-plate splines and the decomposition of
           deformations", IEEE Trans. Pattern Anal. Mach. Intell. 11(6), 567-585, 1989.

    Examples
    --------
    >>> src = [(0, 0), (0, 8), (8, 0), (8, 8), (4, 4)]
    >>> dst = [(0, 0), (0, 8), (8, 0), (8, 8), (5, 4)]
    >>> spline = gw.estimate(src, dst, "thin-plate", smoothing=0).transform
    >>> spline([4, 4]).round(6), spline.inverse([5, 4]).round(6)
    (array([5., 4.]), array([4., 4.]))
    """

    # The formula is ``_leave(spline(_enter(point)))``. Transforms that differ only in the two
    # matrices share one `Inversion`, so its search for folds is made once.
    _enter: Transform
    _inversion: Inversion
    _leave: Transform
    is_closed_form: bool = False
    """Whether this direction is the formula, and not its numerical inverse."""

    def __post_init__(self) -> None:
        if not isinstance(self._inversion, Inversion):
            raise GeowarpError('A thin-plate spline is made by estimate(src, dst, "thin-plate").')

    @property
    def ndim(self) -> int:
        """How many coordinates a point has: 2 or 3."""
        return self._enter.ndim

    @property
    def is_smooth(self) -> bool:
        return True

    @property
    def undefined_where(self) -> str:
        return "in a fold of the thin-plate spline"

    @property
    def inverse(self) -> ThinPlate:
        """The transform that undoes this one."""
        return replace(self, is_closed_form=not self.is_closed_form)

    @functools.cached_property
    def anchors(self) -> Floats:
        """The control points, as input points. The spline deforms most sharply there."""
        anchors = self._as_input(self._spline.centres)
        anchors.flags.writeable = False
        return anchors

    @property
    def _spline(self) -> Spline:
        return self._inversion.spline

    def __call__(self, points: ArrayLike) -> Floats:
        """Transform one point, or any array of them."""
        if self.is_closed_form:
            return self._each(points, lambda p: self._leave(self._spline(self._enter(p))))
        before, after = self._leave.inverse, self._enter.inverse
        return self._each(points, lambda p: after(self._inversion(before(p))))

    def jacobians(self, points: ArrayLike) -> Floats:
        """Return the Jacobian matrix at each point; NaN where the point has no image."""
        if not self.is_closed_form:
            with np.errstate(all="ignore"):
                return np.linalg.inv(self.inverse.jacobians(self(points))).astype(float)
        before, after = self._enter.matrix[:-1, :-1], self._leave.matrix[:-1, :-1]
        return self._each(
            points, lambda p: after @ self._spline.linearised(self._enter(p))[1] @ before
        )

    def stays_finite(self, points: Floats) -> bool:
        return True

    def all_images(self, points: Floats) -> Floats:
        """Return a list of places where the points land, with several for those in a fold."""
        if self.is_closed_form:
            return self(points)
        with np.errstate(all="ignore"):
            found = np.vstack(self._inversion.solutions(self._leave.inverse(points)))
        return self._enter.inverse(found[np.isfinite(found[:, 0])])

    def folds(self, corners: ArrayLike | None = None) -> Floats:
        """Find where the spline folds the image over itself.

        Parameters
        ----------
        corners : array-like, optional
            Input points. Only folds within their bounding box count.

        Returns
        -------
        (N, ndim) ndarray
            One input point in each fold. For the places in the output, ask the inverse.

        Examples
        --------
        >>> square = [(0, 0), (0, 8), (8, 0), (8, 8)]
        >>> fit = gw.estimate([*square, (4, 3), (4, 5)], [*square, (4, 5), (4, 3)],
        ...                   "thin-plate", smoothing=0)  # two pairs are swapped
        >>> len(fit.transform.folds(square))
        1
        """
        samples = self._inversion.samples
        places = within_box(self._as_input(samples.points[samples.is_folded]), corners)
        box = self.anchors if corners is None else checks.points(corners, "corners", ndim=self.ndim)
        return _one_a_cluster(places, _ONE_FOLD * float(np.linalg.norm(np.ptp(box, axis=0))))

    def _as_input(self, points: Floats) -> Floats:
        """Return points of the spline's own domain as inputs of this transform."""
        if self.is_closed_form:
            return self._enter.inverse(points)
        return self._leave(self._spline(points))

    def _each(self, points: ArrayLike, compute: Callable[[Floats], Floats]) -> Floats:
        inputs = checks.coordinates(points, self.ndim)
        rows, parts = inputs.reshape(-1, self.ndim), []
        with np.errstate(all="ignore"):  # points that are not finite give NaN
            for start in range(0, max(len(rows), 1), _POINTS_AT_ONCE):
                progress.current().checkpoint()
                parts.append(compute(rows[start : start + _POINTS_AT_ONCE]))
        return np.concatenate(parts).reshape(inputs.shape[:-1] + parts[0].shape[1:])

    def _merged(self, other: CoordinateTransform, other_first: bool) -> ThinPlate | None:
        matrix = other.as_matrix()
        if not (matrix and matrix.is_affine):
            return None
        matrix = _normalised(matrix) if self.is_closed_form else _normalised(matrix).inverse
        if other_first == self.is_closed_form:
            return replace(self, _enter=self._enter @ matrix)
        return replace(self, _leave=matrix @ self._leave)

    def split_last_matrix(self) -> tuple[ThinPlate, Transform]:
        if self.is_closed_form:
            return replace(self, _leave=identity(self.ndim)), self._leave
        return replace(self, _enter=identity(self.ndim)), self._enter.inverse

    def serialize(self) -> dict[str, Any]:
        return {"thin_plate": self.to_json()}

    def as_python(self) -> str:
        return f"gw.ThinPlate.from_json({self.to_json()!r})"

    @property
    def matrix(self) -> NoReturn:
        """Refuses, since a thin-plate spline has none."""
        raise _no_matrix()

    def to_xy(self) -> NoReturn:
        """Refuse, since a thin-plate spline has no matrix."""
        raise _no_matrix()

    def __array__(self, dtype: object = None, copy: bool | None = None) -> NoReturn:
        raise _no_matrix()

    def to_json(self) -> dict[str, Any]:
        """Describe the spline exactly, for `from_json`.

        Returns
        -------
        dict
            Only strings, lists and numbers, so that `json.dumps` takes it.
        """
        return {
            "kernel": _KERNEL,
            "direction": "input to output" if self.is_closed_form else "output to input",
            "enter": self._enter.matrix[:-1].tolist(),
            "leave": self._leave.matrix[:-1].tolist(),
            **{name: part.tolist() for name, part in vars(self._spline).items()},
        }

    @classmethod
    def from_json(cls, data: Any) -> ThinPlate:
        """Make the spline that `to_json` described.

        Parameters
        ----------
        data : mapping
            What `to_json` returned.

        Returns
        -------
        ThinPlate

        Examples
        --------
        >>> points = [(0, 0), (0, 8), (8, 0), (8, 8), (4, 3)]
        >>> spline = gw.estimate(points, points, "thin-plate").transform
        >>> gw.ThinPlate.from_json(spline.to_json()) == spline
        True
        """
        for key in "kernel", "direction", "enter", "leave", "centres", "weights", "trend":
            if not isinstance(data, Mapping) or key not in data:
                raise GeowarpError(f"The thin-plate spline has no {key!r}.")
        checks.choice(data["kernel"], "kernel", [_KERNEL])
        way = checks.choice(data["direction"], "direction", ["input to output", "output to input"])
        enter, leave = (_normalised(Transform(data[key])) for key in ("enter", "leave"))
        centres, weights, trend = (
            checks.points(data[key], f"spline's {key}", ndim=enter.ndim)
            for key in ("centres", "weights", "trend")
        )
        if not (
            enter.is_affine
            and leave.is_affine
            and leave.ndim + 1 == len(trend) == enter.ndim + 1 <= len(centres) == len(weights)
            and len(centres) <= MOST_PAIRS
            and max(np.abs(part).max() for part in (centres, weights, trend)) < 1e50
        ):
            raise GeowarpError("The spline's centres, weights and trend do not go together.")
        inversion = Inversion(Spline(centres, weights, trend))
        return cls(enter, inversion, leave, way == "input to output")

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, ThinPlate):
            return NotImplemented
        return self is other or self.to_json() == other.to_json()

    def __hash__(self) -> int:
        return hash((self._enter, self._leave, self.is_closed_form))

    def __reduce__(self) -> tuple[Any, ...]:
        return ThinPlate.from_json, (self.to_json(),)

    def __repr__(self) -> str:
        name = "inverse of a ThinPlate" if self.is_closed_form else "ThinPlate"
        return f"<{name} of {len(self._spline.centres)} pairs in {self.ndim}D>"


def _no_matrix() -> GeowarpError:
    return GeowarpError(
        "A thin-plate spline deforms the image, so it has no matrix. Save its recipe or its "
        "pairs instead, or choose another model."
    )


def _normalised(transform: Transform) -> Transform:
    """Return the same transform with a matrix that, if affine, ends in 1."""
    divisor = transform.matrix[-1, -1]
    is_scaled = transform.is_affine and divisor != 1
    return Transform(transform.matrix / divisor) if is_scaled else transform


def _one_a_cluster(points: Floats, radius: float) -> Floats:
    """Return the most central point of each cluster."""
    chosen: list[Floats] = []
    while len(points) and len(chosen) < _MOST_FOLDS:
        cluster, added, points = points[:1], points[:1], points[1:]
        while len(added):
            gaps = np.linalg.norm(points - added[nearest(points, added, 1)[:, 0]], axis=1)
            added, points = points[gaps <= radius], points[gaps > radius]
            cluster = np.vstack([cluster, added])
        chosen.append(cluster[np.linalg.norm(cluster - cluster.mean(axis=0), axis=1).argmin()])
    return np.reshape(chosen, (-1, points.shape[1]))
