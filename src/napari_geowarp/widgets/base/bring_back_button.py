"""The button that takes what was drawn on a result back to the first source."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from magicgui.widgets import PushButton
from napari.components import ViewerModel
from napari.layers import Layer

from ...core import progress
from ...layers.bringing_back import bring_back, note_removal, result_under
from ...layers.layer_geometry import ANNOTATIONS, LayerGeometry
from ...layers.results.lineage import first_source_of
from ..canvas.helper_layers import display_copy
from ..controls.layer_choice import is_image, is_raster, is_result, user_layers
from .panel_callbacks import Actions
from .result_buttons import Results
from .user_selection import Selection


class BringBackButton(PushButton):
    """In view only while the user has selected masks or annotations, and there is a result."""

    def __init__(
        self,
        viewer: ViewerModel,
        actions: Actions,
        selection: Selection,
        results: Results,
    ) -> None:
        super().__init__(
            text="Bring back",
            tooltip="Take the selected masks, points or shapes from the result that they were "
            "drawn on back to the original image, through all the steps.",
        )
        self._viewer, self._actions, self._selection = viewer, actions, selection
        self._results = results
        self.clicked.connect(actions.editing(self._start))
        self.native.hide()

    @property
    def hint(self) -> str:
        """A sentence for the status line, if the user has just drawn over a result."""
        drawn, layers = self._drawn(), self._viewer.layers
        if not drawn or any(map(is_result, drawn)):
            return ""
        if not any(k.visible and is_result(k) for k in list(layers)[: layers.index(drawn[0])]):
            return ""
        return f"To take “{drawn[0].name}” to the original image, press Bring back. "

    def follow(self) -> None:
        self.native.setVisible(bool(self._drawn() and user_layers(self._viewer, is_result)))

    def removing(self, event: Any) -> None:
        note_removal(list(self._viewer.layers), event.index)

    def _drawn(self) -> list[Layer]:
        chosen = self._selection.chosen()
        return [
            k for k in chosen if isinstance(k, ANNOTATIONS) or (is_raster(k) and not is_image(k))
        ]

    def _start(self) -> None:
        drawn, selected = self._drawn(), self._viewer.layers.selection
        layers = user_layers(self._viewer, lambda layer: True)[::-1]
        under = [result_under(layer, layers, selected) for layer in drawn]

        def work() -> list[Layer]:
            found = []
            for index, pair in enumerate(zip(drawn, under, strict=True)):
                with progress.step(index, len(drawn)):
                    found.append(bring_back(*pair))
            return found

        self._actions.run(work, lambda new: self._present(drawn, under, new), "Working…")

    def _present(self, drawn: Sequence[Layer], under: Sequence[Layer], new: Sequence[Layer]) -> str:
        """Show them on their first source, beside the result."""
        self._actions.close_view()
        first = first_source_of(under[0])
        backdrop = []
        if first is not None and first in self._viewer.layers:
            backdrop.append(display_copy(LayerGeometry(first), f"Under it: {first.name}"))
        left = [*under, *drawn]
        view = self._actions.open_view(
            right=[*backdrop, *new], hide=lambda k: k not in left, reveal=left
        )
        view.fit([*left, *backdrop, *new])
        names = {result: layer.name for result, layer in zip(new, drawn, strict=True)}
        self._results.take(names, new[0], drawn)
        goal = f"“{first.name}”" if backdrop and first is not None else "the first source"
        return f"Brought back to {goal}, {view.place}. The other view shows where from."
