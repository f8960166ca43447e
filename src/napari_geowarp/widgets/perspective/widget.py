"""The Correct perspective widget."""

from __future__ import annotations

from typing import Any

from magicgui.widgets import CheckBox
from napari.components import ViewerModel
from napari.layers import Layer

from ...core.fitting.quadrilateral import order_corners, true_aspect
from ...core.type_aliases import Floats
from ...layers.deferred_call import Call
from ...layers.functions.geometry import project, rectify
from ...layers.matching import snap_to_corner
from ...picking.points import Point, PointPicking
from ...recipes.recipe import Recipe
from ..base.panel_callbacks import NotReady
from ..base.picking_widget import PickingWidget
from ..canvas.helper_layers import display_copy
from ..canvas.live_preview import LivePreview
from ..canvas.picker import Responses
from ..canvas.point_memory import remembered
from ..canvas.point_picker import PointPicker
from ..canvas.viewport import Viewport
from ..controls.basic import button, integer, menu, row
from ..controls.layer_choice import LayerChoice, is_raster, is_result
from ..controls.option_controls import OptionControls
from .corner_finder import CornerFinder
from .corner_import_export import CornerImportExport

# The long side over the short one.
_PAPERS = {"square": 1.0, "A4": 297 / 210, "Letter": 11 / 8.5}


class PerspectiveWidget(PickingWidget):
    picker: PointPicker | None
    what_is_picked = "corners"

    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__(napari_viewer, is_raster)
        self.memory = remembered(self.viewer, "corners", lambda: PointPicking(4))
        self.corners = self.memory.points
        self._snap_remark = ""
        self._preview: LivePreview | None = None
        self.projects = menu(
            "Task",
            "Straighten what lies within the corners, or put another image there.",
            {"straighten an area": False, "project an image onto it": True},
        )
        self.image = LayerChoice(
            self.viewer, "Image", "The image to put onto the corners.", is_raster
        )
        self.finder = CornerFinder(
            self.viewer, self.corners, self.actions, lambda: self.geometry, self.show_corners
        )
        self.pick_button = button(
            "Pick corners",
            "Click the four corners in any order.\n"
            "Drag one, or nudge it with the arrow keys; right-click to delete it.\n"
            "Esc stops, and Enter applies.",
            self.toggle_picking,
        )
        self.undo_button = button(
            "Undo", "Take back the last change (Ctrl+Z).", self.editing(self._undo)
        )
        self.clear_button = button(
            "Clear", "Remove all corners.", self.editing(lambda: self.corners.replace(()))
        )
        self.proportions = menu(
            "Proportions",
            "The rectangle's true shape. Automatic works it out from the perspective.",
            ["automatic", *_PAPERS, "a given size"],
        )
        self.columns = integer("", "The rectangle's width in the result, in pixels.", 800)
        self.rows = integer("", "The rectangle's height in the result, in pixels.", 600)
        self._size = row(self.columns, self.rows, label="Width, height")
        self.whole = menu(
            "Result",
            "Crop to the corners, or keep what lies around them too.",
            {"the picked area": False, "the whole image": True},
        )
        self.transparent = CheckBox(
            text="Transparent around it",
            value=True,
            tooltip="Let the layer underneath show. Grey images become floating point.",
        )
        self.snaps = CheckBox(
            text="Snap to corners",
            tooltip="Move each click to the nearest corner in the image, if there is one.",
        )
        self.exchange = CornerImportExport(
            self.viewer,
            self.actions,
            geometry=lambda: self.geometry,
            recipe=lambda: self.call().recipe(),
            show=self.show_corners,
        )
        self.resampling = OptionControls("constant")
        self.form.add(self.projects, self.image, row(self.finder.button, self.pick_button))
        self._edit_buttons = row(self.undo_button, self.clear_button)
        self.form.add(self._edit_buttons, self.reuse_button, self.snaps)
        self.form.add(self.proportions, self._size, self.whole, self.transparent)
        self.form.add(self.resampling.method)
        self.advanced.body.add(*self.resampling.advanced)
        self.projects.changed.connect(self._task_changed)
        self.image.changed.connect(self.restart_picking)
        earlier = self.memory.images_among(self.source.choices)
        self.finish(self.exchange)
        if earlier and is_result(self.layer):  # the selection is still on what they made
            self.source.value = earlier[0]

    def new_picker(self, responses: Responses) -> PointPicker:
        viewport = Viewport(self.viewer, self.layer)
        self._preview = preview = LivePreview(viewport, self._subject, self.fail)
        place: dict[str, Any] = {"under" if self.projects.value else "beside": [preview.layer]}
        picker = PointPicker(
            viewport, self.corners, responses, together=self.others, adjust=self._snapped, **place
        )
        picker.picking_view.connections.callback(self._stop_preview)
        preview.layer.name_overlay.visible = not self.projects.value
        return picker

    def _stop_preview(self) -> None:
        if self._preview:
            self._preview.stop()
        self._preview = None

    def show_corners(self, points: Floats, recipe: Recipe | None = None) -> None:
        if recipe:
            self._restore(recipe)
        self.corners.replace(points)
        self.start_picking()

    def _restore(self, recipe: Recipe) -> None:
        """Set the controls to those that made a recipe."""
        saved, projects = vars(recipe.operation), recipe.operation.adopts_calibration
        self.resampling.restore(recipe.options)
        self.projects.value, self.transparent.value = projects, saved.get("transparent", True)
        self.whole.value, self.proportions.value = saved.get("whole", False), "automatic"
        if aspect := saved.get("aspect"):
            ratio = max(aspect, 1 / aspect)
            papers = (name for name, known in _PAPERS.items() if abs(ratio - known) < 1e-4)
            self.proportions.value = next(papers, "a given size")
        if saved.get("shape") or self.proportions.value == "a given size":
            self.proportions.value = "a given size"
            self.rows.value, self.columns.value = saved["shape"] or recipe.target.shape

    def _undo(self) -> None:
        if not self.actions.undo_apply():
            self.corners.undo()

    def _snapped(self, point: Point) -> Point:
        if not (self.snaps.value and self.picker):
            return point
        viewport = self.picker.viewport
        corner = snap_to_corner(viewport.slice_of(self.layer), point, viewport.screen_pixel)
        self._snap_remark = (
            "" if corner else "There is no clear corner at that click, so it stays. "
        )
        return corner or point

    @property
    def remark(self) -> str:
        return super().remark + self._snap_remark

    def points_changed(self) -> None:
        super().points_changed()
        self._snap_remark = ""

    def update_controls(self) -> None:
        projects = self.projects.value
        show, has_begun = self.form.show_only_if, bool(self.corners.state or self.corners.can_undo)
        show(has_begun, self._edit_buttons, self.resampling.method, self.advanced)
        show(projects, self.image)
        show(has_begun and projects, self.transparent)
        show(not projects, self.proportions)
        show(has_begun and not projects, self.whole)
        show(not projects and self.proportions.value == "a given size", self._size)
        self.pick_button.text = "Stop picking" if self.picker else "Pick corners"
        self.undo_button.enabled = self.corners.can_undo or self.actions.can_undo_apply()
        self.pick_button.enabled = self.snaps.enabled = self.source.value is not None
        self.finder.button.enabled = self.source.value is not None
        self.clear_button.enabled = bool(self.corners.state)
        if self.picker:
            self.picker.draw()

    def next_step(self) -> str:
        return "Drag a corner to adjust it, or press Apply" if self.picker else "Press Apply"

    def call(self) -> Call:
        geometry, count = self.geometry, len(self.corners.state)
        if count < 4:
            raise NotReady(
                f"Click corner {count + 1} of 4, in any order. Drag to pan, scroll to zoom."
                if self.picker
                else "Press Pick corners and click the four corners, or press Find corners."
            )
        corners = [geometry.tidy(point) for point in self.corners.state]
        keywords = self.resampling.keywords(self._subject) | self.axes_keyword()
        if self.projects.value:
            keywords.update(onto=self.layer, transparent=self.transparent.value)
            return Call(project, self._subject, (corners,), keywords)
        if self.proportions.value == "a given size":
            keywords["shape"] = self.rows.value, self.columns.value
        elif ratio := _PAPERS.get(self.proportions.value):
            ordered = order_corners(self.corners.state)
            is_wide = true_aspect(ordered, geometry.grid.middle, geometry.grid.diagonal) > 1
            keywords["aspect"] = round(ratio if is_wide else 1 / ratio, 6)
        if self.whole.value:
            keywords["whole"] = True
        return Call(rectify, self.layer, (corners,), keywords, self.others)

    def show_recipe(self, recipe: Recipe | None) -> None:
        self.exchange.enable(has_image=self.source.value is not None, has_corners=bool(recipe))
        if self._preview and self.picker:
            self._preview.show(recipe)
            # Four corners that cross for a moment keep the room that they had.
            if recipe or not self.corners.is_complete:
                self.picker.show_beside(recipe is not None)

    def backdrop(self) -> list[Layer]:
        if not self.projects.value or self.source.value is None:
            return []
        return [display_copy(self.geometry, f"Under it: {self.layer.name}")]

    def source_changed(self) -> None:
        self.restart_picking()

    @property
    def _subject(self) -> Layer:
        """The layer whose pixels are moved."""
        if not self.projects.value:
            return self.layer
        if self.image.value is self.layer:
            raise NotReady("Choose the image to project: another layer than the one it goes onto.")
        return self.image.value

    def _task_changed(self) -> None:
        self.image.avoid(self.source.value)
        self.restart_picking()
