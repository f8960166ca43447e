"""Borrow the viewer to show layers side by side, and give it back as it was."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any, ClassVar

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Layer
from qtpy.QtCore import QTimer

from ...units import conversion
from .canvas import guard_removal, remove_together
from .helper_layers import is_helper

_GAP, _FILLED = 6, 0.95


def covers(viewer_layers: Sequence[Layer], source: Layer) -> Callable[[Layer], bool]:
    """Return a test for the opaque pictures that lie over `source`."""
    above = list(viewer_layers)[viewer_layers.index(source) + 1 :]
    return lambda layer: (
        layer in above
        and isinstance(layer, Image)
        and layer.opacity == 1
        and layer.blending not in ("additive", "minimum")
    )


class Stage:
    """An arrangement of the canvas in napari's grid mode. A viewer has one at a time.

    Grid mode deals layers into cells `stride` at a time. With the stride set to the
    index of the first layer on the right, the user's layers need no reordering.
    """

    _open: ClassVar[dict[int, Stage]] = {}

    def __init__(
        self,
        viewer: ViewerModel,
        *,
        left: Sequence[Layer] = (),
        right: Sequence[Layer] = (),
        apart: bool = False,
        hide: Callable[[Layer], bool] = lambda layer: False,
        reveal: Iterable[Layer] = (),
        ended: Callable[[], None] = lambda: None,
    ) -> None:
        """Add `left` over the user's layers and `right` beside them, or each of them `apart`."""
        if other := self._open.get(id(viewer)):
            other.close()
        self._open[id(viewer)] = self
        self._viewer, self._right, self._apart, self._ended = viewer, list(right), apart, ended
        self._added = [*left, *right]
        self._helpers = [layer for layer in self._added if is_helper(layer)]
        self._is_picking = len(self._helpers) == len(self._added)
        camera = viewer.scene.camera
        self._camera = {"center": camera.center, "zoom": camera.zoom}
        self._grid = viewer.canvas.grid.model_dump()
        self._selection = set(viewer.layers.selection)
        wanted = {layer: False for layer in viewer.layers if hide(layer)} | dict.fromkeys(
            reveal, True
        )
        self._toggled = {k: k.visible for k, visible in wanted.items() if k.visible != visible}
        for layer, was_visible in self._toggled.items():
            layer.visible = not was_visible
        guard_removal(viewer, self._added if apart else self._helpers)
        point = viewer.dims.point
        for layer in self._added:
            viewer.add_layer(layer)
        if len(point) == viewer.dims.ndim:
            viewer.dims.point = point
        if not self._is_picking:
            self.select_as_before()
        self._arrange()
        for event in self._layer_events:
            event.connect(self._layers_changed)

    @property
    def is_open(self) -> bool:
        return self._open.get(id(self._viewer)) is self

    def fit(self, layers: Sequence[Layer]) -> None:
        """Zoom to these layers.

        napari's fit_to_view fails if they have fewer axes than the viewer, or another unit.
        """
        viewer, extent = self._viewer, self._viewer.layers.get_extent(layers)
        axes = [axis - viewer.dims.ndim for axis in viewer.dims.displayed]
        if len(axes) != 2 or -min(axes) > len(extent.step):  # the view changed during the work
            return
        own, shown = extent.units, viewer.layers.extent.units
        factors = [conversion(str(own[a]), str(shown[a])) if own and shown else 1 for a in axes]
        ends = extent.world[:, axes] * factors
        sides = np.ptp(ends, axis=0) + extent.step[axes] * factors
        camera, cell = viewer.scene.camera, viewer.canvas.viewbox_size(viewer.layers)
        camera.center = camera.center[0], *ends.mean(axis=0)
        camera.zoom = _FILLED * np.min(np.maximum(cell, 1) / sides)

    def select_as_before(self) -> None:
        self._select(self._selection)

    def close(self) -> None:
        """Remove the helper layers and restore the view. Results stay."""
        if not self.is_open:
            return
        viewer = self._viewer
        del self._open[id(viewer)]
        for event in self._layer_events:
            event.disconnect(self._layers_changed)
        viewer.canvas.grid.update(self._grid)
        selection = {k for k in viewer.layers.selection if not is_helper(k)} or self._selection
        remove_together(viewer, self._helpers)
        for layer, was_visible in self._toggled.items():
            layer.visible = was_visible
        self._select(selection)
        viewer.scene.camera.update(self._camera)
        self._ended()

    @property
    def _layer_events(self) -> list[Any]:
        events = self._viewer.layers.events
        return [events.inserted, events.removed, events.reordered]

    def _select(self, layers: Iterable[Layer]) -> None:
        selection = self._viewer.layers.selection
        if kept := {layer for layer in layers if layer in self._viewer.layers}:
            selection.update(kept)
            selection.intersection_update(kept)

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
        if self._is_picking and list(layers)[-len(self._added) :] != self._added:
            for layer in self._added:
                layers.move(layers.index(layer), len(layers))
        self._arrange()

    def _arrange(self) -> None:
        grid = self._viewer.canvas.grid
        if not self._right:
            grid.enabled = False
            return
        first = min(map(self._viewer.layers.index, self._right))
        if self._apart:
            grid.update({"stride": 1, "shape": (-1, -1)})
        else:
            grid.update({"stride": max(first, 1), "shape": (1, -1)})
        grid.update({"spacing": _GAP, "enabled": True})
