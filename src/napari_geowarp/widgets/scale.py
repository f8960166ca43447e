"""The Scale widget."""

from __future__ import annotations

import contextlib

from magicgui.widgets import CheckBox
from napari.components import ViewerModel

from ..core.aliases import Shape
from ..core.errors import GeowarpError
from ..core.geometry.pixel_grid import GRID_ANCHORS, scaled_shape
from ..layers import drafts
from ..layers.calls import Call
from .controls.basic import decimal, described, integer, menu, set_quietly
from .controls.option_controls import OptionControls
from .frame.verb_frame import VerbFrame


class ScaleWidget(VerbFrame):
    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__(napari_viewer)
        self.mode = menu(
            "Scale",
            "Multiply both sides by a factor, or give the size in pixels.",
            {"by a factor": "factor", "to a width and height": "size"},
        )
        self.factor = decimal(
            "Factor",
            "2 doubles each side; 0.5 halves it.",
            2,
            limits=(1e-4, 1e4),
            step=0.25,
            decimals=4,
        )
        self.columns = integer("Width", "The result's number of columns.", 1)
        self.rows = integer("Height", "The result's number of rows.", 1)
        self.lock = CheckBox(
            text="Keep the proportions",
            value=True,
            tooltip="Change one side, and the other follows.",
        )
        self.align = menu(
            "Alignment", "How the new pixels line up with the old.", described(GRID_ANCHORS)
        )
        self.keep_size = CheckBox(
            text="Keep the size in the world",
            value=True,
            tooltip="On: the result covers its source and measures the same, in other pixels.\n"
            "Off: the pixels keep their size, so the picture grows or shrinks.",
        )
        self.resampling = OptionControls("edge", has_horizon=False)
        self.form.add(
            self.mode, self.factor, self.columns, self.rows, self.lock, self.resampling.method
        )
        self.advanced.body.add(self.align, self.keep_size, *self.resampling.advanced)
        self.factor.changed.connect(self.source_changed)
        self.columns.changed.connect(lambda: self._follow(1))
        self.rows.changed.connect(lambda: self._follow(0))
        self.lock.changed.connect(lambda: self._follow(1))
        self.finish()

    def source_changed(self) -> None:
        """Start the width and the height from what the factor gives."""
        with contextlib.suppress(GeowarpError):  # the status line reports it
            if self.mode.value == "factor":
                self._set_size(self.factor.value)
            else:
                self._follow(1)

    def call(self) -> Call:
        by_factor = self.mode.value == "factor"
        self.form.show_only_if(by_factor, self.factor)
        self.form.show_only_if(not by_factor, self.columns, self.rows, self.lock)
        keywords = self.resampling.keywords(self.layer) | self.axes_keyword()
        if self.align.value != "center":
            keywords["align"] = self.align.value
        if not self.keep_size.value:
            keywords["keep_size"] = False
        if by_factor:
            return Call(drafts.rescale, self.layer, (self.factor.value,), keywords, self.others)
        shape = self.rows.value, self.columns.value
        return Call(drafts.resize, self.layer, (shape,), keywords, self.others)

    @property
    def _shape(self) -> Shape:
        return self.plane.grid.shape

    def _follow(self, axis: int) -> None:
        with contextlib.suppress(GeowarpError):
            if self.lock.value:
                self._set_size((self.rows, self.columns)[axis].value / self._shape[axis])

    def _set_size(self, factor: float) -> None:
        sides = scaled_shape(self._shape, (factor, factor))
        for control, side in zip((self.rows, self.columns), sides, strict=True):
            if control.value != side:
                set_quietly(control, min(side, control.max))
