"""The panel that repeats an earlier result or a saved recipe on more layers."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from napari.components import ViewerModel
from napari.layers import Layer

from ...files.recipe_json import read_recipe, write_recipe
from ...layers.calls import replay_each
from ...layers.results.new_layers import RECIPE_KEY
from ..controls.basic import Collapsible, button, row
from ..controls.dialogs import ask_to_open, save_as
from ..controls.layer_choice import LayerChoice, LayerList, is_result
from .actions import Actions

_RECIPES = "GeoWarp recipe (*.json)"


class ReplayPanel(Collapsible):
    def __init__(
        self,
        viewer: ViewerModel,
        actions: Actions,
        sources: Callable[[], list[Layer]],
        present: Callable[[Sequence[Layer], Sequence[Layer]], str],
    ) -> None:
        self._viewer, self._actions = viewer, actions
        self._sources, self._present = sources, present
        self.result = LayerChoice(
            viewer, "Repeat", "The result whose operation is repeated.", is_result
        )
        self.layers = LayerList(viewer, "Click the layers to repeat it on.")
        self.repeat_button = button(
            "Repeat on these layers",
            "Add results that are in register with that one.",
            actions.editing(self._repeat),
        )
        self.save_button = button(
            "Save recipe…",
            "Save that result's recipe, for another day or for the command geowarp apply.",
            actions.editing(self._save),
        )
        self.load_button = button(
            "Run a recipe…",
            "Run a saved recipe on the layers clicked above, or else on the widget's layer.",
            actions.editing(self._open),
        )
        super().__init__(
            "Apply to other layers; recipes",
            "Repeat an earlier result on channels, masks or annotations, or save how it was made.",
            self.result,
            self.layers,
            self.repeat_button,
            row(self.save_button, self.load_button),
        )

    def follow(self, *, has_source: bool) -> None:
        has_result = self.result.value is not None
        self.repeat_button.enabled = has_result and bool(self.layers.value)
        self.save_button.enabled, self.load_button.enabled = has_result, has_source

    @property
    def _recipe(self) -> Any:
        return self.result.value.metadata[RECIPE_KEY]

    def _repeat(self) -> None:
        self._run(self._recipe, list(self.layers.value), self.result.value)

    def _save(self) -> str | None:
        recipe = self._recipe
        return save_as(self, "Save the recipe", [_RECIPES], lambda path: write_recipe(path, recipe))

    def _open(self) -> None:
        layers = list(self.layers.value) or self._sources()
        if path := ask_to_open(self, "Run a recipe", _RECIPES):
            self._run(read_recipe(path), layers)

    def _run(
        self, recipe: Mapping[str, Any], layers: Sequence[Layer], like: Layer | None = None
    ) -> None:
        layers = sorted(layers, key=self._viewer.layers.index)
        self._actions.run(
            lambda: replay_each(recipe, layers, like),
            lambda new: self._present(layers, new),
            "Working…",
        )
