"""The operations that move an image by given numbers."""

from __future__ import annotations

from dataclasses import dataclass

from numpy.typing import ArrayLike

from ...arrays.geometry import check_expand
from ...core import checks
from ...core.geometry.coordinate_transform import CoordinateTransform
from ...core.geometry.horizon import choose_side
from ...core.geometry.matrix_transform import Transform, with_side
from ...core.type_aliases import Shape
from ...data.grid import Grid, in_pixels
from ..canvases import expanded
from ..recipe import Operation, Recipe


@dataclass(frozen=True)
class Rotate(Operation):
    name = "rotate"
    degrees: float
    expand: bool = True

    def __post_init__(self) -> None:
        self._keep(degrees=checks.number(self.degrees, "angle"))
        self._keep(expand=checks.flag(self.expand, "expand"))

    @property
    def grows_canvas(self) -> bool:
        return self.expand

    def recipe_for(self, grid: Grid, center: ArrayLike | None = None) -> Recipe:
        transform = Transform.rotation(self.degrees, grid.middle if center is None else center)
        return Recipe(self, transform, grid, expanded(grid, transform) if self.expand else grid)

    def title(self, target: Grid) -> str:
        return f"rotated {self.degrees:.5g}°"

    def refitted(self, recipe: Recipe, grid: Grid) -> Recipe:
        return self.recipe_for(grid)


@dataclass(frozen=True)
class Warp(Operation):
    name = "warp"
    expand: bool = False

    def __post_init__(self) -> None:
        self._keep(expand=checks.flag(self.expand, "expand"))

    @property
    def grows_canvas(self) -> bool:
        return self.expand

    def suits(self, transform: CoordinateTransform) -> bool:
        return True

    def recipe_for(
        self, grid: Grid, transform: CoordinateTransform, shape: Shape | None = None
    ) -> Recipe:
        if check_expand(self.expand, shape):
            transform = transform.facing(grid.corners)
            return Recipe(self, transform, grid, expanded(grid, transform))
        target = grid if shape is None else Grid(checks.shape(shape, grid.ndim), grid.to_world)
        pixels = choose_side(in_pixels(transform, grid, target), grid.shape, target.shape)
        if (matrix := transform.as_matrix()) and (chosen := pixels.as_matrix()):
            transform = with_side(matrix.matrix, chosen.side)
        return Recipe(self, transform, grid, target)

    def title(self, target: Grid) -> str:
        return "warped"
