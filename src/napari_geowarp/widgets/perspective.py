"""The Correct perspective widget."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from magicgui.widgets import CheckBox
from napari.components import ViewerModel
from napari.layers import Layer, Points, Shapes

from ..core.errors import GeowarpError
from ..core.quadrilateral import order_corners, true_aspect
from ..layers.calls import Call
from ..layers.plane import Plane
from ..picking.points import PointPicking
from ..recipes.recipe import Recipe
from .controls import button, integer, menu, row
from .frame import NotReady
from .layer_choice import LayerChoice
from .live_preview import LivePreview
from .option_controls import OptionControls
from .point_picker import PointPicker
from .space import Space, shown_axes
from .stand_in import stand_in
from .verb_frame import VerbFrame, is_raster

# The long side over the short one.
_PAPERS = {"square": 1.0, "A4": 297 / 210, "Letter": 11 / 8.5}


class PerspectiveWidget(VerbFrame):
    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__(napari_viewer, is_raster)
        self.corners = PointPicking(4)
        self._picker: PointPicker | None = None
        self._preview: LivePreview | None = None
        self.projects = menu(
            "Task",
            "Straighten what lies within the corners, or put another picture there.",
            {"straighten the picked area": False, "project a picture onto it": True},
        )
        self.picture = LayerChoice(
            self.viewer, "Picture", "The picture to put onto the corners.", is_raster
        )
        self.pick_button = button(
            "Pick corners",
            "Click the four corners in any order. Drag one to move it; right-click to delete it.",
            self.toggle_picking,
        )
        self.undo_button = button(
            "Undo", "Take back the last change.", self._editing(self.corners.undo)
        )
        self.clear_button = button(
            "Clear", "Remove all corners.", self._editing(lambda: self.corners.replace(()))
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
            {"the picked area": False, "the whole picture": True},
        )
        self.transparent = CheckBox(
            text="Transparent around it",
            value=True,
            tooltip="Let the layer underneath show. Grey pictures become floating point.",
        )
        self.corner_layer = LayerChoice(
            self.viewer,
            "",
            "A Points layer of four points, or a Shapes layer of one four-sided shape.",
            lambda layer: isinstance(layer, Points | Shapes),
        )
        self.take_button = button("Use", "Take the corners from that layer.", self.take_corners)
        self.resampling = OptionControls("constant")
        self.form.add(
            self.projects, self.picture, row(self.pick_button, self.undo_button, self.clear_button)
        )
        self.form.add(row(self.corner_layer, self.take_button, label="Corners from"))
        self.form.add(
            self.proportions, self._size, self.whole, self.transparent, self.resampling.method
        )
        self.advanced.body.add(*self.resampling.advanced)
        self.projects.changed.connect(self._task_changed)
        self.picture.changed.connect(self._restart_picking)
        self.finish()

    @property
    def is_picking(self) -> bool:
        return self._picker is not None

    def toggle_picking(self) -> None:
        if self._picker:
            self.leave()
            return
        with self.reporting():
            self.leave()
            space = Space(self.viewer, self.layer)
            self._preview = preview = LivePreview(space, self._subject, self.fail)
            place: dict[str, Any] = {"under" if self.projects.value else "beside": [preview.layer]}
            with self.holding_still():
                self._picker = PointPicker(
                    space, self.corners, self.refresh, self.stage_ended, **place
                )
                self.stage = self._picker.stage
                preview.layer.name_overlay.visible = not self.projects.value
            self.refresh()

    def take_corners(self) -> None:
        with self.reporting():
            if self.corner_layer.value is None:
                raise NotReady("There is no Points or Shapes layer to take corners from.")
            points = self._plane.world_points(self.corner_layer.value, "corners")
            if len(points) != 4:
                raise GeowarpError(
                    f"“{self.corner_layer.value.name}” has {len(points)} points, and a "
                    "rectangle needs exactly 4."
                )
            self.corners.replace(points)
            (self.refresh if self._picker else self.toggle_picking)()

    def describe(self) -> str:
        projects = self.projects.value
        self.form.show_only_if(projects, self.picture, self.transparent)
        self.form.show_only_if(not projects, self.proportions, self.whole)
        self.form.show_only_if(
            not projects and self.proportions.value == "a given size", self._size
        )
        self.pick_button.text = "Stop picking" if self._picker else "Pick corners"
        self.undo_button.enabled = self.corners.can_undo
        self.clear_button.enabled = bool(self.corners.state)
        if self._picker:
            self._picker.draw()
        return super().describe()

    def next_step(self) -> str:
        return "Drag a corner to adjust it, or press Apply" if self._picker else "Press Apply"

    def call(self) -> Call:
        plane, count = self._plane, len(self.corners.state)
        if count < 4:
            raise NotReady(
                f"Click corner {count + 1} of 4, in any order. Drag to pan, scroll to zoom."
                if self._picker
                else "Press Pick corners, then click the four corners of a rectangle."
            )
        corners = [plane.tidy(point) for point in self.corners.state]
        keywords = self.resampling.keywords(self._subject) | self.axes_keyword()
        if self.projects.value:
            keywords.update(onto=self.layer, transparent=self.transparent.value)
            return Call("project", self._subject, (corners,), keywords)
        if self.proportions.value == "a given size":
            keywords["shape"] = self.rows.value, self.columns.value
        elif ratio := _PAPERS.get(self.proportions.value):
            ordered = order_corners(self.corners.state)
            is_wide = true_aspect(ordered, plane.grid.middle, plane.grid.diagonal) > 1
            keywords["aspect"] = round(ratio if is_wide else 1 / ratio, 6)
        if self.whole.value:
            keywords["whole"] = True
        return Call("rectify", self.layer, (corners,), keywords, self.others)

    def drafted(self, recipe: Recipe | None) -> None:
        if self._preview and recipe:
            self._preview.show(recipe)
        elif self._preview:
            self._preview.clear()

    def backdrop(self) -> list[Layer]:
        if not self.projects.value or self.source.value is None:
            return []
        return [stand_in(self._plane, f"Under it: {self.layer.name}")]

    def source_changed(self) -> None:
        if self._picker:
            self._restart_picking()

    def stage_ended(self) -> None:
        if self._preview:
            self._preview.stop()
        self._picker = self._preview = None
        super().stage_ended()

    @property
    def _plane(self) -> Plane:
        return Plane(self.layer, shown_axes(self.viewer))

    @property
    def _subject(self) -> Layer:
        """The layer whose pixels are moved."""
        if not self.projects.value:
            return self.layer
        if self.picture.value is self.layer:
            raise NotReady(
                "Choose the picture to project: another layer than the one it goes onto."
            )
        return self.picture.value

    def _editing(self, edit: Callable[[], None]) -> Callable[[], None]:
        def pressed() -> None:
            edit()
            self.refresh()

        return pressed

    def _task_changed(self) -> None:
        others = [layer for layer in self.picture.choices if layer is not self.source.value]
        if others and self.picture.value not in others:
            self.picture.value = others[0]
        self._restart_picking()

    def _restart_picking(self) -> None:
        if self._picker:
            self.leave()
            self.toggle_picking()
