"""A widget whose Apply is one call of a layer verb."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from napari.components import ViewerModel
from napari.layers import Layer

from ..core.limits import in_units
from ..core.progress import Progress
from ..layers.calls import Call, replay_each
from ..layers.plane import RASTERS, Plane
from ..layers.rasters import Resampling
from ..layers.results import RECIPE_KEY
from ..recipes.recipe import Recipe
from .controls import Folded, button
from .frame import Frame, NotReady
from .layer_choice import LayerChoice, LayerList
from .point_picker import covers
from .stage import Stage


def is_raster(layer: Layer) -> bool:
    return isinstance(layer, RASTERS)


def is_result(layer: Layer) -> bool:
    return RECIPE_KEY in layer.metadata


class VerbFrame(Frame):
    """Subclasses provide `call`, and may show its recipe in `drafted`."""

    def __init__(
        self,
        viewer: ViewerModel,
        accepts: Callable[[Layer], bool] = lambda layer: True,
        label: str = "Layer",
    ) -> None:
        super().__init__(viewer, accepts, label)
        self.repeat_of = LayerChoice(
            self.viewer, "Repeat", "The result whose operation is repeated.", is_result
        )
        self.repeat_on = LayerList(self.viewer, "Click the layers to repeat it on.")
        self.repeat_button = button(
            "Repeat on these layers", "Add results that are in register with that one.", self.repeat
        )
        self.repeating = Folded(
            "Apply to other layers",
            "Repeat an earlier result on channels, masks or annotations.",
            self.repeat_of,
            self.repeat_on,
            self.repeat_button,
        )

    def call(self) -> Call:
        raise NotImplementedError

    def drafted(self, recipe: Recipe | None) -> None:
        """Show the recipe that the controls now describe, or that there is none."""

    def next_step(self) -> str:
        return "Press Apply"

    def finish(self) -> None:  # type: ignore[override]
        super().finish(self.repeating)

    def describe(self) -> str:
        recipe = None
        try:
            call = self.call()
            with (watcher := Progress()).watching():
                draft = call.draft()
            result = _result_text(draft, call.layer)
            for other in call.others:
                _result_text(draft, other)
            recipe = draft
        finally:
            self.drafted(recipe)
        return " ".join([f"{self.next_step()} for {result}.", *watcher.notes])

    def as_python(self) -> str:
        return self.call().as_python()

    def start(self) -> None:
        call = self.call()
        self.run(call.run, lambda results: self.present(call.sources, results), "Working…")

    def repeat(self) -> None:
        with self.reporting():
            result, layers = self.repeat_of.value, list(self.repeat_on.value)
            if result is None:
                raise NotReady("Press Apply first: its result is what gets repeated.")
            if not layers:
                raise NotReady("Click the layers to repeat it on, in the list.")
            recipe = result.metadata[RECIPE_KEY]
            self.run(
                lambda: replay_each(recipe, layers),
                lambda results: self.present(layers, results),
                "Working…",
            )

    def backdrop(self) -> list[Layer]:
        """Return helper layers to show under the results."""
        return []

    def present(self, sources: Sequence[Layer], results: Sequence[Layer]) -> str:
        """Add the results beside their sources."""
        self.leave()
        layers = self.viewer.layers
        sources = [layer for layer in sources if layer in layers]
        pictures = [layer for layer in layers if layer in sources and is_raster(layer)]
        covered = covers(layers, pictures[0]) if pictures else lambda layer: False
        backdrop = self.backdrop()
        self.stage = Stage(
            self.viewer,
            right=[*backdrop, *results],
            hide=lambda k: k not in sources and (is_result(k) or covered(k)),
            reveal=[layer for layer in sources if results[0].visible],
            ended=self.stage_ended,
        )
        self.stage.fit([*sources, *backdrop, *results])
        self.repeat_of.value = results[0]
        more = f" and {len(results) - 1} more" if len(results) > 1 else ""
        return f"Added “{results[0].name}”{more}, on the right."


def _result_text(recipe: Recipe, layer: Layer) -> str:
    """Return what a layer's result will be, or raise what stands in its way."""
    plane = Plane(layer, recipe.axes, recipe.units[0])
    if not is_raster(layer):
        return f"a new {type(layer).__name__} layer"
    resampling = Resampling(recipe, plane)
    rows, columns = resampling.target.shape
    size = in_units(math.prod(resampling.shape) * resampling.plans[-1].settings.dtype.itemsize)
    planes = math.prod(resampling.shape[: layer.ndim]) // (rows * columns)
    details = [f"{planes} planes"] * (planes > 1) + [size] + ["lazy"] * resampling.lazy
    return f"a result {columns} wide and {rows} high ({', '.join(details)})"
