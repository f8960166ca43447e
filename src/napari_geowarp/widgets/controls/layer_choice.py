"""Choose among the viewer's layers, and keep up as they come, go and are renamed."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from itertools import zip_longest
from typing import Any

from magicgui.widgets import ComboBox, Select
from napari.components import ViewerModel
from napari.layers import Image, Layer
from qtpy.QtCore import Qt

from ...layers.io.acquisition import name_in_file
from ...layers.layer_geometry import RASTERS
from ...layers.results.history import RECIPE_KEY
from ..canvas.helper_layers import is_helper
from .basic import narrow

# In letters: what a drop-down in the dock has room for, and what a shortened name keeps.
_ROOM, _KEPT = 20, 6


def is_raster(layer: Layer) -> bool:
    return isinstance(layer, RASTERS)


def is_image(layer: Layer) -> bool:
    return isinstance(layer, Image)


def is_result(layer: Layer) -> bool:
    return RECIPE_KEY in layer.metadata


def rank_of(layer: Layer) -> int:
    """Order images before masks, and masks before annotations."""
    return 0 if is_image(layer) else 1 if is_raster(layer) else 2


def user_layers(viewer: ViewerModel, accepts: Callable[[Layer], bool]) -> list[Layer]:
    """Return the user's own layers, topmost first as napari lists them."""
    return [layer for layer in reversed(viewer.layers) if not is_helper(layer) and accepts(layer)]


class LayerChoice(ComboBox):
    def __init__(
        self, viewer: ViewerModel, label: str, tooltip: str, accepts: Callable[[Layer], bool]
    ) -> None:
        super().__init__(label=label, tooltip=tooltip, choices=_choices(viewer, accepts))
        narrow(self)
        if self.choices:
            self.value = min(self.choices, key=_unlikeliness)
        self.enabled = bool(self.choices)

    def reset_choices(self, *_: Any) -> None:
        """Follow the layer list, and signal only if the chosen layer is another one."""
        before = self.value
        with self.changed.blocked():
            self.choices = ()  # magicgui would keep the old order
            super().reset_choices()
            if before in self.choices:
                self.value = before
        self.enabled = bool(self.choices)
        if self.value is not before:
            self.changed.emit(self.value)

    def named(self, name: str) -> Layer | None:
        layers: Sequence[Layer] = self.choices
        return next((layer for layer in layers if layer.name == name), None)

    def avoid(self, layer: Layer | None) -> None:
        """If `layer` is the choice, choose the likeliest other one."""
        others = sorted((k for k in self.choices if k is not layer), key=_unlikeliness)
        if others and self.value is layer:
            self.value = others[0]


class LayerList(Select):
    def __init__(
        self,
        viewer: ViewerModel,
        tooltip: str,
        accepts: Callable[[Layer], bool] = lambda layer: True,
    ) -> None:
        super().__init__(tooltip=tooltip, choices=_choices(viewer, accepts))
        self.max_height = 84
        self.native.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.native.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.native.setSelectionMode(self.native.SelectionMode.MultiSelection)

    def reset_choices(self, *_: Any) -> None:
        chosen = self.value
        with self.changed.blocked():
            self.choices = ()
            super().reset_choices()
            self.value = [layer for layer in chosen if layer in self.choices]


def _unlikeliness(layer: Layer) -> tuple[bool, bool]:
    """Rank images before masks, and originals before results."""
    return not is_image(layer), is_result(layer)


def _choices(viewer: ViewerModel, accepts: Callable[[Layer], bool]) -> Callable[[Any], Any]:
    def choices(_: object) -> list[tuple[str, Layer]]:
        layers = user_layers(viewer, accepts)
        return list(zip(distinct_labels([layer.name for layer in layers]), layers, strict=True))

    return choices


def short_names(layers: Sequence[Layer]) -> list[str]:
    """Return results' names without their steps, if that still tells them apart."""
    names = [(is_result(layer) and name_in_file(layer)) or layer.name for layer in layers]
    return names if len(set(names)) == len(names) else [layer.name for layer in layers]


def distinct_labels(names: Sequence[str]) -> list[str]:
    """Shorten the long start that names share, so that a narrow list shows where they differ."""
    labels = []
    for name in names:
        alike = [other for other in names if other[:_ROOM] == name[:_ROOM]]
        differs = (i for i, letters in enumerate(zip_longest(*alike)) if len(set(letters)) > 1)
        shared = name[: next(differs, 0)]
        word_starts = [gap.end() for gap in re.finditer(r"[\W_]", shared[:-1])]
        start = max([*word_starts, len(shared) - _KEPT])
        labels.append(f"{name[:_KEPT]}…{name[start:]}" if shared else name)
    return labels if len(set(labels)) == len(labels) else list(names)
