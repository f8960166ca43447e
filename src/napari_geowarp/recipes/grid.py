"""A pixel grid and where it lies in the world."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core import checks
from ..core.alignment import resize_transform
from ..core.checks import Floats, Shape
from ..core.errors import GeowarpError
from ..core.horizon import Canvas, outline
from ..core.transform import Transform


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


def grid_to_json(grid: Grid) -> dict[str, Any]:
    return {"shape": list(grid.shape), "to_world": grid.to_world.matrix[:2].tolist()}


def grid_from_json(data: Mapping[str, Any]) -> Grid:
    to_world = Transform(data["to_world"])
    if not to_world.is_affine:
        raise GeowarpError("A grid's matrix must be affine.")
    return Grid(checks.shape(data["shape"]), to_world)
