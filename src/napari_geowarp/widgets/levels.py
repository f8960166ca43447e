"""The Levels and resolution widget."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from typing import Any

from magicgui.widgets import LineEdit
from napari.components import ViewerModel
from napari.layers import Layer

from ..core.errors import GeowarpError
from ..core.geometry.pixel_grid import scaled_shape
from ..core.intensity.pointwise import Range
from ..core.intensity.tone_curves import CURVES, Levels, ToneCurve
from ..layers.deferred_call import Call
from ..layers.functions.intensity import pixelate, quantize, tone
from ..layers.layer_geometry import LayerGeometry
from ..layers.value_range import used_top
from ..recipes.recipe import Recipe
from .base.preview_widget import PreviewWidget
from .controls.basic import decimal, described, integer, menu, set_quietly
from .controls.curve_plot import CurvePlot
from .controls.layer_choice import is_image

_CONSTANTS = {
    "a": ("Lower knee a", "Where the second line starts, from 0 to 255 whatever the dtype.", 4),
    "b": ("Upper knee b", "Where the third line starts, from 0 to 255 whatever the dtype.", 4),
    "alpha": ("Slope α", "The slope below the lower knee.", 0.1),
    "beta": ("Slope β", "The slope between the knees.", 0.1),
    "gamma": ("Slope γ", "The slope above the upper knee.", 0.1),
}
_DECIMALS = 6
_OPERATIONS: dict[str, Callable[..., Recipe]] = {
    "tone": tone,
    "quantize": quantize,
    "pixelate": pixelate,
}


class LevelsWidget(PreviewWidget):
    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__(napari_viewer, is_image)
        self._tops: dict[object, float | None] = {}
        self.operation = menu(
            "Change",
            "Apply a tone curve, keep only a few, or show the means of blocks.",
            {
                "the tone curve": "tone",
                "the number of levels": "quantize",
                "the resolution": "pixelate",
            },
        )
        self.curve = menu(
            "Curve", "Its shape.", described({n: c.summary for n, c in CURVES.items()})
        )
        stretch = CURVES["stretch"].defaults
        self.constants = {
            "c": decimal("Gain c", "It starts at what keeps white white.", 1, decimals=_DECIMALS),
            **{
                name: decimal(label, tooltip, stretch[name], step=step)
                for name, (label, tooltip, step) in _CONSTANTS.items()
            },
        }
        self.exponent = decimal(
            "Gamma",
            "The power that intensities from 0 to 1 are raised to. Below 1 brightens.",
            1,
            limits=(0.01, 100),
            step=0.1,
            decimals=3,
        )
        self.levels = integer("Levels", "How many evenly spaced levels remain.", 4, least=0)
        self.columns = integer("Blocks across", "The number of blocks in each row.", 32)
        self.rows = integer("Blocks down", "It follows Blocks across, to keep blocks square.", 32)
        self.plot = CurvePlot()
        self.value_range = LineEdit(
            label="Range",
            tooltip="The darkest and the brightest value, such as 0 4095. Left empty, it is\n"
            "0 to 255 for 8 bits, and otherwise what the data reach.",
        )
        self.form.add(self.operation, self.curve, *self.constants.values(), self.exponent)
        self.form.add(
            self.levels, self.columns, self.rows, self.value_range, self.plot, self.previews
        )
        self.curve.changed.connect(self._reset_gain)
        self.columns.changed.connect(self._keep_blocks_square)
        self._reset_gain()
        self.finish()

    def source_changed(self) -> None:
        self._tops.clear()
        super().source_changed()
        self._keep_blocks_square()

    def call(self) -> Call:
        operation, defaults = self.operation.value, CURVES[self.curve.value].defaults
        self.form.show_only_if(operation == "tone", self.curve)
        controls = {"gamma": self.exponent} if self.curve.value == "gamma" else self.constants
        used = [controls[name] for name in defaults if operation == "tone"]
        for control in *self.constants.values(), self.exponent:
            self.form.show_only_if(control in used, control)
        self.form.show_only_if(operation == "quantize", self.levels)
        self.form.show_only_if(operation == "pixelate", self.columns, self.rows)
        self.form.show_only_if(operation != "pixelate", self.plot, self.value_range)
        argument: Any = self.rows.value, self.columns.value
        keywords: dict[str, Any] = {}
        if operation == "tone":
            argument, values = self.curve.value, {n: controls[n].value for n in defaults}
            keywords = {n: v for n, v in values.items() if v != round(defaults[n], _DECIMALS)}
            self.plot.draw(ToneCurve(argument, keywords))
        elif operation == "quantize":
            argument = self.levels.value
            self.plot.draw(Levels(argument))
        others = list(filter(is_image, self.others))
        if operation != "pixelate" and (ends := self._range([self.layer, *others])):
            keywords["value_range"] = ends
        return Call(
            _OPERATIONS[operation], self.layer, (argument,), keywords | self.axes_keyword(), others
        )

    def _used_range(self, layers: list[Layer]) -> Range | None:
        """Few images fill 16 bits, and a curve over all of them would leave only white."""
        for layer in layers:
            if layer.unique_id not in self._tops:
                self._tops[layer.unique_id] = used_top(
                    LayerGeometry(layer, self.geometry.axes_from_end)
                )
        tops = [self._tops[layer.unique_id] or 0 for layer in layers]
        return (0, round(max(tops))) if all(tops) else None

    def _range(self, layers: list[Layer]) -> Range | None:
        used = self._used_range(layers)
        self.value_range.native.setPlaceholderText("{} {}".format(*used) if used else "automatic")
        if not self.value_range.value.strip():
            return used
        try:
            low, high = map(float, self.value_range.value.replace(",", " ").split())
        except ValueError:
            raise GeowarpError("The range must be two numbers, such as 0 4095.") from None
        return low, high

    def _reset_gain(self) -> None:
        gain = CURVES[self.curve.value].defaults.get("c", 1)
        self.constants["c"].step = gain / 20
        set_quietly(self.constants["c"], gain)

    def _keep_blocks_square(self) -> None:
        with contextlib.suppress(GeowarpError):  # the status line reports it
            height, width = self.geometry.grid.extent
            rows, _ = scaled_shape((self.columns.value, 1), (height / width, 1))
            set_quietly(self.rows, min(rows, self.rows.max))
