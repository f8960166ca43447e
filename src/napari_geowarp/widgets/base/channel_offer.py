"""Offer to treat the other channels and the masks of a file like the chosen layer."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from magicgui.widgets import PushButton
from napari.layers import Image, Labels, Layer

from ...core.checks import join_words
from ...layers.io.acquisition import acquisition_of
from ...layers.io.images import on_one_grid
from ...layers.io.source_file import FILE_KEY
from ...layers.layer_geometry import RASTERS
from ...layers.results.history import RECIPE_KEY
from ..canvas.channel_grouping import are_one_image


class ChannelOffer(PushButton):
    """A button that shows while the source has channels or masks that are not included."""

    def __init__(self, include: Callable[[Sequence[Layer]], object]) -> None:
        super().__init__(tooltip="Do the same to the rest of this image, so that it stays aligned.")
        self._offered: list[Layer] = []
        self.clicked.connect(lambda: include(self._offered))
        self.native.hide()

    def follow(
        self, source: Layer | None, others: Sequence[Layer], layers: Sequence[Layer]
    ) -> None:
        """`others` are the candidates, and `layers` all that the viewer has."""
        self._offered = [k for k in others if source and _belongs(k, source, layers)]
        masks = sum(isinstance(layer, Labels) for layer in self._offered)
        channel = "other channel" if isinstance(source, Image) else "channel"
        counts = {channel: len(self._offered) - masks, "mask": masks}
        parts = [f"{n} {noun}{'s' * (n > 1)}" for noun, n in counts.items() if n]
        self.text = f"Include {join_words(parts)}" if parts else ""
        self.native.setVisible(bool(parts))


def _belongs(layer: Layer, source: Layer, layers: Sequence[Layer]) -> bool:
    if not (isinstance(layer, RASTERS) and isinstance(source, RASTERS)):
        return False
    if isinstance(layer, Labels) or isinstance(source, Labels):
        if step := _last_step(source):  # results belong together if they were moved together
            return _last_step(layer) == step and on_one_grid(layer, source)
        file = source.metadata.get(FILE_KEY)
        return file is not None and layer.metadata.get(FILE_KEY) == file
    if not on_one_grid(layer, source):
        return False
    if layer.metadata.get(RECIPE_KEY) != source.metadata.get(RECIPE_KEY):
        return False
    own, theirs = acquisition_of(source), acquisition_of(layer)
    if own and theirs:
        return own.token == theirs.token and own.channel != theirs.channel
    return are_one_image(layer, source, layers)


def _last_step(layer: Layer) -> dict[str, object]:
    """Return a result's recipe, without what depends on the kind of layer."""
    recipe = layer.metadata.get(RECIPE_KEY)
    entries = recipe.items() if isinstance(recipe, dict) else ()
    return {key: value for key, value in entries if key not in ("labels", "orientation")}
