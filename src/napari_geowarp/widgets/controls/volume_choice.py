"""Whether a layer is a volume, and whether the user wants it treated as one."""

from __future__ import annotations

from magicgui.widgets import CheckBox
from napari.components import ViewerModel
from napari.layers import Layer, Shapes

from ...units import convertible
from .layer_choice import is_raster

_NOT_DEPTH = {"t", "time", "c", "ch", "channel", "channels"}


def volume_axes(viewer: ViewerModel, layer: Layer | None) -> tuple[int, ...] | None:
    """Return a volume's depth and the two axes on show, from the end; None for other layers.

    The depth is the axis that is called z, or else the last that could be one.
    """
    order = [axis - viewer.dims.ndim for axis in viewer.dims.order]
    if layer is None or isinstance(layer, Shapes) or min(order[-2:]) < -layer.ndim:
        return None
    depths = [axis for axis in order[:-2] if axis >= -layer.ndim and _is_spatial(layer, axis)]
    named = [axis for axis in depths if layer.axis_labels[axis].lower() == "z"]
    return ((named or depths)[-1], *order[-2:]) if depths else None


def _is_spatial(layer: Layer, axis: int) -> bool:
    return (
        layer.axis_labels[axis].lower() not in _NOT_DEPTH
        and not convertible(str(layer.units[axis]), "second")
        and not (is_raster(layer) and layer.level_shapes[0][: layer.ndim][axis] == 1)
    )


class VolumeTick(CheckBox):
    """In view only for a volume. Without it, a stack is transformed plane by plane."""

    def __init__(self, viewer: ViewerModel) -> None:
        super().__init__(
            text="In 3D", tooltip="On: the stack is one volume. Off: each plane is done alone."
        )
        self._viewer = viewer

    def axes_for(self, layer: Layer | None) -> tuple[int, ...] | None:
        """Return the volume's three axes if the user asks for 3D."""
        axes = volume_axes(self._viewer, layer)
        self.native.setHidden(axes is None)
        return axes if self.value else None
