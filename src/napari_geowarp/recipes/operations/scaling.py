"""The operations that give an image more or fewer pixels."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core import checks
from ...core.geometry.coordinate_transform import CoordinateTransform
from ...core.geometry.matrix_transform import identity
from ...core.geometry.pixel_grid import GRID_ANCHORS, resize_transform, scaled_shape
from ...core.interpolation.options import Settings
from ...core.tiling.plan import Plan
from ...core.type_aliases import Shape
from ...data.grid import Grid
from ..recipe import Operation, Recipe


class Scaling(Operation):
    keeps_field_of_view = True
    align: str
    keep_size: bool

    def __post_init__(self) -> None:
        checks.choice(self.align, "align", GRID_ANCHORS)
        self._keep(keep_size=checks.flag(self.keep_size, "keep_size"))

    def suits(self, transform: CoordinateTransform) -> bool:
        return transform.is_affine

    def result_grid(self, recipe: Recipe, grid: Grid) -> Grid:
        resized = grid.resized(scaled_shape(grid.shape, self._factors(recipe)), self.align)
        return resized.moved(recipe.transform)

    def default_edge(self, transform: CoordinateTransform, grid: Grid, target: Grid) -> str:
        return "edge"

    def plan(
        self, settings: Settings, transform: CoordinateTransform, grid: Grid, target: Grid
    ) -> Plan:
        return self.resize_or_warp(settings, transform, grid, target, self.align)

    def _factors(self, recipe: Recipe) -> tuple[float, ...]:
        return tuple(np.divide(recipe.target.shape, recipe.source.shape))

    def _to_shape(self, grid: Grid, shape: Shape) -> Recipe:
        if self.keep_size:
            return Recipe(self, identity(grid.ndim), grid, grid.resized(shape, self.align))
        pixels = resize_transform(grid.shape, shape, self.align)
        transform = grid.to_world @ pixels @ grid.to_world.inverse
        return Recipe(self, transform, grid, Grid(shape, grid.to_world))


@dataclass(frozen=True)
class Resize(Scaling):
    name = "resize"
    align: str = "center"
    keep_size: bool = True

    def recipe_for(self, grid: Grid, shape: Shape) -> Recipe:
        return self._to_shape(grid, checks.shape(shape, grid.ndim))

    def title(self, target: Grid) -> str:
        return "resized to " + "×".join(map(str, target.shape))

    def refitted(self, recipe: Recipe, grid: Grid) -> Recipe:
        return Resize(self.align).recipe_for(grid, recipe.target.shape)


@dataclass(frozen=True)
class Rescale(Scaling):
    name = "rescale"
    factor: float | tuple[float, ...]
    align: str = "center"
    keep_size: bool = True

    def __post_init__(self) -> None:
        self._keep(factor=checks.factors(self.factor, None))
        super().__post_init__()

    @property
    def factors(self) -> tuple[float, ...]:
        return checks.factors(self.factor, None)

    def suits(self, transform: CoordinateTransform) -> bool:
        return super().suits(transform) and transform.ndim == len(self.factors)

    def recipe_for(self, grid: Grid) -> Recipe:
        factors = checks.factors(self.factor, grid.ndim)
        return self._to_shape(grid, scaled_shape(grid.shape, factors))

    def title(self, target: Grid) -> str:
        shown = self.factors if len(set(self.factors)) > 1 else self.factors[:1]
        return "scaled " + " ".join(f"×{factor:.4g}" for factor in shown)

    def refitted(self, recipe: Recipe, grid: Grid) -> Recipe:
        return recipe.for_grid(grid)

    def _factors(self, recipe: Recipe) -> tuple[float, ...]:
        return self.factors
