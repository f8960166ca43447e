"""Sliders that the widget moves too, and those that choose each side's slice."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

from magicgui.widgets import Slider
from qtpy.QtWidgets import QAbstractSpinBox

from ..controls.basic import Form, set_quietly
from .views.image_views import ImageView
from .views.volume_views import VolumeView


def slider(**arguments: Any) -> Slider:
    result = Slider(**arguments)
    # Otherwise its number takes the focus, and so the arrow keys, whenever it changes.
    result.native.findChild(QAbstractSpinBox).setKeyboardTracking(False)
    return result


class SliceSliders(Form):
    """In view while pairs are picked in 3D, since partners lie at different depths."""

    def __init__(self) -> None:
        self._sides: Sequence[VolumeView] = ()
        self.sliders = [
            slider(label="Moving slice", tooltip="The moving layer's slice on show."),
            slider(label="Ref. slice", tooltip="The reference's slice, as on napari's slider."),
        ]
        super().__init__(*self.sliders)
        for number, control in enumerate(self.sliders):
            control.changed.connect(partial(self._slid, number))
        self.native.hide()

    def steer(self, sides: Sequence[ImageView]) -> None:
        self._sides = [side for side in sides if isinstance(side, VolumeView)]
        self.native.setVisible(bool(self._sides))
        for side, control in zip(self._sides, self.sliders, strict=False):
            with control.changed.blocked():
                control.max, control.value = side.count - 1, side.index
            side.slice_changed.connect(partial(set_quietly, control))

    def _slid(self, number: int, index: int) -> None:
        if self._sides:
            self._sides[number].show_slice(index)
