"""Make a transform from what a caller passed, or from what a file holds."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Protocol, TypeAlias, cast

from numpy.typing import ArrayLike

from ..errors import GeowarpError
from .coordinate_transform import CoordinateTransform, compose, is_transform
from .matrix_transform import Transform, as_transform, with_side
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
    """Accept any transform, an outside object that acts as one, or a matrix."""
    return compose([value]) if is_transform(value) else as_transform(cast(ArrayLike, value), None)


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
