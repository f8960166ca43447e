"""The operations between a rectangle and four corners."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from ...core import checks
from ...core.fitting.quadrilateral import natural_shape, onto_rectangle, order_corners, true_aspect
from ...core.geometry.horizon import canvas_around
from ...core.type_aliases import Floats, Shape
from ...data.grid import Grid, carried
from ..canvases import surrounding
from ..recipe import Operation, Recipe


@dataclass(frozen=True, eq=False)
class Rectify(Operation):
    name = "rectify"
    corners: Floats
    shape: Shape | None = None
    aspect: float | None = None
    whole: bool = False

    def __post_init__(self) -> None:
        self._keep(
            corners=order_corners(self.corners),
            shape=None if self.shape is None else checks.shape(self.shape),
            aspect=None if self.aspect is None else checks.positive(self.aspect, "aspect"),
            whole=checks.flag(self.whole, "whole"),
        )

    def recipe_for(self, grid: Grid, focal_length: float | None = None) -> Recipe:
        """`focal_length` is the camera's, as a fraction of the image's diagonal."""
        corners, shape, pixel = self.corners, self.shape, float(grid.spacing.min())
        aspect = shape[1] / shape[0] if shape else self.aspect
        natural = natural_shape(
            corners / pixel,
            aspect or true_aspect(corners, grid.middle, grid.diagonal, focal_length),
        )
        if shape is not None and shape != natural:
            pixel *= math.sqrt(math.prod(natural) / math.prod(shape))
        target = Grid.upright(shape or natural, pixel, corners.mean(axis=0))
        transform = target.to_world @ onto_rectangle(corners, target.shape)
        if self.whole:
            target = surrounding(target, grid, transform)
        return Recipe(self, transform, grid, target)

    def title(self, target: Grid) -> str:
        return "rectified"

    def corners_on(self, recipe: Recipe, grid: Grid) -> Floats:
        """Return the corners on the same pixels of an image that may have been moved since."""
        return carried(self.corners, recipe.source, grid)


@dataclass(frozen=True, eq=False)
class Project(Operation):
    name = "project"
    adopts_calibration = True
    corners: Floats
    transparent: bool = False

    def __post_init__(self) -> None:
        self._keep(corners=order_corners(self.corners))
        self._keep(transparent=checks.flag(self.transparent, "transparent"))

    @property
    def is_transparent(self) -> bool:
        return self.transparent

    def opaque(self) -> Self:
        return dataclasses.replace(self, transparent=False)

    def recipe_for(self, grid: Grid, onto: Grid | None) -> Recipe:
        to_square = onto_rectangle(order_corners(grid.corners), (1, 1))
        transform = onto_rectangle(self.corners, (1, 1)).inverse @ to_square
        if onto is None:
            pixel = float(grid.spacing.min())
            canvas = canvas_around(self.corners / pixel)
            onto = Grid.upright((1, 1), pixel, np.zeros(2)).on_canvas(canvas)
        return Recipe(self, transform, grid, onto)

    def title(self, target: Grid) -> str:
        return "projected"

    def result_grid(self, recipe: Recipe, grid: Grid) -> Grid:
        return recipe.target

    def corners_on(self, recipe: Recipe, grid: Grid) -> Floats:
        return carried(self.corners, recipe.target, grid)
