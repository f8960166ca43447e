"""The panel that repeats an earlier result or a saved recipe on more layers."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from napari.components import ViewerModel
from napari.layers import Layer

from ...core.errors import GeowarpError
from ...files.recipe_json import load_recipe, write_recipe
from ...layers.deferred_call import replay_each
from ...layers.results.history import RECIPE_KEY, lies_at_start, longest_history
from ...recipes.recipe import Recipe
from ..controls.basic import Collapsible, Note, button, row
from ..controls.dialogs import ask_to_open, save_as
from ..controls.layer_choice import LayerChoice, LayerList, is_result
from .panel_callbacks import Actions

_RECIPES = "GeoWarp recipe (*.json)"
_MOST_LINES = 6


class ReplayPanel(Collapsible):
    def __init__(
        self,
        viewer: ViewerModel,
        actions: Actions,
        sources: Callable[[], list[Layer]],
        present: Callable[..., str],
    ) -> None:
        self._viewer, self._actions = viewer, actions
        self._sources, self._present = sources, present
        self.result = LayerChoice(
            viewer, "Repeat", "The result whose steps are repeated or saved.", is_result
        )
        self.steps = Note()
        self.layers = LayerList(viewer, "Click the layers to repeat it on.")
        self.repeat_button = button(
            "Repeat on these layers",
            "Add results that are in register with that one.",
            actions.editing(self._repeat),
        )
        self.save_button = button(
            "Save recipe…",
            "Save all the steps to that result, for another day or for the command geowarp apply.",
            actions.editing(self._save),
        )
        self.load_button = button(
            "Run a recipe…",
            "Run a saved recipe on the layers clicked above, or else on the widget's layer.",
            actions.editing(self._open),
        )
        super().__init__(
            "Apply to other layers; recipes",
            "Repeat an earlier result on channels, masks or annotations, or save its recipe:\n"
            "a small file that lists its steps and settings, to do the same to other images.",
            self.result,
            self.steps,
            self.layers,
            self.repeat_button,
            row(self.save_button, self.load_button),
        )

    def follow(self, *, has_source: bool) -> None:
        has_result = self.result.value is not None
        self.repeat_button.enabled = has_result and bool(self.layers.value)
        self.save_button.enabled, self.load_button.enabled = has_result, has_source
        self.steps.say(_listed(self.result.value) if has_result else "")

    def _repeat(self) -> None:
        """Layers that look like the first source take all the steps, and others the last one."""
        result, layers = self.result.value, list(self.layers.value)
        last, whole = Recipe.from_json(result.metadata[RECIPE_KEY]), longest_history(result)[0]
        if len(whole.steps) == 1:
            self._run(last, layers, result)
        elif any(lies_at_start(layer, whole) for layer in layers):
            self._run(whole, layers, result, f" It took all {len(whole.steps)} steps.")
        else:
            self._run(last, layers, result, " It took the last step alone.")

    def _save(self) -> str | None:
        recipe, shortened = longest_history(self.result.value)
        data = recipe.to_json()
        said = save_as(
            self, "Save the recipe", [_RECIPES], lambda path: write_recipe(path, data), "recipe"
        )
        outdated = self._actions.note_if_outdated(self.result.value)
        return said and " ".join(filter(None, [said, shortened, outdated]))

    def _open(self) -> None:
        layers = list(self.layers.value) or self._sources()
        if path := ask_to_open(self, "Run a recipe", _RECIPES):
            self._run(load_recipe(path), layers)

    def _run(
        self, recipe: Recipe, layers: Sequence[Layer], like: Layer | None = None, how: str = ""
    ) -> None:
        layers, among = sorted(layers, key=self._viewer.layers.index), list(self._viewer.layers)
        self._actions.run(
            lambda: replay_each(recipe, layers, like, among),
            lambda new: self._present(layers, new, image=like) + how,
            "Working…",
        )


def _listed(result: Layer) -> str:
    try:
        titles = [step.title for step in longest_history(result)[0].steps]
    except GeowarpError as error:
        return str(error)
    lines = [f"{number}. {title}" for number, title in enumerate(titles, 1)]
    return "\n".join(
        lines if len(lines) <= _MOST_LINES else [*lines[:2], "…", *lines[3 - _MOST_LINES :]]
    )
