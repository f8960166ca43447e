"""Rearrange the viewer to show layers side by side, and restore it afterwards."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any, ClassVar

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Layer
from psygnal import Signal
from qtpy.QtCore import QTimer

from ...core.type_aliases import Floats
from ...units import conversion
from .channel_grouping import BLENDED
from .connections import Connections
from .helper_layers import is_helper
from .qt_canvas import batched, guard_removal, remove_together, select_only

_GAP, _FILLED = 6, 0.95


def unrelated(source: Layer, together: Sequence[Layer] = ()) -> Callable[[Layer], bool]:
    """Return a test for the layers to hide: all but `source`, its channels, and `together`."""

    def is_channel(layer: Layer) -> bool:
        return (
            isinstance(layer, Image)
            and isinstance(source, Image)
            and bool({layer.blending, source.blending} & BLENDED)
            and np.array_equal(layer.extent.world, source.extent.world)
        )

    return lambda layer: not (layer is source or layer in together or is_channel(layer))


class PickingView:
    """An arrangement of the canvas in napari's grid mode. A viewer has one at a time.

    Grid mode deals layers into cells `stride` at a time. With the stride set to the
    index of the first layer on the right, the user's layers need no reordering.
    """

    _open: ClassVar[dict[int, PickingView]] = {}
    fitted = Signal()
    """The whole of the layers has been brought into view, perhaps in other cells."""

    def __init__(
        self,
        viewer: ViewerModel,
        *,
        left: Sequence[Layer] = (),
        right: Sequence[Layer] = (),
        apart: bool = False,
        hide: Callable[[Layer], bool] = lambda layer: False,
        reveal: Iterable[Layer] = (),
        ended: Callable[[], None],
    ) -> None:
        """Add `left` over the user's layers and `right` beside them, or each of them `apart`."""
        if other := self._open.get(id(viewer)):
            other.close()
        self._open[id(viewer)] = self
        self._viewer, self._right, self._apart, self._ended = viewer, list(right), apart, ended
        self._added, self._hide = [*left, *right], hide
        self.purpose, self.closing_message = "the preview", ""
        """What it is for, and why it closed, if the user may not expect that."""
        self.connections = Connections()
        """Whatever must stop when the view closes."""
        self.is_stacked = self._is_arranging = False
        self._in_view: Sequence[Layer] = ()
        self._room = 1.0
        self._fitted_camera: tuple[Floats, float] | None = None
        self._helpers = [layer for layer in self._added if is_helper(layer)]
        self.is_picking = len(self._helpers) == len(self._added)
        """Whether it shows only helper layers, for picking or a preview, and no results."""
        camera = viewer.scene.camera
        self._camera = {"center": camera.center, "zoom": camera.zoom}
        self._grid = viewer.canvas.grid.model_dump()
        self._selection = set(viewer.layers.selection)
        wanted = {layer: False for layer in viewer.layers if hide(layer)} | dict.fromkeys(
            reveal, True
        )
        self._toggled = {k: k.visible for k, visible in wanted.items() if k.visible != visible}
        guard_removal(viewer)
        with batched(viewer):
            for layer, was_visible in self._toggled.items():
                layer.visible = not was_visible
            self._add(self._added)
            if not self.is_picking:
                self.select_as_before()
            self._arrange()
        layers, grid = viewer.layers.events, viewer.canvas.grid.events
        connect = self.connections.connect
        connect(self._layers_changed, layers.inserted, layers.removed, layers.reordered)
        connect(self._grid_changed, grid.enabled, grid.stride, grid.shape)
        connect(self._resized, viewer.canvas.events.size)
        connect(self._refit, viewer.events.reset_view)

    @property
    def is_open(self) -> bool:
        return self._open.get(id(self._viewer)) is self

    @property
    def place(self) -> str:
        """Where the second cell is, in words."""
        return "below" if self.is_stacked else "on the right"

    @property
    def is_fitted(self) -> bool:
        """Whether the view is still as `fit` left it."""
        if self._fitted_camera is None:
            return False
        camera, (middle, zoom) = self._viewer.scene.camera, self._fitted_camera
        drift = np.abs(camera.center[-2:] - middle).max() * zoom
        return bool(drift < 1 and abs(camera.zoom / zoom - 1) < 0.01)

    def fit(self, layers: Sequence[Layer], room: float = 1) -> None:
        """Show these layers as large as can be, times `room`, until the user zooms or pans.

        napari's fit_to_view fails if they have fewer axes than the viewer, or another unit.
        """
        self._in_view, self._room = list(layers), room
        self._arrange()
        if box := self._box():
            middle, sides = box
            viewer, camera = self._viewer, self._viewer.scene.camera
            cell = np.maximum(viewer.canvas.viewbox_size(viewer.layers), 1)
            zoom = room * _FILLED * float(np.min(cell / sides))
            self._fitted_camera = middle, zoom
            camera.center, camera.zoom = (camera.center[0], *middle), zoom
            self.fitted.emit()

    def add_over(self, under: Layer, helper: Layer) -> None:
        """Add a helper layer when it is first needed, just over another and in its cell."""
        if helper in self._helpers or not self.is_open:
            return
        self._helpers.append(helper)
        for layers in self._added, self._right:
            if under in layers:
                layers.insert(layers.index(under) + 1, helper)
        selection = set(self._viewer.layers.selection)
        with batched(self._viewer):
            self._add([helper])  # napari's layer list warns of an insertion below its top
            self._viewer.layers.move(
                len(self._viewer.layers) - 1, self._viewer.layers.index(under) + 1
            )
            select_only(self._viewer, selection)
            self._arrange()

    def show_right(self, is_shown: bool) -> None:
        """Give the second cell room, or leave the whole canvas to the first."""
        if any(layer.visible != is_shown for layer in self._right):
            was_fitted = self.is_fitted
            for layer in self._right:
                layer.visible = is_shown
            if was_fitted:
                self._refit()
            else:
                self._arrange()

    def select_as_before(self) -> None:
        select_only(self._viewer, self._selection)

    def close(self) -> None:
        """Remove the helper layers and restore the view. Results stay."""
        if not self.is_open:
            return
        viewer = self._viewer
        del self._open[id(viewer)]
        self.connections.close()
        selection = {k for k in viewer.layers.selection if not is_helper(k)} or self._selection
        with batched(viewer):
            viewer.canvas.grid.update(self._grid)
            remove_together(viewer, self._helpers)
            for layer, was_visible in self._toggled.items():
                layer.visible = was_visible
        select_only(viewer, selection)
        viewer.scene.camera.update(self._camera)
        self._ended()

    def _add(self, layers: Sequence[Layer]) -> None:
        dims = self._viewer.dims
        point = dims.point  # napari may move the sliders
        self._viewer.layers.extend(layers)
        if len(point) == dims.ndim:
            dims.point = point

    def _box(self) -> tuple[Floats, Floats] | None:
        """Return the middle and the sides of what is to be in view, in the viewer's unit."""
        viewer = self._viewer
        layers = [layer for layer in self._in_view if layer in viewer.layers]
        axes = [axis - viewer.dims.ndim for axis in viewer.dims.displayed]
        if not layers or len(axes) != 2:
            return None
        extent = viewer.layers.get_extent(layers)
        if -min(axes) > len(extent.step):  # the view changed during the work
            return None
        own, shown = extent.units, viewer.layers.extent.units
        factors = [conversion(str(own[a]), str(shown[a])) if own and shown else 1 for a in axes]
        ends = extent.world[:, axes] * factors
        return ends.mean(axis=0), np.ptp(ends, axis=0) + extent.step[axes] * factors

    def _refit(self) -> None:
        if self.is_open and self._in_view:
            self.fit(self._in_view, self._room)

    def _resized(self) -> None:
        QTimer.singleShot(0, lambda: self._refit() if self.is_open and self.is_fitted else None)

    def _grid_changed(self) -> None:
        if self._is_arranging:
            return
        self._in_view = ()  # the user has taken over
        if self.is_picking:
            self._grid["enabled"] = self._viewer.canvas.grid.enabled
            self.closing_message = f"napari's grid changed the view, so {self.purpose} has stopped."
            QTimer.singleShot(0, self.close)

    def _layers_changed(self) -> None:
        # Not at once: napari is still in the middle of changing its list.
        QTimer.singleShot(0, self._keep_up)

    def _keep_up(self) -> None:
        if not self.is_open:
            return
        layers = self._viewer.layers
        self._right = [layer for layer in self._right if layer in layers]
        intact = all(layer in layers for layer in self._helpers)
        if not intact or not any(layer in layers for layer in self._added):
            self.close()
            return
        if self.is_picking:
            self._stay_on_top()
        elif self._strands_an_annotation():
            self._show_results_alone()
            return
        self._arrange()

    def _strands_an_annotation(self) -> bool:
        """Return whether points, shapes or a mask have got a cell without an image under them."""
        layers, grid = self._viewer.layers, self._viewer.canvas.grid
        if not grid.enabled:
            return False
        self._arrange()
        cells = {k: grid.position(index, layers) for index, k in enumerate(layers) if k.visible}
        covered = {cell for k, cell in cells.items() if isinstance(k, Image) or k in self._added}
        newest = max(layers.index(k) for k in self._added if k in layers)
        return any(cells[k] not in covered for k in list(layers)[newest:] if k in cells)

    def _show_results_alone(self) -> None:
        """Give up the cells. napari has no way to put one more layer into a full one."""
        layers = self._viewer.layers
        if self._apart or not self._right:
            self.close()
            return
        with batched(self._viewer):
            for layer in list(layers)[: min(map(layers.index, self._right))]:
                if layer.visible:
                    self._toggled.setdefault(layer, True)
                    layer.visible = False
            was_fitted, self._right = self.is_fitted, []
            self._arrange()
        if was_fitted:
            self._refit()

    def _stay_on_top(self) -> None:
        layers = self._viewer.layers
        for newcomer in list(layers)[layers.index(self._added[0]) :]:
            if newcomer not in self._added and newcomer.visible and self._hide(newcomer):
                self._toggled.setdefault(newcomer, True)
                newcomer.visible = False
        if list(layers)[-len(self._added) :] != self._added:
            for layer in self._added:
                layers.move(layers.index(layer), len(layers))

    def _arrange(self) -> None:
        self._is_arranging = True
        try:
            for name, value in self._wanted_grid().items():
                setattr(self._viewer.canvas.grid, name, value)
        finally:
            self._is_arranging = False

    def _wanted_grid(self) -> dict[str, Any]:
        layers = self._viewer.layers
        right = [layer for layer in self._right if layer in layers]
        if not any(layer.visible or not is_helper(layer) for layer in right):
            return {"enabled": False}
        if self._apart:
            return {"stride": 1, "shape": (-1, -1), "spacing": _GAP, "enabled": True}
        if box := self._box():
            whole = np.divide(self._viewer.canvas.size, box[1])
            # Side by side reads better, so it wins a near tie.
            self.is_stacked = bool(min(whole / (2, 1)) > 1.02 * min(whole / (1, 2)))
        return {
            "stride": max(min(map(layers.index, right)), 1),
            "shape": (-1, 1) if self.is_stacked else (1, -1),
            "spacing": _GAP,
            "enabled": True,
        }
