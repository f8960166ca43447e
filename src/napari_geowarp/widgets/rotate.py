"""The Rotate widget."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Sequence

import numpy as np
from magicgui.widgets import CheckBox
from napari.components import ViewerModel
from napari.layers import Layer

from ..core.errors import GeowarpError
from ..core.fitting.quadrilateral import levelling_angle
from ..layers import drafts
from ..layers.calls import Call
from ..picking.points import PointPicking
from .base.actions import NotReady
from .base.preview_widget import PreviewWidget
from .canvas.point_memory import PointMemory
from .canvas.point_picker import PointPicker
from .canvas.viewport import Viewport, handedness
from .controls.basic import button, decimal, menu, row, set_quietly
from .controls.option_controls import OptionControls


class RotateWidget(PreviewWidget):
    preview_zoom = 0.75  # leaves room for the corners

    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__(napari_viewer, lambda layer: True)
        self._picker: PointPicker | None = None
        self._prompt = ""
        # An angle that was measured on one image says nothing about the next.
        self._memory = PointMemory(PointPicking(2))
        self._line = self._memory.points
        self.angle = decimal(
            "Angle",
            "Positive turns counter-clockwise.",
            0,
            limits=(-360, 360),
            decimals=3,
            suffix="°",
        )
        turns = row(
            button("↺ 90°", "Add a quarter turn counter-clockwise.", lambda: self._turn(90)),
            button("↻ 90°", "Add a quarter turn clockwise.", lambda: self._turn(-90)),
            button("180°", "Add a half turn.", lambda: self._turn(180)),
        )
        self.level_button = button(
            "Level a line",
            "Click two points along something that should be horizontal or vertical.",
            lambda: self._pick(2, "along a line that should be level or upright", self._level),
        )
        self.reuse_button = button(
            "Reuse the earlier line",
            "Level by the line that was picked on another image of the same size.",
            self.editing(self._reuse),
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
            lambda: self._pick(1, "to turn about", self._set_pivot),
        )
        self.resampling = OptionControls("constant", has_horizon=False)
        self.form.add(self.angle, turns, self.level_button, self.reuse_button)
        self.form.add(self.expand, self.pivot)
        self.form.add(self._pivot_point, self.pivot_button, self.resampling.method)
        self.advanced.body.add(*self.resampling.advanced, self.previews)
        self.angle.changed.connect(self._angle_edited)
        self.finish()

    @property
    def is_picking(self) -> bool:
        return self._picker is not None or super().is_picking

    def follows(self, selected: Sequence[Layer]) -> bool:
        return not self._picker or self.source.value in selected

    def source_changed(self) -> None:
        super().source_changed()
        with contextlib.suppress(GeowarpError):  # the status line reports it
            line = self._line.state
            self._memory.follow([self.plane], self.viewer.layers)
            if self._line.state != line:
                set_quietly(self.angle, self._levelling_angle)
            if not self.pivot.value:
                viewport = Viewport(self.viewer, self.layer)
                self._set_pivot(viewport, viewport.plane.middle[None])

    def describe(self) -> str:
        self.form.show_only_if(self.pivot.value, self._pivot_point, self.pivot_button)
        self.level_button.enabled = self.pivot_button.enabled = self.source.value is not None
        if self._picker:
            self._picker.draw()
        is_offered = bool(self._memory.offer) and not (self.angle.value or self._picker)
        self.form.show_only_if(is_offered, self.reuse_button)
        return self._memory.remark * is_offered + super().describe()

    def next_step(self) -> str:
        return "Press Apply" if self.angle.value else "Set an angle, then press Apply"

    def call(self) -> Call:
        if self._picker:
            raise NotReady(f"{self._prompt} To give up, press Esc.")
        keywords = self.resampling.keywords(self.layer) | self.axes_keyword()
        if not self.expand.value:
            keywords["expand"] = False
        if self.pivot.value:
            keywords["center"] = self.pivot_row.value, self.pivot_column.value
        degrees = self.angle.value * handedness(self.viewer) + 0.0
        return Call(drafts.rotate, self.layer, (degrees,), keywords, self.others)

    def stage_ended(self) -> None:
        self._picker = None
        super().stage_ended()

    def start_preview(self) -> None:
        if not self._picker:
            super().start_preview()

    def _turn(self, degrees: float) -> None:
        self.angle.value = 180 - (180 - self.angle.value - degrees) % 360

    def _pick(self, count: int, purpose: str, use: Callable[[Viewport, np.ndarray], None]) -> None:
        """Collect a few clicks and hand them to `use`. A second press gives up."""
        if self._picker:
            self.leave()
            return
        with self.reporting():
            self.leave()
            viewport, picking = Viewport(self.viewer, self.layer), PointPicking(count)

            def changed() -> None:
                if picking.is_complete:
                    self.leave()
                    use(viewport, np.array(picking.state))
                    self.start_preview()
                number = f" {len(picking.state) + 1} of {count}" if count > 1 else ""
                self._prompt = f"Click {'' if number else 'the '}point{number} {purpose}."
                self.refresh()

            with self.holding_still():
                self._picker = PointPicker(
                    viewport,
                    picking,
                    changed,
                    self.stage_ended,
                    together=self.others,
                    failed=self.fail,
                    dock=self.native,
                )
                self.stage = self._picker.stage
            changed()

    def _level(self, viewport: Viewport, points: np.ndarray) -> None:
        self._line.replace(points)
        self.angle.value = self._levelling_angle

    def _reuse(self) -> None:
        self._memory.reuse()
        self.angle.value = self._levelling_angle

    @property
    def _levelling_angle(self) -> float:
        line = np.array(self._line.state)
        return levelling_angle(*line) * handedness(self.viewer) if len(line) else 0

    def _angle_edited(self) -> None:
        """Forget the line once the angle is the user's own. Quarter turns keep it level."""
        if abs(math.remainder(self.angle.value - self._levelling_angle, 90)) > 1e-3:
            self._line.replace(())

    def _set_pivot(self, viewport: Viewport, points: np.ndarray) -> None:
        point = viewport.plane.from_own_units.inverse(points[0])
        for control, value in zip((self.pivot_row, self.pivot_column), point, strict=True):
            set_quietly(control, float(np.clip(value, control.min, control.max)))
