"""The panel that says what Align by points makes, and compares that with the reference."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from napari.components import ViewerModel
from napari.layers import Layer

from ...layers import compare_two
from ...recipes.operations import Align
from ...recipes.recipe import Recipe
from ..base.panel_callbacks import Actions, NotReady
from ..canvas.viewport import Viewport
from ..compare.panel import VIEW_CHOICES, ComparisonPanel, keywords_for_two
from ..controls.basic import Collapsible, button, menu
from ..controls.layer_choice import LayerList, is_image
from ..controls.option_controls import OptionControls
from .pair_import_export import has_pairs, saved_arguments
from .state import AlignState

_CANVASES: dict[str, dict[str, Any]] = {
    "on the reference's grid": {},
    "on a canvas that holds both": {"expand": True},
    "placed by its affine": {"resample": False},
}


class ResultPanel(Collapsible):
    def __init__(
        self,
        viewer: ViewerModel,
        state: AlignState,
        actions: Actions,
        latest: Callable[[], Layer | None],
    ) -> None:
        self._viewer, self._state, self._actions, self._latest = viewer, state, actions, latest
        self.canvas = menu(
            "Result",
            "Placing by affine keeps the pixels as they are. It is for models up to affine.",
            list(_CANVASES),
        )
        self.resampling = OptionControls("constant")
        self.along = LayerList(
            viewer, "Click the masks, channels or points to move too.", self._can_come_along
        )
        self.along.label = "Bring along"
        self.view = menu("Check as", "How Check shows the result with the reference.", VIEW_CHOICES)
        self.check_button = button(
            "Check",
            "Show the result and the reference together. The view is chosen under Result.",
            actions.editing(self._check),
        )
        self.comparison = ComparisonPanel(viewer, actions)
        super().__init__(
            "Result",
            "The canvas, the method, layers to bring along, and the view that Check shows.",
            self.canvas,
            self.resampling.method,
            self.along,
            self.view,
        )
        state.fitted.connect(self._enable)

    def keywords(self, moving: Layer) -> dict[str, Any]:
        return _CANVASES[self.canvas.value] | self.resampling.keywords(moving)

    def restore(self, recipe: Recipe) -> None:
        self.resampling.restore(recipe.options)
        saved = vars(Align.of(recipe)).items()
        self.canvas.value = [name for name, own in _CANVASES.items() if own.items() <= saved][-1]

    def _can_come_along(self, layer: Layer) -> bool:
        """Leave out the two images, and what has been aligned by them already."""
        images = self._state.images.layers
        names = saved_arguments(layer).get("names")
        return layer not in images and names != [image.name for image in images]

    def _enable(self) -> None:
        # In the heading, since a line of its own would move the list under the cursor.
        count = len(self.along.value)
        self.set_title("Result" + f", with {count} more layer{'s' * (count > 1)}" * bool(count))
        self.check_button.enabled = self._state.images.are_chosen and self._checkable is not None

    @property
    def _checkable(self) -> Layer | None:
        result = self._latest()
        return result if result is not None and has_pairs(result) and is_image(result) else None

    def _check(self) -> None:
        reference, view = self._state.images.geometries()[1].layer, self.view.value
        result = self._checkable
        if result is None:
            raise NotReady("Press Apply first: it is an aligned image that gets checked.")
        keywords = keywords_for_two(Viewport(self._viewer, reference), result)
        self._actions.run(
            lambda: compare_two(reference, result, view, **keywords),
            self.comparison.present,
            "Comparing…",
        )
