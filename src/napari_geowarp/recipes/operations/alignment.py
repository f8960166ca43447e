"""The operation that puts one image on another, by a fit to pairs."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from ...core import checks
from ...core.checks import text
from ...core.errors import GeowarpError
from ...core.fitting.estimation import Fit, estimate
from ...core.fitting.models import model_named
from ...core.fitting.spline_smoothing import checked_smoothing
from ...core.geometry.coordinate_transform import CoordinateTransform
from ...core.geometry.matrix_transform import scale_by
from ...data.grid import Grid, carried, grid_from_json, grid_to_json
from ..canvases import surrounding
from ..pairs import Pairs
from ..recipe import Operation, Recipe


@dataclass(frozen=True, eq=False)
class Align(Operation):
    """`threshold` is in the pixels of the `reference`."""

    name = "align"
    adopts_calibration = True
    pairs: Pairs
    reference: Grid
    model: str = "projective"
    robust: bool = False
    threshold: float = 3.0
    expand: bool = False
    resample: bool = True
    names: tuple[str, str] = ("", "")
    smoothing: float | str = "auto"

    def __post_init__(self) -> None:
        model_named(self.model, self.reference.ndim)
        smoothing = checked_smoothing(self.smoothing)
        self._keep(
            robust=checks.flag(self.robust, "robust"),
            threshold=checks.positive(self.threshold, "threshold"),
            expand=checks.flag(self.expand, "expand"),
            resample=checks.flag(self.resample, "resample"),
            names=tuple(map(text, checks.two(self.names, "names", "as text"))),
            smoothing="auto" if smoothing is None else smoothing,
        )

    @classmethod
    def of(cls, recipe: Recipe) -> Self:
        if not isinstance(recipe.operation, cls):
            raise GeowarpError(f"This recipe has no pairs: its image was {recipe.title}.")
        return recipe.operation

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Self:
        reference = grid_from_json(data["reference"])
        parts = {"reference": reference, "pairs": Pairs.from_json(data["pairs"], reference.ndim)}
        return super().from_json({"smoothing": "auto", **data, **parts})

    def to_json(self) -> dict[str, Any]:
        data = super().to_json()
        del data["pairs"], data["reference"]  # the long parts go last
        if not model_named(self.model).is_deformable:
            del data["smoothing"]
        return data | {"reference": grid_to_json(self.reference), "pairs": self.pairs.to_json()}

    @property
    def resamples(self) -> bool:
        return self.resample

    def suits(self, transform: CoordinateTransform) -> bool:
        return transform.ndim == self.reference.ndim and (self.resample or transform.is_affine)

    def fit(self, to_reference_unit: float = 1) -> Fit:
        """Fit the enabled pairs with both sides in one unit, so that rigid means rigid."""
        pairs, reach = self.pairs, self.threshold * self.reference.spacing.max()
        src, dst = pairs.src[pairs.enabled] * to_reference_unit, pairs.dst[pairs.enabled]
        return estimate(
            src, dst, self.model, robust=self.robust, threshold=reach, smoothing=self.smoothing
        )

    def recipe_for(self, moving: Grid, to_reference_unit: float = 1) -> Recipe:
        model = model_named(self.model)
        if not (self.resample or model.is_affine):
            cause = "has no matrix" if model.is_deformable else "is not affine"
            raise GeowarpError(
                f"napari cannot place a layer by a {self.model} transform, which {cause}. "
                "Resample it, or choose the affine model."
            )
        change_of_unit = scale_by([to_reference_unit] * moving.ndim)
        transform = self.fit(to_reference_unit).transform @ change_of_unit
        target = surrounding(self.reference, moving, transform) if self.expand else self.reference
        return Recipe(self, transform, moving, target)

    def title(self, target: Grid) -> str:
        return f"aligned to {self.names[1]}".removesuffix(" to ")

    def result_grid(self, recipe: Recipe, grid: Grid) -> Grid:
        return recipe.target

    def pairs_on(self, recipe: Recipe, moving: Grid, reference: Grid) -> Pairs:
        """Return the pairs on the same pixels of images that may have been moved since."""
        src = carried(self.pairs.src, recipe.source, moving)
        return Pairs(src, carried(self.pairs.dst, self.reference, reference), self.pairs.enabled)
