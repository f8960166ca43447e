"""What every transform can do, and the two kinds that ``a @ b`` may have to make.

A new kind extends `CoordinateTransform` with `ndim`, `inverse` and `__call__`. Every other
method has a default that is right for any transform, and is replaced only to do better.
"""

from __future__ import annotations

import functools
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..errors import GeowarpError
from ..type_aliases import Bools, Floats

# A `Transform`, whose module imports this one.
_Matrix: TypeAlias = Any
# The step of a central difference, as a share of the point's distance from the origin.
_DIFFERENCE_STEP = 1e-4


class CoordinateTransform(ABC):
    """Takes input points to output points. Points are arrays of shape (..., ndim)."""

    __slots__ = ()
    # Makes ``array @ transform`` an error instead of a bare array.
    __array_ufunc__ = None

    @property
    @abstractmethod
    def ndim(self) -> int:
        """How many coordinates a point has: 2 or 3."""

    @property
    @abstractmethod
    def inverse(self) -> CoordinateTransform:
        """The transform that undoes this one."""

    @abstractmethod
    def __call__(self, points: ArrayLike) -> Floats:
        """Transform one point, or any array of them."""

    @property
    def is_affine(self) -> bool:
        """Whether it is a matrix that keeps parallel lines parallel."""
        return False

    @property
    def is_smooth(self) -> bool:
        """Whether it may be interpolated between nodes, with extra care only at `anchors`."""
        return False

    @property
    def is_closed_form(self) -> bool:
        """Whether it is a formula, and not a numerical inverse, which has no value in a fold."""
        return True

    @property
    def anchors(self) -> Floats:
        """The (N, ndim) input points where it deforms most sharply. There may be none."""
        return np.empty((0, self.ndim))

    @property
    def undefined_where(self) -> str:
        """Words that complete "the points lie ...", for points that have no image."""
        return "where the transform is undefined"

    def as_matrix(self) -> _Matrix | None:
        """Return the same transform as a matrix, which is quicker, or None if it is not one."""
        return None

    def apply_where_defined(self, points: ArrayLike) -> Floats:
        """Transform the points, giving NaN for those that have no image."""
        return self(points)

    def has_image(self, points: ArrayLike) -> Bools:
        """Return which points land in exactly one place: not beyond a horizon, nor in a fold."""
        return np.asarray(np.isfinite(self(points)).all(axis=-1))

    def all_images(self, points: Floats) -> Floats:
        """Return a list of places where (N, ndim) points land: none, one or several for each."""
        moved = self.apply_where_defined(points)
        return moved[np.isfinite(moved).all(axis=1)]

    def stays_finite(self, points: Floats) -> bool:
        """Return whether the region that the points outline has a bounded image."""
        return bool(self.has_image(points).all())

    def folds(self, corners: ArrayLike | None = None) -> Floats:
        """Return an input point in each known fold, within the bounding box of any `corners`."""
        return np.empty((0, self.ndim))

    def facing(self, points: ArrayLike) -> CoordinateTransform:
        """Return the transform that draws the side of any horizon that holds `points`."""
        return self

    def jacobians(self, points: ArrayLike) -> Floats:
        """Return how output axis i changes with input axis j, at ``[..., i, j]``."""
        middles = checks.coordinates(points, self.ndim)[..., None, :]
        size = _DIFFERENCE_STEP * (1 + np.abs(middles).max(axis=-1, keepdims=True))
        with np.errstate(all="ignore"):
            steps = size * np.eye(self.ndim)
            slopes: Floats = (self(middles + steps) - self(middles - steps)) / (2 * size)
        return slopes.swapaxes(-1, -2)

    def serialize(self) -> dict[str, Any]:
        """Return plain data, under the name of its kind, for `conversion.deserialize`."""
        raise GeowarpError(
            f"{self!r} cannot be saved. Only matrices, thin-plate splines and chains of them can."
        )

    def as_python(self) -> str:
        """Return an expression that makes this transform, in a script that imports `gw`."""
        return repr(self)

    def split_last_matrix(self) -> tuple[CoordinateTransform, _Matrix | None]:
        """Return `rest` and any `matrix` such that this is ``matrix @ rest``."""
        return self, None

    def _merged(self, other: CoordinateTransform, other_first: bool) -> CoordinateTransform | None:
        """Return one step that does the work of this one and a neighbour, if there is one."""
        return None

    def __matmul__(self, other: Any) -> CoordinateTransform:
        return compose([other, self]) if is_transform(other) else NotImplemented

    def __rmatmul__(self, other: Any) -> CoordinateTransform:
        return compose([self, other]) if is_transform(other) else NotImplemented


def is_transform(value: object) -> bool:
    """Return whether a value is one of our transforms, or an outside object that acts as one."""
    if isinstance(value, CoordinateTransform):
        return True
    # What converts to an array is a matrix, as napari's and scikit-image's transforms are.
    has_the_parts = callable(value) and hasattr(value, "ndim") and hasattr(value, "inverse")
    return has_the_parts and not hasattr(value, "__array__")


def compose(transforms: Iterable[Any]) -> CoordinateTransform:
    """Return the transform that applies these in turn, in as few steps as it can."""
    steps: list[CoordinateTransform] = []
    for given in transforms:
        if not isinstance(given, CoordinateTransform):
            given = ExternalTransform(given, given.inverse, given.ndim)
        if steps and given.ndim != steps[-1].ndim:
            raise GeowarpError("A 2D transform and a 3D transform cannot be combined.")
        for step in given.steps if isinstance(given, TransformChain) else [given]:
            steps.append(step)
            while len(steps) > 1:
                first, second = steps[-2:]
                if not (both := second._merged(first, True) or first._merged(second, False)):
                    break
                steps[-2:] = [both]
    return steps[0] if len(steps) == 1 else TransformChain(tuple(steps))


@dataclass(frozen=True, repr=False)
class TransformChain(CoordinateTransform):
    """Transforms that do not merge into one, as ``@`` joins them. The first step acts first.

    A point that has no image under one of the steps becomes NaN.
    """

    steps: tuple[CoordinateTransform, ...]

    @property
    def ndim(self) -> int:
        return self.steps[0].ndim

    @property
    def inverse(self) -> TransformChain:
        return TransformChain(tuple(step.inverse for step in reversed(self.steps)))

    @property
    def is_smooth(self) -> bool:
        return all(step.is_smooth for step in self.steps)

    @property
    def is_closed_form(self) -> bool:
        return all(step.is_closed_form for step in self.steps)

    @functools.cached_property
    def anchors(self) -> Floats:
        return self._as_inputs([step.anchors for step in self.steps])

    @property
    def undefined_where(self) -> str:
        places = dict.fromkeys(step.undefined_where for step in self.steps if not step.is_affine)
        return checks.join_words(places, "or")

    def __call__(self, points: ArrayLike) -> Floats:
        result = checks.coordinates(points, self.ndim)
        for step in self.steps:
            result = step.apply_where_defined(result)
        return result

    def jacobians(self, points: ArrayLike) -> Floats:
        product = np.eye(self.ndim)
        with np.errstate(all="ignore"):
            for step in self.steps:
                product, points = step.jacobians(points) @ product, step.apply_where_defined(points)
        return np.where(np.isfinite(points)[..., None], product, np.nan)

    def all_images(self, points: Floats) -> Floats:
        for step in self.steps:
            points = step.all_images(points)
        return points

    def stays_finite(self, points: Floats) -> bool:
        for step in self.steps:
            if not step.stays_finite(points):
                return False
            points = step.all_images(points)
        return True

    def folds(self, corners: ArrayLike | None = None) -> Floats:
        return within_box(self._as_inputs([step.folds() for step in self.steps]), corners)

    def facing(self, points: ArrayLike) -> TransformChain:
        """Choose a side for each step that has none. What a step has cut off stays cut off."""
        moved, steps = checks.points(np.atleast_2d(points), "points", ndim=self.ndim), []
        for step in self.steps:
            matrix = step.as_matrix()
            steps.append(matrix.facing(moved) if matrix and not matrix.side else step)
            moved = steps[-1].all_images(moved)
        return TransformChain(tuple(steps))

    def serialize(self) -> dict[str, Any]:
        return {"chain": [step.serialize() for step in self.steps]}

    def as_python(self) -> str:
        return " @ ".join(step.as_python() for step in reversed(self.steps))

    def split_last_matrix(self) -> tuple[CoordinateTransform, _Matrix | None]:
        *earlier, last = self.steps
        if matrix := last.as_matrix():
            rest, before = compose(earlier).split_last_matrix()
            return rest, matrix @ before if before else matrix
        rest, matrix = last.split_last_matrix()
        return TransformChain((*earlier, rest)), matrix

    def _as_inputs(self, points_by_step: list[Floats]) -> Floats:
        """Take points from the input of each step back to the input of the chain."""
        found = np.empty((0, self.ndim))
        for step, own in zip(reversed(self.steps), reversed(points_by_step), strict=True):
            found = np.vstack([own, step.inverse.all_images(found) if len(found) else found])
        return found

    def __repr__(self) -> str:
        return " @ ".join(map(repr, reversed(self.steps)))


class ExternalTransform(CoordinateTransform):
    """An object from outside the package that has `__call__`, `inverse` and `ndim`.

    It is called with (N, ndim) finite points, perhaps on several threads, and returns NaN where
    it is undefined. Its `has_image` and `jacobians` are used if it has them. Nothing is assumed
    about its smoothness, so a warp evaluates it at every pixel.
    """

    def __init__(self, forward: Any, backward: Any, ndim: int) -> None:
        if ndim not in (2, 3) or not callable(backward):
            raise GeowarpError(
                f"A transform needs an ndim of 2 or 3 and an inverse that can be called. "
                f"This one has {checks.show(ndim)} and {checks.show(backward)}."
            )
        self._forward, self._backward, self._ndim = forward, backward, int(ndim)

    @property
    def ndim(self) -> int:
        return self._ndim

    @property
    def inverse(self) -> ExternalTransform:
        return ExternalTransform(self._backward, self._forward, self._ndim)

    def __call__(self, points: ArrayLike) -> Floats:
        inputs = checks.coordinates(points, self.ndim)
        rows = inputs.reshape(-1, self.ndim)
        result = np.full_like(rows, np.nan)
        with np.errstate(all="ignore"):
            chosen = np.flatnonzero(np.isfinite(rows).all(axis=1))
            if len(chosen) and hasattr(self._forward, "has_image"):
                chosen = chosen[np.asarray(self._forward.has_image(rows[chosen]), bool)]
            if len(chosen):
                moved = checks.floats(self._forward(rows.take(chosen, 0)), "transform's result")
                if moved.shape != (len(chosen), self.ndim):
                    raise GeowarpError(
                        f"The transform {self!r} returned an array of shape {moved.shape} "
                        f"for points of shape {(len(chosen), self.ndim)}."
                    )
                result[chosen] = moved
        if not np.isfinite(result).all():
            result[~np.isfinite(result).all(axis=1)] = np.nan
        return result.reshape(inputs.shape)

    def jacobians(self, points: ArrayLike) -> Floats:
        if not hasattr(self._forward, "jacobians"):
            return super().jacobians(points)
        inputs = checks.coordinates(points, self.ndim)
        with np.errstate(all="ignore"):
            found = self._forward.jacobians(inputs.reshape(-1, self.ndim))
        return checks.floats(found, "transform's Jacobians").reshape(*inputs.shape, self.ndim)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ExternalTransform) and self._forward is other._forward

    def __hash__(self) -> int:
        return id(self._forward)

    def __repr__(self) -> str:
        return repr(self._forward)


def within_box(points: Floats, corners: ArrayLike | None) -> Floats:
    """Return the points within the bounding box of `corners`, or all of them if that is None."""
    if corners is None:
        return points
    box = checks.points(corners, "corners", ndim=points.shape[1])
    return points.compress(((points >= box.min(0)) & (points <= box.max(0))).all(axis=1), axis=0)
