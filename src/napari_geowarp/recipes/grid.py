"""A pixel grid and where it lies in the world."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core import checks
from ..core.aliases import Floats, Shape
from ..core.errors import GeowarpError
from ..core.geometry.horizon import Canvas, outline
from ..core.geometry.pixel_grid import resize_transform
from ..core.geometry.transform import Transform


@dataclass(frozen=True)
class Grid:
    shape: Shape
    to_world: Transform

    @classmethod
    def of_pixels(cls, shape: Shape) -> Grid:
        return cls(shape, Transform.translation())

    @classmethod
    def upright(cls, shape: Shape, pixel: float, middle: Floats) -> Grid:
        """Return a grid of square pixels along the world's axes."""
        top, left = middle - pixel * (np.array(shape) - 1) / 2
        return cls(shape, Transform([[pixel, 0, top], [0, pixel, left]]))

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
        """The height and the width of a pixel in the world."""
        result: Floats = np.hypot(*self.to_world.matrix[:2, :2])
        return result

    @property
    def extent(self) -> Floats:
        return self.spacing * self.shape

    @property
    def diagonal(self) -> float:
        return math.hypot(*self.extent)

    def resized(self, shape: Shape, align: str = "center") -> Grid:
        return Grid(shape, self.to_world @ resize_transform(self.shape, shape, align).inverse)

    def on_canvas(self, canvas: Canvas) -> Grid:
        """Return a grid of the same pixels that covers a canvas given in this one's."""
        return Grid(canvas.shape, self.to_world @ Transform.translation(*canvas.offset))

    def in_unit(self, factor: float) -> Grid:
        """Return the same grid in a world whose numbers are `factor` times as large."""
        return Grid(self.shape, Transform.scaling(factor) @ self.to_world)

    def holds(self, point: ArrayLike) -> bool:
        pixel = self.to_world.inverse(point) + 0.5
        return bool(((pixel >= 0) & (pixel <= self.shape)).all())

    def matches(self, other: Grid) -> bool:
        drift = np.abs(self.corners - other.corners).max()
        return self.shape == other.shape and bool(drift <= 1e-6 * self.spacing.min())


def in_pixels(transform: Transform, source: Grid, target: Grid) -> Transform:
    """Return a transform of the world as one from source pixels to target pixels."""
    return target.to_world.inverse @ transform @ source.to_world


def carried(points: Floats, before: Grid, now: Grid) -> Floats:
    """Keep points on their pixels, if a picture has only been given another place or scale."""
    if before.shape != now.shape or before.matches(now):
        return points
    return (now.to_world @ before.to_world.inverse)(points)


def grid_to_json(grid: Grid) -> dict[str, Any]:
    return {"shape": list(grid.shape), "to_world": grid.to_world.matrix[:2].tolist()}


def grid_from_json(data: Mapping[str, Any]) -> Grid:
    to_world = Transform(data["to_world"])
    if not to_world.is_affine:
        raise GeowarpError("A grid's matrix must be affine.")
    return Grid(checks.shape(data["shape"]), to_world)
