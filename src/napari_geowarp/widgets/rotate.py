"""The Rotate widget."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Sequence

import numpy as np
from magicgui.widgets import CheckBox
from napari.components import ViewerModel
from napari.layers import Layer

from ..core.errors import GeowarpError
from ..core.fitting.quadrilateral import levelling_angle
from ..layers.deferred_call import Call
from ..layers.functions.geometry import rotate
from ..picking.points import Point, PointPicking
from .base.panel_callbacks import NotReady
from .base.picking_widget import PickingWidget
from .base.preview_widget import PreviewWidget
from .canvas.picker import Responses
from .canvas.point_memory import PointMemory
from .canvas.point_picker import PointPicker
from .canvas.viewport import Viewport, handedness
from .controls.basic import button, decimal, menu, row, set_quietly
from .controls.option_controls import OptionControls


class RotateWidget(PickingWidget, PreviewWidget):
    picker: PointPicker | None
    what_is_picked = "line"
    preview_zoom = 0.75  # leaves room for the corners

    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__(napari_viewer)
        self._clicks = PointPicking(2)
        # An angle that was measured on one image says nothing about the next.
        self.memory = PointMemory(PointPicking(2))
        self._line = self.memory.points
        self.angle = decimal(
            "Angle", "Positive is counter-clockwise.", 0, limits=(-360, 360), decimals=3, suffix="°"
        )
        rotations = row(
            button("↺ 90°", "Rotate 90° more, counter-clockwise.", lambda: self._rotate_by(90)),
            button("↻ 90°", "Rotate 90° more, clockwise.", lambda: self._rotate_by(-90)),
            button("180°", "Rotate 180° more.", lambda: self._rotate_by(180)),
        )
        self.level_button = button(
            "Level a line",
            "Click two points along something that should be horizontal or vertical.",
            lambda: self._pick(2),
        )
        self.expand = CheckBox(
            text="Grow the canvas",
            value=True,
            tooltip="On: nothing is cut off. Off: the result keeps the source's size.",
        )
        self.pivot = menu(
            "Centre", "The point that stays still.", {"the middle": False, "a given point": True}
        )
        self.pivot_row = decimal("", "The centre's row, in world coordinates.", 0, decimals=3)
        self.pivot_column = decimal("", "The centre's column, in world coordinates.", 0, decimals=3)
        self._pivot_point = row(self.pivot_row, self.pivot_column, label="Row, column")
        self.pivot_button = button(
            "Click the centre",
            "Click the point on the image that should stay still.",
            lambda: self._pick(1),
        )
        self.resampling = OptionControls("constant", has_horizon=False)
        self.form.add(self.angle, rotations, self.level_button, self.reuse_button)
        self.form.add(self.expand, self.resampling.method)
        self.advanced.body.add(self.pivot, self._pivot_point, self.pivot_button)
        self.advanced.body.add(*self.resampling.advanced, self.previews)
        self.angle.changed.connect(self._angle_edited)
        self.finish()

    def follows(self, selected: Sequence[Layer]) -> bool:
        return not self.picker or self.source.value in selected

    def source_changed(self) -> None:
        super().source_changed()
        with contextlib.suppress(GeowarpError):  # the status line reports it
            if not self.pivot.value:
                self._set_pivot(self.geometry.middle)

    def follow_images(self) -> None:
        line = self._line.state
        super().follow_images()
        if self._line.state != line:
            set_quietly(self.angle, self._levelling_angle)

    @property
    def remark(self) -> str:
        is_offered = self.memory.offer and not (self.angle.value or self.picker)
        return super().remark if is_offered else ""

    def update_controls(self) -> None:
        self.advanced.body.show_only_if(self.pivot.value, self._pivot_point, self.pivot_button)
        self.level_button.enabled = self.pivot_button.enabled = self.source.value is not None
        if self.picker:
            self.picker.draw()

    def next_step(self) -> str:
        return "Press Apply" if self.angle.value else "Set an angle, then press Apply"

    def call(self) -> Call:
        if self.picker:
            number = len(self._clicks.state) + 1
            prompt = f"point {number} of 2 along a line that should be level or upright"
            wanted = prompt if self._clicks.needed == 2 else "the point to rotate about"
            raise NotReady(f"Click {wanted}. To give up, press Esc.")
        keywords = self.resampling.keywords(self.layer) | self.axes_keyword()
        if not self.expand.value:
            keywords["expand"] = False
        if self.pivot.value:
            keywords["center"] = self.pivot_row.value, self.pivot_column.value
        degrees = self.angle.value * handedness(self.viewer) + 0.0
        return Call(rotate, self.layer, (degrees,), keywords, self.others)

    def _rotate_by(self, degrees: float) -> None:
        self.angle.value = 180 - (180 - self.angle.value - degrees) % 360

    def _pick(self, count: int) -> None:
        """Ask for the two ends of a line, or for the one centre. A second press gives up."""
        self._clicks = PointPicking(count)
        self.toggle_picking()

    def new_picker(self, responses: Responses) -> PointPicker:
        viewport = Viewport(self.viewer, self.layer)
        return PointPicker(viewport, self._clicks, responses, together=self.others)

    def points_changed(self) -> None:
        if self._clicks.is_complete:
            self.close_view()
            if self._clicks.needed == 1:
                self._set_pivot(self._clicks.state[0])
            else:
                self._line.replace(self._clicks.state)
                self.angle.value = self._levelling_angle
            self.start_preview()
        self.refresh()

    def reuse(self) -> None:
        self.memory.reuse()
        self.angle.value = self._levelling_angle

    @property
    def _levelling_angle(self) -> float:
        line = np.array(self._line.state)
        return levelling_angle(*line) * handedness(self.viewer) if len(line) else 0

    def _angle_edited(self) -> None:
        """Forget the line once the angle is the user's own. Steps of 90° keep it level."""
        if abs(math.remainder(self.angle.value - self._levelling_angle, 90)) > 1e-3:
            self._line.replace(())

    def _set_pivot(self, centre: Point | np.ndarray) -> None:
        point = self.geometry.from_own_units.inverse(centre)
        for control, value in zip((self.pivot_row, self.pivot_column), point, strict=True):
            set_quietly(control, float(np.clip(value, control.min, control.max)))
