"""The operation that changes a picture's grid, and moves nothing in the world."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ...arrays.geometry import plan_resize
from ...core import checks
from ...core.engine.options import Settings
from ...core.engine.plan import Plan
from ...core.geometry.transform import Transform
from ..calibration import Calibration
from ..canvases import upright
from ..grid import Grid, in_pixels
from ..plain_data import text
from ..recipe import Operation, Recipe
from .moves import Warp


@dataclass(frozen=True, eq=False)
class Regrid(Operation):
    """`like` names the picture whose grid is taken. Without one, the grid is upright."""

    name = "regrid"
    stand_in = Warp()
    calibration: Calibration | None = None
    like: str | None = None
    spacing: tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        if self.like is not None:
            text(self.like)
        if self.spacing is not None:
            self._keep(spacing=tuple(checks.positive(size, "spacing") for size in self.spacing))

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Self:
        saved = data["calibration"]
        return super().from_json({**data, "calibration": saved and Calibration.from_json(saved)})

    def to_json(self) -> dict[str, Any]:
        return super().to_json() | {"calibration": self.calibration and self.calibration.to_json()}

    def title(self, target: Grid) -> str:
        return "regridded" if self.like is None else f"on the grid of {self.like}"

    def result_grid(self, recipe: Recipe, grid: Grid) -> Grid:
        return upright(grid, self.spacing) if self.like is None else recipe.target

    def default_edge(self, transform: Transform, grid: Grid, target: Grid) -> str:
        """Within the picture, finer pixels must not fade out toward its border."""
        outer = target.to_world.inverse(target.corners)
        ends = in_pixels(transform, grid, target).inverse(outer - np.sign(outer) / 2)
        is_within = (
            np.abs(ends + 0.5 - np.divide(grid.shape, 2)) <= np.divide(grid.shape, 2)
        ).all()
        return "edge" if is_within else "constant"

    def plan(self, settings: Settings, transform: Transform, grid: Grid, target: Grid) -> Plan:
        if Grid(target.shape, transform @ grid.resized(target.shape).to_world).matches(target):
            return plan_resize(settings, target.shape, "center")
        return super().plan(settings, transform, grid, target)
