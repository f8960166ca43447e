"""The controls for the options that all resampling operations share."""

from __future__ import annotations

from typing import Any

import numpy as np
from magicgui.widgets import CheckBox, LineEdit, Widget
from napari.layers import Image, Labels, Layer

from ...core.interpolation.edge_modes import EDGES
from ...core.interpolation.kernels import KERNELS
from ...core.interpolation.options import Options, parse_fill
from .basic import described, explain_entries, menu
from .engine_choice import EngineChoice

_METHODS = described({name: kernel.summary for name, kernel in KERNELS.items()})
METHOD_TOOLTIPS = {
    "nearest": "Copies the nearest pixel. No new values appear, but edges look like steps.",
    "bilinear": "Blends the 2 × 2 nearest pixels along straight lines. Quick, and a little soft.",
    "bicubic": "A cubic B-spline over 4 × 4 pixels. It blurs, even when nothing moves.",
    "lagrange": "The cubic curve through the 4 × 4 nearest pixels. Sharper than bilinear.",
    "catmull-rom": "The sharp cubic that most photo editors call bicubic.",
    "lanczos3": "A windowed sinc over 6 × 6 pixels. Very sharp; hard edges may get faint ripples.",
    "spline3": "The smooth cubic spline that passes through every pixel, as SciPy's order 3.",
    "omoms5": "O-MOMS (optimal, maximal order, minimal support) of degree 5: a spline-like\n"
    "curve over 6 × 6 pixels, tuned to lose the least detail. Best for repeated resampling.",
    "area": "The mean of all that each new pixel covers. It suits shrinking measurements.",
    "majority": "The value that covers most of each new pixel. It suits shrinking labels.",
}


class OptionControls:
    def __init__(self, default_edge: str, *, has_horizon: bool = True, warps: bool = True) -> None:
        """An empty `default_edge` is the operation's choice.

        If it `has_horizon`, the fill is used beyond that, whatever the edge mode. The fast engine
        is offered only if it `warps`, since plain scaling does not use it.
        """
        self._default_edge, self._has_horizon = default_edge, has_horizon
        self.method = menu(
            "Method",
            "Interpolation: how values between pixels are found. Automatic is bilinear\n"
            "for images, and nearest for labels and masks.",
            {"automatic": "", **_METHODS},
        )
        explain_entries(self.method, METHOD_TOOLTIPS)
        edges = described(EDGES) if default_edge else {"automatic": "", **described(EDGES)}
        self.edge = menu(
            "Edge",
            "What is assumed beyond the image's border, where the result needs values.",
            edges,
        )
        self.edge.value = default_edge
        self.fill = LineEdit(
            label="Fill",
            value="0",
            tooltip="The value outside the image: one number, nan for floating-point\n"
            "images, or one number for each channel, such as 255 255 0.",
        )
        self.antialias = CheckBox(
            text="Antialias",
            value=True,
            tooltip="Blur fine detail before shrinking it, so that it does not turn into false\n"
            "coarse patterns (moiré).",
        )
        self.engine = EngineChoice()
        self.advanced: list[Widget] = [self.edge, self.fill, self.antialias, *[self.engine] * warps]

    def keywords(self, layer: Layer) -> dict[str, Any]:
        """Return the options that differ from their defaults and apply to the layer.

        The controls of those that do not apply are disabled.
        """
        is_raster, is_image = isinstance(layer, Image | Labels), isinstance(layer, Image)
        fills = is_image and (self._has_horizon or self.edge.value in ("constant", ""))
        smooths = is_image and KERNELS[self.method.value or "bilinear"].rule == "curve"
        self.method.enabled = self.edge.enabled = is_raster
        self.fill.enabled, self.antialias.enabled = fills, smooths
        self.engine.follow()
        if not is_raster:
            return {}
        chosen = {
            "method": (self.method.value, ""),
            "edge": (self.edge.value, self._default_edge),
            "fill": (parse_fill(self.fill.value) if fills else 0, 0),
            "antialias": (self.antialias.value, True),
        }
        return {name: value for name, (value, default) in chosen.items() if value != default}

    def restore(self, options: Options) -> None:
        """Show a recipe's options."""
        self.method.value = options.get("method") or ""
        self.edge.value = options.get("edge") or self._default_edge
        self.fill.value = " ".join(map(str, np.ravel(options.get("fill", 0)).tolist()))
        self.antialias.value = options.get("antialias", True)
