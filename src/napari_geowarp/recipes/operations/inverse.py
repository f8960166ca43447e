"""The steps that nobody calls by name: the way back, and a layer's move in the viewer."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass

from ...core.checks import text
from ...core.errors import GeowarpError
from ...core.geometry.coordinate_transform import CoordinateTransform
from ...data.grid import Grid
from ...units import conversion, convertible
from ..recipe import Operation, Recipe
from .regridding import OntoGrid


@dataclass(frozen=True)
class Inverse(OntoGrid):
    """Undoes the operation whose title is `of`."""

    name = "inverse"
    version = 3
    adopts_calibration = goes_back = True
    of: str

    def __post_init__(self) -> None:
        text(self.of)

    def title(self, target: Grid) -> str:
        return "brought back"

    def suits(self, transform: CoordinateTransform) -> bool:
        return True

    def default_edge(self, transform: CoordinateTransform, grid: Grid, target: Grid) -> str:
        # Only under an affine transform do the corners tell where all of the border lies.
        return super().default_edge(transform, grid, target) if transform.is_affine else "constant"

    def result_grid(self, recipe: Recipe, grid: Grid) -> Grid:
        return recipe.target


@dataclass(frozen=True)
class Move(Operation):
    """Gives the same pixels another place, scale or unit, as napari's transform tool does."""

    name = "move"
    version = 3
    resamples = False
    keeps_field_of_view = True

    def title(self, target: Grid) -> str:
        return "moved"

    def suits(self, transform: CoordinateTransform) -> bool:
        return transform.is_affine

    def result_grid(self, recipe: Recipe, grid: Grid) -> Grid:
        return grid.moved(recipe.transform)

    def refitted(self, recipe: Recipe, grid: Grid) -> Recipe:
        return recipe.for_grid(grid)


def move_between(last: Recipe, grid: Grid, unit: str) -> Recipe | None:
    """Return the step that takes a recipe's result to where it is now, if that is elsewhere."""
    before, own = last.landing_grid, last.units[1]
    if convertible(own, unit) and before.in_unit(conversion(own, unit)).matches(grid):
        return None
    transform = grid.to_world @ before.to_world.inverse
    return Recipe(Move(), transform, before, grid, axes=last.axes, units=(own, unit))


def inverse_of_step(step: Recipe) -> Recipe:
    if step.operation.changes_values:
        raise GeowarpError(
            f"The step {step.operation.name!r} changed intensities ({step.title}), which cannot be "
            "undone. Only geometric steps have an inverse."
        )
    usual = Inverse(step.title) if step.operation.resamples else Move()
    return dataclasses.replace(
        step,
        operation=step.operation.undone() or usual,
        transform=step.transform.inverse,
        source=step.landing_grid,
        target=step.source,
        units=step.units[::-1],
        orientation=step.orientation and 1,  # a result is saved as it is shown
        first_source=None,
    )
