"""The controls for the options that all resampling verbs share."""

from __future__ import annotations

import re
from typing import Any

from magicgui.widgets import CheckBox, LineEdit, Widget
from napari.layers import Image, Labels, Layer

from ..core.edges import EDGES
from ..core.errors import GeowarpError
from ..core.kernels import KERNELS
from .controls import described, menu

_METHODS = described({name: kernel.summary for name, kernel in KERNELS.items()})


class OptionControls:
    def __init__(self, default_edge: str) -> None:
        self._default_edge = default_edge
        self.method = menu(
            "Method",
            "How values between pixels are found. Automatic is bilinear for images,\n"
            "and nearest for labels and masks.",
            {"automatic": "", **_METHODS},
        )
        self.edge = menu("Edge", "What lies outside the picture.", described(EDGES))
        self.edge.value = default_edge
        self.fill = LineEdit(
            label="Fill",
            value="0",
            tooltip="The value outside the picture: one number, nan for floating-point\n"
            "images, or one number for each channel, such as 255 255 0.",
        )
        self.antialias = CheckBox(
            text="Antialias", value=True, tooltip="Smooth what shrinks, so that it leaves no moiré."
        )
        self.advanced: list[Widget] = [self.edge, self.fill, self.antialias]

    def keywords(self, layer: Layer) -> dict[str, Any]:
        """Return the options that differ from their defaults and apply to the layer."""
        if not isinstance(layer, Image | Labels):
            return {}
        chosen = {
            "method": (self.method.value, ""),
            "edge": (self.edge.value, self._default_edge),
            "fill": (self._fill() if isinstance(layer, Image) else 0, 0),
            "antialias": (self.antialias.value, True),
        }
        return {name: value for name, (value, default) in chosen.items() if value != default}

    def _fill(self) -> float | tuple[float, ...]:
        words = re.findall(r"[^\s,;()\[\]]+", self.fill.value) or ["0"]
        try:
            values = tuple(int(word) if word.isdecimal() else float(word) for word in words)
        except ValueError:
            raise GeowarpError(
                f"The fill {self.fill.value!r} is not a number. Type one, such as 0, 255 or nan."
            ) from None
        return values[0] if len(values) == 1 else values
