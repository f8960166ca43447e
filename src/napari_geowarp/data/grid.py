"""A grid of pixels or of voxels, and where it lies in the world."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, cast, overload

import numpy as np
from numpy.typing import ArrayLike

from ..core import checks
from ..core.errors import GeowarpError
from ..core.geometry.coordinate_transform import CoordinateTransform
from ..core.geometry.horizon import Canvas, outline
from ..core.geometry.matrix_transform import Transform, affine, identity, scale_by, shift_by
from ..core.geometry.pixel_grid import resize_transform
from ..core.type_aliases import Floats, Shape


@dataclass(frozen=True)
class Grid:
    shape: Shape
    to_world: Transform

    @classmethod
    def of_pixels(cls, shape: Shape) -> Grid:
        return cls(shape, identity(len(shape)))

    @classmethod
    def upright(cls, shape: Shape, pixel: float, middle: Floats) -> Grid:
        """Return a grid of square pixels along the world's axes."""
        first = middle - pixel * (np.array(shape) - 1) / 2
        return cls(shape, affine(pixel * np.eye(len(shape)), first))

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def corners(self) -> Floats:
        """The outer corners in the world."""
        return self.to_world(outline(self.shape))

    @property
    def middle(self) -> Floats:
        result: Floats = self.corners.mean(axis=0)
        return result

    @property
    def spacing(self) -> Floats:
        """The size of a pixel in the world, along each axis."""
        result: Floats = np.hypot.reduce(self.to_world.matrix[:-1, :-1])
        return result

    @property
    def extent(self) -> Floats:
        return self.spacing * self.shape

    @property
    def diagonal(self) -> float:
        return math.hypot(*self.extent)

    def resized(self, shape: Shape, align: str = "center") -> Grid:
        return Grid(shape, self.to_world @ resize_transform(self.shape, shape, align).inverse)

    def of_level(self, level: Any, axes: tuple[int, ...]) -> Grid:
        """Return the grid of an array that covers this one, as each level of a pyramid does."""
        return self.resized(tuple(int(level.shape[axis]) for axis in axes))

    def on_canvas(self, canvas: Canvas) -> Grid:
        """Return a grid of the same pixels that covers a canvas given in this one's."""
        return Grid(canvas.shape, self.to_world @ shift_by(canvas.offset))

    def moved(self, transform: CoordinateTransform) -> Grid:
        """Return where an affine transform of the world takes the grid."""
        return Grid(self.shape, cast(Transform, transform.as_matrix()) @ self.to_world)

    def in_unit(self, factor: float) -> Grid:
        """Return the same grid in a world whose numbers are `factor` times as large."""
        return self.moved(scale_by([factor] * self.ndim))

    def at_depth(self, depth: float, thickness: float) -> Grid:
        """Return a plane's grid as a slab of a volume, across the world's first axis."""
        matrix = np.zeros((4, 4))
        matrix[0], matrix[1:, 1:] = (thickness, 0, 0, depth), self.to_world.matrix
        return Grid((1, *self.shape), Transform(matrix))

    def holds(self, point: ArrayLike) -> bool:
        pixel = self.to_world.inverse(point) + 0.5
        return bool(((pixel >= 0) & (pixel <= self.shape)).all())

    def matches(self, other: Grid) -> bool:
        if self.shape != other.shape:
            return False
        return bool(np.abs(self.corners - other.corners).max() <= 1e-6 * self.spacing.min())


@overload
def in_pixels(transform: Transform, source: Grid, target: Grid) -> Transform: ...
@overload
def in_pixels(
    transform: CoordinateTransform, source: Grid, target: Grid
) -> CoordinateTransform: ...
def in_pixels(transform: CoordinateTransform, source: Grid, target: Grid) -> CoordinateTransform:
    """Return a transform of the world as one from source pixels to target pixels."""
    return target.to_world.inverse @ transform @ source.to_world


def carried(points: Floats, before: Grid, now: Grid) -> Floats:
    """Keep points on their pixels, if an image has only been given another place or scale."""
    if before.shape != now.shape or before.matches(now):
        return points
    return (now.to_world @ before.to_world.inverse)(points)


def grid_to_json(grid: Grid) -> dict[str, Any]:
    return {"shape": list(grid.shape), "to_world": grid.to_world.matrix[:-1].tolist()}


def grid_from_json(data: Mapping[str, Any]) -> Grid:
    to_world = Transform(data["to_world"])
    if not to_world.is_affine:
        raise GeowarpError("A grid's matrix must be affine.")
    return Grid(checks.shape(data["shape"], to_world.ndim), to_world)
