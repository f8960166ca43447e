"""Tell the layers that the user selects from those that a widget selects for them."""

from __future__ import annotations

from collections.abc import Sequence

from napari.components import ViewerModel
from napari.layers import Layer

from ..canvas.helper_layers import is_helper
from ..canvas.qt_canvas import select_only
from ..controls.layer_choice import rank_of


class Selection:
    def __init__(self, viewer: ViewerModel) -> None:
        self._viewer, self._layers = viewer, viewer.layers
        self._unchosen: set[object] = set()

    def chosen(self) -> list[Layer]:
        """Return the selected layers from the bottom up, or none unless the user chose them."""
        selected = [layer for layer in self._layers if layer in self._layers.selection]
        if not selected or any(map(is_helper, selected)) or _ids(selected) == self._unchosen:
            return []
        self._unchosen = set()
        return selected

    def select(self, layers: Sequence[Layer], *, as_chosen: bool) -> None:
        self._unchosen = set() if as_chosen else _ids(layers)
        select_only(self._viewer, layers)


def leader_of(layers: Sequence[Layer], source: Layer | None) -> Layer:
    """Return which of several layers sets the geometry: an image, and at best the `source`."""
    return min(layers, key=lambda layer: (rank_of(layer), layer is not source))


def _ids(layers: Sequence[Layer]) -> set[object]:
    return {layer.unique_id for layer in layers}
