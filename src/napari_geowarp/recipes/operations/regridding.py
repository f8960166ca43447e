"""The operation that changes an image's grid, and moves nothing in the world."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ...core import checks
from ...core.checks import text
from ...core.geometry.coordinate_transform import CoordinateTransform
from ...core.geometry.horizon import outline
from ...core.interpolation.options import Settings
from ...core.tiling.plan import Plan
from ...data.grid import Grid
from ...data.placement import Placement
from ..canvases import upright
from ..json_values import plain
from ..recipe import Operation, Recipe
from .rotate_and_warp import Warp


class OntoGrid(Operation):
    """Fills a given grid, which may lie wholly within the image."""

    def default_edge(self, transform: CoordinateTransform, grid: Grid, target: Grid) -> str:
        """Within the image, finer pixels must not fade out toward its border."""
        outer = outline(target.shape)
        ends = target.to_world(outer - np.sign(outer) / 2)
        return "edge" if all(map(grid.holds, transform.inverse(ends))) else "constant"

    def plan(
        self, settings: Settings, transform: CoordinateTransform, grid: Grid, target: Grid
    ) -> Plan:
        return self.resize_or_warp(settings, transform, grid, target)


@dataclass(frozen=True, eq=False)
class Regrid(OntoGrid):
    """`like` names the image whose grid is taken. Without one, the grid is upright."""

    name = "regrid"
    saved_as = Warp()
    placement: Placement | None = None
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
        return super().from_json({**data, "placement": saved and Placement.from_json(saved)})

    def to_json(self) -> dict[str, Any]:
        saved = self.placement and self.placement.to_json()
        return {"calibration": saved, "like": self.like, "spacing": plain(self.spacing)}

    def title(self, target: Grid) -> str:
        return "regridded" if self.like is None else f"on the grid of {self.like}"

    def result_grid(self, recipe: Recipe, grid: Grid) -> Grid:
        return upright(grid, self.spacing) if self.like is None else recipe.target

    def suits(self, transform: CoordinateTransform) -> bool:
        return transform.is_affine and (self.spacing is None or len(self.spacing) == transform.ndim)
