"""A pixel grid and where it lies in the world."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..core.alignment import resize_transform
from ..core.checks import Floats, Shape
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
    def diagonal(self) -> float:
        return math.hypot(*self.spacing * self.shape)

    def resized(self, shape: Shape, align: str = "center") -> Grid:
        return Grid(shape, self.to_world @ resize_transform(self.shape, shape, align).inverse)

    def on_canvas(self, canvas: Canvas) -> Grid:
        """Return a grid of the same pixels that covers a canvas given in this one's."""
        return Grid(canvas.shape, self.to_world @ Transform.translation(*canvas.offset))

    def matches(self, other: Grid) -> bool:
        drift = np.abs(self.corners - other.corners).max()
        return self.shape == other.shape and bool(drift <= 1e-6 * self.spacing.min())
