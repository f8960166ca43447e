"""A widget that previews its result beside the source, from the first edit on."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from magicgui.widgets import CheckBox, Widget
from napari.components import ViewerModel
from napari.layers import Layer

from ...recipes.recipe import Recipe
from ..canvas.live_preview import LivePreview
from ..canvas.picking_view import unrelated
from ..canvas.viewport import Viewport
from ..controls.basic import value_controls
from ..controls.layer_choice import is_raster
from .operation_widget import OperationWidget


class PreviewWidget(OperationWidget):
    """Subclasses put `previews` in their form."""

    preview_zoom = 1.0

    def __init__(self, viewer: ViewerModel, accepts: Callable[[Layer], bool]) -> None:
        super().__init__(viewer, accepts)
        self._preview: LivePreview | None = None
        self.previews = CheckBox(
            text="Live preview",
            value=True,
            tooltip="Show the result beside the source as you edit.",
        )

    def finish(self, *last: Widget) -> None:
        for control in value_controls([self.form, self.advanced]):
            if control is not self.source:
                control.changed.connect(self._edited)
        super().finish(*last)

    @property
    def is_picking(self) -> bool:
        return self._preview is not None

    def follows(self, selected: Sequence[Layer]) -> bool:
        return True

    def drafted(self, recipe: Recipe | None) -> None:
        self.previews.enabled = is_raster(self.source.value)
        if self._preview:
            self._preview.show(recipe)

    def source_changed(self) -> None:
        if self._preview:
            self.leave()

    def stage_ended(self) -> None:
        if self._preview:
            self._preview.stop()
        self._preview = None
        super().stage_ended()

    def _edited(self) -> None:
        if self._preview and not self.previews.value:
            self.leave()
        self.start_preview()

    def start_preview(self) -> None:
        if self.previews.value and not self._preview and is_raster(self.source.value):
            with self.reporting():
                self._open_preview()

    def _open_preview(self) -> None:
        source = self.layer
        preview = LivePreview(Viewport(self.viewer, source), source, self.fail)
        self.leave()
        stage = self.open_stage(
            right=[preview.layer], hide=unrelated(source, self.others), reveal=[source]
        )
        with self.holding_still():
            stage.fit([source], self.preview_zoom)
            stage.select_as_before()
            preview.layer.name_overlay.visible = True
        self._preview = preview
