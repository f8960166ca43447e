"""The operations that change values and leave every pixel in its place."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from ...arrays import intensity
from ...arrays.inputs import Image
from ...core import checks
from ...core.geometry.matrix_transform import Transform
from ...core.geometry.pixel_grid import scaled_shape
from ...core.intensity import tone_curves
from ...core.intensity.pointwise import Range, known_range
from ...core.type_aliases import Floats, Shape
from ..grid import Grid
from ..recipe import Operation, Recipe

_CURVES_OF_VERSION_1 = "log", "exp", "square", "sqrt", "stretch"


class Adjustment(Operation):
    @property
    def resamples(self) -> bool:
        return False

    def draft(self, grid: Grid) -> Recipe:
        return Recipe(self, Transform.translation(), grid, grid)

    def redraft(self, recipe: Recipe, grid: Grid) -> Recipe:
        return recipe.for_grid(grid)

    def apply(self, image: Image, size: Floats, axes: tuple[int, ...], opacity: bool) -> Image:
        """Adjust an image whose sides are `size` times those of the recipe's source."""
        raise NotImplementedError


class ValueAdjustment(Adjustment):
    """Maps each value alone, over a range."""

    value_range: Range | None

    def __post_init__(self) -> None:
        self._keep(value_range=known_range(self.value_range, np.dtype(float)))

    def over(self, value_range: Range | None) -> Self:
        return self.from_json(vars(self) | {"value_range": value_range})


@dataclass(frozen=True)
class Pixelate(Adjustment):
    name = "pixelate"
    shape: Shape

    def __post_init__(self) -> None:
        self._keep(shape=checks.shape(self.shape))

    def title(self, target: Grid) -> str:
        return "pixelated to {}×{}".format(*self.shape)

    def apply(self, image: Image, size: Floats, axes: tuple[int, ...], opacity: bool) -> Image:
        blocks = scaled_shape(self.shape, (size[0], size[1]))  # they keep their size in the world
        return intensity.pixelate(image, blocks, opacity=opacity, axes=axes)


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

    def apply(self, image: Image, size: Floats, axes: tuple[int, ...], opacity: bool) -> Image:
        return intensity.quantize(
            image, self.levels, value_range=self.value_range, opacity=opacity, axes=axes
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

    def apply(self, image: Image, size: Floats, axes: tuple[int, ...], opacity: bool) -> Image:
        return intensity.tone(
            image,
            self.curve,
            value_range=self.value_range,
            opacity=opacity,
            axes=axes,
            **self.constants,
        )
