"""The controls that build an affine transform from its parts, for a plane or a volume."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from magicgui.widgets import CheckBox
from qtpy.QtWidgets import QAbstractSpinBox

from ...core.geometry.matrix_transform import Transform
from ...layers.layer_geometry import LayerGeometry
from ...units import symbol
from .basic import Form, decimal, row


class PlaneParts(Form):
    def __init__(self) -> None:
        self.shift = _numbers("Move ↓, →", ("Down.", "To the right."), 0, 10)
        self.factors = _numbers("Scale ↕, ↔", ("The height.", "The width."), 1, 0.1)
        self.angle = decimal("Rotate", "Counter-clockwise.", 0, limits=(-360, 360), suffix="°")
        shears = "How far down a point moves for each step right.", "How far right for each down."
        self.shears = _numbers("Shear ↕, ↔", shears, 0, 0.05)
        self.flips = row(
            CheckBox(text="up, down", tooltip="Swap top and bottom."),
            CheckBox(text="left, right", tooltip="Swap left and right."),
            label="Flip",
        )
        _make_room(self.shift)
        super().__init__(self.shift, self.factors, self.angle, self.shears, self.flips)

    def transform(self, geometry: LayerGeometry, handedness: int) -> Transform:
        """Return the transform in world coordinates. `handedness` allows for a mirrored view."""
        middle = geometry.middle
        return (
            Transform.translation(*_lengths(self.shift, geometry))
            @ Transform.rotation(self.angle.value * handedness, middle)
            @ Transform.shear(*_values(self.shears), center=middle)
            @ Transform.scaling(*_signed(self.factors, self.flips), center=middle)
        )


class VolumeParts(Form):
    """Here z runs through the slices, y down the screen and x across it."""

    def __init__(self) -> None:
        moves = "To later slices.", "Down.", "To the right."
        self.shift = _numbers("Move z, y, x", moves, 0, 10, decimals=2)
        self.factors = _numbers(
            "Scale z, y, x", ("The depth.", "The height.", "The width."), 1, 0.1
        )
        rotations = (
            "First about z: counter-clockwise in the slice.",
            "Then about y: the right side goes to later slices.",
            "Then about x: the top goes to later slices.",
        )
        self.angles = _numbers("Rotate z, y, x", rotations, 0, 1, limits=(-360, 360), suffix="°")
        shears = (
            "How far down a point moves for each step in depth.",
            "How far right for each step in depth. This deskews a light-sheet stack.",
            "How far right for each step down.",
        )
        self.shears = _numbers("Shear yz xz xy", shears, 0, 0.05)
        sides = {"z": "the first slice and the last", "y": "top and bottom", "x": "left and right"}
        ticks = (CheckBox(text=axis, tooltip=f"Swap {ends}.") for axis, ends in sides.items())
        self.flips = row(*ticks, label="Flip")
        _make_room(self.shift, self.factors, self.angles, self.shears)
        super().__init__(self.shift, self.factors, self.angles, self.shears, self.flips)

    def transform(self, geometry: LayerGeometry, handedness: int) -> Transform:
        middle, angles = geometry.middle, _values(self.angles) * (handedness, 1, 1)
        return (
            Transform.translation_3d(*_lengths(self.shift, geometry))
            @ Transform.rotation_3d(*angles, center=middle)
            @ Transform.shear_3d(*_values(self.shears), center=middle)
            @ Transform.scaling_3d(*_signed(self.factors, self.flips), center=middle)
        )


def _numbers(label: str, tips: Sequence[str], value: float, step: float, **look: Any) -> Any:
    boxes = [decimal("", tip, value, step=step, **{"decimals": 3, **look}) for tip in tips]
    return row(*boxes, label=label)


def _make_room(*rows: Any) -> None:
    """Give the room of − and + to the numbers. The arrow keys still step them."""
    for box in itertools.chain(*rows):
        box.native.setButtonSymbols(QAbstractSpinBox.ButtonSymbols.NoButtons)
        box.native.setStyleSheet("min-width: 50px; padding: 1px 0px;")


def _values(boxes: Any) -> Any:
    return np.array([box.value for box in boxes])


def _lengths(boxes: Any, geometry: LayerGeometry) -> Any:
    """Return their values, and show the unit that these are in."""
    suffix = f" {symbol(geometry.unit)}"
    for box in boxes:
        if box.native.suffix() != suffix:  # setting it rewrites a number that is half typed
            box.native.setSuffix(suffix)
    return _values(boxes)


def _signed(factors: Any, flips: Any) -> Any:
    return np.where(_values(flips), -1, 1) * _values(factors)
