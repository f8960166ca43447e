"""The operations that change values and leave every pixel in its place."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ...arrays import intensity
from ...arrays.inputs import AnyArray
from ...core import checks
from ...core.geometry.matrix_transform import Transform
from ...core.geometry.pixel_grid import scaled_shape
from ...core.intensity import tone_curves
from ...core.intensity.pointwise import Range, known_range
from ...core.type_aliases import Floats, Shape
from ...data.grid import Grid
from ..recipe import Operation, Recipe

_CURVES_OF_VERSION_1 = "log", "exp", "square", "sqrt", "stretch"


class Adjustment(Operation):
    changes_values = keeps_field_of_view = True

    def recipe_for(self, grid: Grid) -> Recipe:
        return Recipe(self, Transform.translation(), grid, grid)

    def refitted(self, recipe: Recipe, grid: Grid) -> Recipe:
        return recipe.for_grid(grid)


class ValueAdjustment(Adjustment):
    maps_each_value = True

    def __post_init__(self) -> None:
        self._keep(value_range=known_range(self.value_range, np.dtype(float)))


@dataclass(frozen=True)
class Pixelate(Adjustment):
    name = "pixelate"
    shape: Shape

    def __post_init__(self) -> None:
        self._keep(shape=checks.shape(self.shape))

    def title(self, target: Grid) -> str:
        return "pixelated to {}×{}".format(*self.shape)

    def adjust(
        self,
        pixels: AnyArray,
        size: Floats,
        axes: tuple[int, ...],
        opacity: bool,
        default_range: Range | None,
    ) -> AnyArray:
        blocks = scaled_shape(self.shape, (size[0], size[1]))  # they keep their size in the world
        return intensity.pixelate(pixels, blocks, opacity=opacity, axes=axes)


@dataclass(frozen=True)
class Quantize(ValueAdjustment):
    name = "quantize"
    levels: int
    value_range: Range | None = None

    def __post_init__(self) -> None:
        self._keep(levels=tone_curves.Levels(self.levels).count)
        super().__post_init__()

    def title(self, target: Grid) -> str:
        return f"quantized to {self.levels} levels"

    def adjust(
        self,
        pixels: AnyArray,
        size: Floats,
        axes: tuple[int, ...],
        opacity: bool,
        default_range: Range | None,
    ) -> AnyArray:
        return intensity.quantize(
            pixels,
            self.levels,
            value_range=self.value_range or default_range,
            opacity=opacity,
            axes=axes,
        )


@dataclass(frozen=True)
class Tone(ValueAdjustment):
    name = "tone"
    curve: str
    constants: Mapping[str, float] = field(default_factory=dict)
    value_range: Range | None = None

    def __post_init__(self) -> None:
        self._keep(constants=tone_curves.ToneCurve(self.curve, self.constants).constants)
        super().__post_init__()

    @property
    def version(self) -> int:
        return 1 if self.curve in _CURVES_OF_VERSION_1 else 2

    def title(self, target: Grid) -> str:
        return f"toned ({self.curve})"

    def adjust(
        self,
        pixels: AnyArray,
        size: Floats,
        axes: tuple[int, ...],
        opacity: bool,
        default_range: Range | None,
    ) -> AnyArray:
        return intensity.tone(
            pixels,
            self.curve,
            value_range=self.value_range or default_range,
            opacity=opacity,
            axes=axes,
            **self.constants,
        )
