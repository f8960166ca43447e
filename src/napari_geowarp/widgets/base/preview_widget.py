"""A widget that previews its result beside the source, from the first edit on."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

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

    def __init__(self, viewer: ViewerModel, *arguments: Any) -> None:
        super().__init__(viewer, *arguments)
        self._preview: LivePreview | None = None
        self.previews = CheckBox(
            text="Live preview", value=True, tooltip="Show the result as you edit."
        )

    def finish(self, *last: Widget) -> None:
        for control in value_controls([self.form, self.advanced]):
            if control is not self.source:
                control.changed.connect(self._edited)
        super().finish(*last)

    def follows(self, selected: Sequence[Layer]) -> bool:
        return True

    def show_recipe(self, recipe: Recipe | None) -> None:
        self.previews.enabled = is_raster(self.source.value)
        if self._preview:
            self._preview.show(recipe)

    def source_changed(self) -> None:
        if self._preview:
            self.close_view()

    def view_closed(self) -> None:
        self._preview = None
        super().view_closed()

    def _edited(self) -> None:
        if self._preview and not self.previews.value:
            self.close_view()
        self.start_preview()

    def start_preview(self) -> None:
        if self.previews.value and not self.is_picking and is_raster(self.source.value):
            with self.reporting():
                self._open_preview()

    def _open_preview(self) -> None:
        source = self.layer
        preview = LivePreview(Viewport(self.viewer, source), source, self.fail)
        picking_view = self.open_view(
            right=[preview.layer], hide=unrelated(source, self.others), reveal=[source]
        )
        picking_view.connections.callback(preview.stop)
        with self.ignoring_events():
            picking_view.fit([source], self.preview_zoom)
            picking_view.select_as_before()
            preview.layer.name_overlay.visible = True
        self._preview = preview
