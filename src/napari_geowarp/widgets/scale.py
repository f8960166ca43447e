"""The Scale widget."""

from __future__ import annotations

import contextlib
from typing import Any

import numpy as np
from magicgui.widgets import CheckBox
from napari.components import ViewerModel

from ..core.errors import GeowarpError
from ..core.geometry.pixel_grid import GRID_ANCHORS, scaled_shape
from ..core.type_aliases import Shape
from ..layers.deferred_call import Call
from ..layers.functions.geometry import rescale, resize
from ..layers.functions.regridding import regrid
from ..layers.layer_geometry import LayerGeometry
from ..units import convertible
from .base.operation_widget import OperationWidget
from .controls.basic import button, decimal, described, integer, menu, set_quietly
from .controls.option_controls import OptionControls
from .controls.volume_choice import volume_axes

_MODES = {"by a factor": "factor", "to a width and height": "size"}
_CUBIC = {"to cubic voxels": "cubic"}
_CUBIC_TIP = (
    "Add the volume with voxels that are as fine along every axis as along its finest.\n"
    "It needs a layer whose scale gives oblong voxels, in units of length on all axes or on none."
)
_FACTOR: dict[str, Any] = {"limits": (1e-4, 1e4), "step": 0.25, "decimals": 4}


class ScaleWidget(OperationWidget):
    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__(napari_viewer)
        self.mode = menu(
            "Scale",
            "Multiply both sides by a factor, or give the size in pixels.",
            _MODES,
        )
        self.mode.choices = lambda _: list(
            (_MODES | _CUBIC if self._cube_side() else _MODES).items()
        )
        self.factor = decimal("Factor", "2 doubles each side; 0.5 halves it.", 2, **_FACTOR)
        self.depth_factor = decimal(
            "Depth factor",
            "2 doubles the number of planes. At 1, each is done alone.",
            1,
            **_FACTOR,
        )
        self.columns = integer("Width", "The result's number of columns.", 1)
        self.rows = integer("Height", "The result's number of rows.", 1)
        self.planes = integer("Depth", "The result's number of planes.", 1)
        self.cubic_button = button("Cubic voxels", _CUBIC_TIP, self._make_cubic)
        self.lock = CheckBox(
            text="Keep the proportions",
            value=True,
            tooltip="Change the width or the height, and the other follows.",
        )
        self.align = menu(
            "Alignment", "How the new pixels line up with the old.", described(GRID_ANCHORS)
        )
        self.keep_size = CheckBox(
            text="Keep the size in the world",
            value=True,
            tooltip="On: the result covers its source and measures the same, in other pixels.\n"
            "Off: the pixels keep their size, so the image grows or shrinks.",
        )
        self.resampling = OptionControls("edge", has_horizon=False, warps=False)
        self.form.add(self.mode, self.factor, self.depth_factor, self.columns, self.rows)
        self.form.add(self.lock, self.planes, self.cubic_button, self.resampling.method)
        self.advanced.body.add(self.align, self.keep_size, *self.resampling.advanced)
        self.factor.changed.connect(self.source_changed)
        self.depth_factor.changed.connect(self.source_changed)
        self.columns.changed.connect(lambda: self._follow(1))
        self.rows.changed.connect(lambda: self._follow(0))
        self.lock.changed.connect(lambda: self._follow(1))
        self.finish()

    def source_changed(self) -> None:
        """Start the sizes from what the factors give."""
        self.mode.reset_choices()
        with contextlib.suppress(GeowarpError):  # the status line reports it
            if self.mode.value == "factor":
                self._set_size(self.factor.value)
            else:
                self._follow(1)
            if volume := self._volume():
                # A depth that was typed for another volume must not make this one's 3D.
                factor = self.depth_factor.value if self.mode.value == "factor" else 1
                set_quietly(self.planes, scaled_shape(volume.grid.shape, (factor, 1, 1))[0])

    def refresh(self) -> None:
        super().refresh()
        self.cubic_button.enabled = "cubic" in self.mode.choices and not self.is_running

    def call(self) -> Call:
        mode, axes = self.mode.value, volume_axes(self.viewer, self.source.value)
        self.form.show_only_if(mode == "factor", self.factor)
        self.form.show_only_if(mode == "size", self.columns, self.rows, self.lock)
        self.form.show_only_if(bool(axes), self.cubic_button)
        for control, its_mode in (self.depth_factor, "factor"), (self.planes, "size"):
            self.form.show_only_if(bool(axes) and mode == its_mode, control)
        self.align.enabled = self.keep_size.enabled = mode != "cubic"
        keywords = self.resampling.keywords(self.layer) | self.axes_keyword()
        if mode == "cubic":
            keywords = {"spacing": self._cube_side(), **keywords, "axes": axes}
            return Call(regrid, self.layer, (), keywords, self.others)
        if self.align.value != "center":
            keywords["align"] = self.align.value
        if not self.keep_size.value:
            keywords["keep_size"] = False
        volume = self._volume()
        if mode == "factor":
            factor: Any = self.factor.value
            if volume and self.depth_factor.value != 1:
                factor, keywords["axes"] = (self.depth_factor.value, factor, factor), axes
            return Call(rescale, self.layer, (factor,), keywords, self.others)
        shape: Shape = self.rows.value, self.columns.value
        if volume and self.planes.value != volume.grid.shape[0]:
            shape, keywords["axes"] = (self.planes.value, *shape), axes
        return Call(resize, self.layer, (shape,), keywords, self.others)

    def _volume(self) -> LayerGeometry | None:
        with contextlib.suppress(GeowarpError):  # the status line reports it
            if axes := volume_axes(self.viewer, self.layer):
                return LayerGeometry(self.layer, axes)
        return None

    def _cube_side(self) -> float | None:
        """Return the finest side of a volume's voxels, if they are known to be oblong."""
        if not (volume := self._volume()):
            return None
        sides, units = volume.grid.spacing, [str(volume.layer.units[axis]) for axis in volume.axes]
        is_known = all(convertible(unit, volume.unit) for unit in units)
        is_oblong = not np.allclose(sides, sides.min(), rtol=1e-6, atol=0)
        return float(f"{sides.min():.12g}") if is_known and is_oblong else None

    def _make_cubic(self) -> None:
        self.mode.value = "cubic"
        self.apply()

    @property
    def _shape(self) -> Shape:
        return self.geometry.grid.shape

    def _follow(self, axis: int) -> None:
        with contextlib.suppress(GeowarpError):
            if self.lock.value:
                self._set_size((self.rows, self.columns)[axis].value / self._shape[axis])

    def _set_size(self, factor: float) -> None:
        sides = scaled_shape(self._shape, (factor, factor))
        for control, side in zip((self.rows, self.columns), sides, strict=True):
            if control.value != side:
                set_quietly(control, min(side, control.max))
