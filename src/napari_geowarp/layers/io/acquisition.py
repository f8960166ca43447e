"""What a file says beyond what its layers show, kept with them and their results until saving."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from napari.layers import Layer

from ...data.image import ImageData
from ...data.image_metadata import PLANES, ImageMetadata
from ...files.images.tiff.imagej import SLICE_LABELS
from ...recipes.recipe import Recipe

ACQUISITION_KEY = "geowarp_acquisition"
NAME_KEY = "geowarp_name"
"""A layer's name in a file, and the pattern of its name in the viewer unless it is renamed."""
_OF_PLANES = PLANES, SLICE_LABELS
_GEOREFERENCE = "the georeference"


@dataclass(frozen=True, eq=False)
class Acquisition:
    token: str
    """It is the same for all the channels of one image."""
    metadata: ImageMetadata
    shape: tuple[int, ...]
    """Of the layer's array as it was read."""
    channel: int | None
    """Which of the image's channels the layer is, if they were opened as separate layers."""
    channel_count: int


def acquisition_of(layer: Layer) -> Acquisition | None:
    found = layer.metadata.get(ACQUISITION_KEY)
    return found if isinstance(found, Acquisition) else None


def named(in_file: str | None, in_viewer: str) -> dict[str, Any]:
    """Return the metadata by which a layer is saved under the name that it had in its file."""
    return {NAME_KEY: (in_file, re.escape(in_viewer) + r"( \[\d+\])?")}


def name_in_file(layer: Layer) -> str | None:
    """Return "DAPI" for "DAPI rotated 12°", unless the user has given it a name of their own."""
    name, pattern = layer.metadata.get(NAME_KEY, (layer.name, ""))
    return name if re.fullmatch(pattern, layer.name, re.DOTALL) else str(layer.name)


def inherited(source: Layer, recipe: Recipe) -> dict[str, Any]:
    """Return the metadata that a result takes over from its source: all that still holds."""
    start = re.escape(f"{source.name} {recipe.title.split()[0]}")
    # The widgets replace the dots in a result's name.
    result: dict[str, Any] = {NAME_KEY: (name_in_file(source), start.replace(r"\.", ".") + ".*")}
    if acquisition := acquisition_of(source):
        metadata = acquisition.metadata
        geometric = [step for step in recipe.steps if not step.operation.changes_values]
        if any(step.axes != (-2, -1) for step in geometric):
            metadata = _without(metadata, *_OF_PLANES)
        if geometric:
            metadata = _without(metadata, _GEOREFERENCE)
        result[ACQUISITION_KEY] = replace(acquisition, metadata=metadata)
    return result


def with_acquisition(image: ImageData, layers: Sequence[Layer]) -> ImageData:
    """Give the image of these layers what their file said of them, and list what cannot be."""
    known = [found for found in map(acquisition_of, layers) if found]
    if not known:
        return image
    first, shape = known[0], tuple(layers[0].level_shapes[0])
    source = first.metadata
    # What no longer holds for one channel does not hold for the image.
    source = _without(source, *(words for k in known for words in k.metadata.dropped))
    if len(known) < len(layers) or any(k.token != first.token for k in known):
        others = [words for k in known for words in (*k.metadata.extras, *k.metadata.dropped)]
        source = _without(source.dropping(*others), _GEOREFERENCE)
    if shape != first.shape:
        source = _without(source, _GEOREFERENCE)
    if shape[: layers[0].ndim - 2] != first.shape[: layers[0].ndim - 2]:
        source = _without(source, *_OF_PLANES)
    channels = [k.channel for k in known if k.channel is not None]
    if channels and channels != list(range(first.channel_count)):
        source = _without(source, SLICE_LABELS)
        if source.storage.kind == "ome-tiff" and source.extras:
            from ...files.images.tiff.ome import for_channels  # noqa: PLC0415 - slow to import

            source = for_channels(source, channels)
    # Only a TIFF of the same kind has a place for them.
    kind = source.storage.kind if source.extras and source.storage.kind != "ome-zarr" else ""
    return image.described(
        extras={**source.extras, **image.metadata.extras},
        dropped=tuple(
            dict.fromkeys((*source.dropped, *(w for k in known for w in k.metadata.dropped)))
        ),
        georeference=source.georeference,
        inverted=source.inverted and all(k.colormap.name == "gray_r" for k in layers),
        storage=replace(image.metadata.storage, kind=kind),
    )


def _without(metadata: ImageMetadata, *words: str) -> ImageMetadata:
    """Drop those of these things that it has."""
    if _GEOREFERENCE in words and metadata.georeference:
        metadata = metadata.changed(georeference=None).dropping(_GEOREFERENCE)
    return metadata.dropping(*(k for k in metadata.extras if k in words))
