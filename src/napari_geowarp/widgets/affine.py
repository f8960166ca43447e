"""The Affine widget."""

from __future__ import annotations

import numpy as np
from magicgui.widgets import CheckBox, Container, TextEdit, Widget
from napari.components import ViewerModel

from ..core.errors import GeowarpError
from ..core.geometry.horizon import stays_finite
from ..core.geometry.transform import Transform
from ..files.tables.matrices import parse_matrix, show_matrix
from ..layers import drafts
from ..layers.calls import Call
from ..units import symbol
from .controls.basic import Note, decimal, menu, row, use_fixed_font
from .controls.option_controls import OptionControls
from .frame.actions import NotReady
from .frame.preview_frame import PreviewFrame
from .stage.viewport import handedness


def _down_and_across(
    label: str, tips: tuple[str, str], value: float, step: float
) -> Container[Widget]:
    return row(*(decimal("", tip, value, step=step, decimals=3) for tip in tips), label=label)


class AffineWidget(PreviewFrame):
    preview_zoom = 0.65  # leaves room for the result to grow

    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__(napari_viewer, lambda layer: True)
        self.is_typed = menu(
            "Transform",
            "The parts act about the layer's middle: flip, scale, shear, rotate, then move.",
            {"from its parts": False, "from a typed matrix": True},
        )
        self.shift = _down_and_across("Move ↓, →", ("Down.", "To the right."), 0, 10)
        self.factors = _down_and_across("Scale ↕, ↔", ("The height.", "The width."), 1, 0.1)
        self.shears = _down_and_across(
            "Shear ↕, ↔",
            (
                "How far down a point moves for each step right.",
                "How far right for each step down.",
            ),
            0,
            0.05,
        )
        self.angle = decimal("Rotate", "Counter-clockwise.", 0, limits=(-360, 360), suffix="°")
        self.flips = row(
            CheckBox(text="up, down", tooltip="Swap top and bottom."),
            CheckBox(text="left, right", tooltip="Swap left and right."),
            label="Flip",
        )
        self.typed = TextEdit(
            value="1 0 0\n0 1 0\n0 0 1",
            tooltip="Type or paste a 2×3 or 3×3 matrix, as NumPy prints it or a spreadsheet\n"
            "copies it. It acts on world coordinates, and may be projective.",
        )
        self.typed.max_height = 76
        self.typed.native.setAcceptRichText(False)
        # magicgui's TextEdit never signals a change by itself.
        self.typed.native.textChanged.connect(lambda: self.typed.changed.emit(self.typed.value))
        self.is_xy = menu(
            "Coordinates",
            "How the matrix is read and shown. OpenCV and scikit-image use (x, y).",
            {"(row, column)": False, "(x, y)": True},
        )
        self.inverts = CheckBox(text="Inverse", tooltip="Apply the transform that undoes this one.")
        self.matrix = Note()
        use_fixed_font(self.matrix, self.typed)
        self.expand = CheckBox(
            text="Grow the canvas",
            value=True,
            tooltip="On: nothing is cut off. Off: the result keeps the source's grid.",
        )
        self.resampling = OptionControls("constant")
        self._parts = self.shift, self.factors, self.angle, self.shears, self.flips
        self.form.add(self.is_typed, *self._parts, self.typed, self.is_xy, self.matrix)
        self.form.add(row(self.inverts, self.expand), self.resampling.method, self.previews)
        self.advanced.body.add(*self.resampling.advanced)
        self.finish()

    def call(self) -> Call:
        self.form.show_only_if(not self.is_typed.value, *self._parts)
        self.form.show_only_if(self.is_typed.value, self.typed)
        self.matrix.say("")
        plane = self.plane
        for box in self.shift:
            box.native.setSuffix(f" {symbol(plane.unit)}")
        transform = self._typed() if self.is_typed.value else self._from_parts()
        transform = transform.inverse if self.inverts.value else transform
        self.matrix.say(show_matrix(transform.to_xy() if self.is_xy.value else transform.matrix))
        keywords = self.resampling.keywords(self.layer) | self.axes_keyword()
        if self.expand.value:
            if not stays_finite(transform, plane.from_own_units.inverse(plane.grid.corners)):
                raise GeowarpError(
                    "The horizon crosses the picture, so the whole result would be infinitely "
                    "large. Turn off Grow the canvas."
                )
            keywords["expand"] = True
        return Call(drafts.warp, self.layer, (transform,), keywords, self.others)

    def _typed(self) -> Transform:
        if not self.typed.value.strip():
            raise NotReady("Type or paste a matrix.")
        matrix = parse_matrix(self.typed.value)
        return Transform.from_xy(matrix) if self.is_xy.value else Transform(matrix)

    def _from_parts(self) -> Transform:
        plane, shift, factors, shears, flips = (
            self.plane,
            *(
                np.array([box.value for box in boxes])  # type: ignore[attr-defined]
                for boxes in (self.shift, self.factors, self.shears, self.flips)
            ),
        )
        middle = plane.middle
        in_world = (
            Transform.translation(*shift)
            @ Transform.rotation(self.angle.value * handedness(self.viewer), middle)
            @ Transform.shear(*shears, center=middle)
            @ Transform.scaling(*np.where(flips, -factors, factors), center=middle)
        )
        return plane.from_own_units.inverse @ in_world @ plane.from_own_units
