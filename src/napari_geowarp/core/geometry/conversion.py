"""Make a transform from what a caller passed, or from what a file holds."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Protocol, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike

from ..errors import GeowarpError
from .coordinate_transform import CoordinateTransform, compose, is_transform
from .matrix_transform import Transform, with_side
from .thin_plate_spline import ThinPlate


class InvertibleFunction(Protocol):
    """The least that an object from outside the package needs, to serve as a transform."""

    @property
    def ndim(self) -> int: ...

    @property
    def inverse(self) -> Any: ...

    def __call__(self, points: Any, /) -> Any: ...


TransformLike: TypeAlias = InvertibleFunction | ArrayLike


def as_coordinate_transform(value: TransformLike) -> CoordinateTransform:
    """Accept any transform, an outside object that acts as one, scikit-image's, or a matrix."""
    if is_transform(value):
        return compose([value])
    return _from_skimage(value) if _is_from_skimage(value) else Transform(cast(ArrayLike, value))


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


def deserialize(data: Mapping[str, Any]) -> CoordinateTransform:
    """Return the transform whose `serialize` gave these data. Other keys are ignored."""
    if "chain" not in data:
        return _step(data)
    steps = data["chain"]
    if not (isinstance(steps, list) and steps and all(isinstance(s, Mapping) for s in steps)):
        raise GeowarpError("A chain of transforms must be a list of matrices and splines.")
    return compose(map(_step, steps))


def _step(data: Mapping[str, Any]) -> CoordinateTransform:
    if "thin_plate" in data:
        return ThinPlate.from_json(data["thin_plate"])
    return Transform(data["matrix"]) if data.get("both_sides") else with_side(data["matrix"], 1)
