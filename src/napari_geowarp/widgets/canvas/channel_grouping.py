"""Tell the channels of one image from other images that happen to have the same size."""

from __future__ import annotations

from collections.abc import Sequence

import dask.array as da
import numpy as np
from napari.layers import Image, Layer

from ...layers.io.source_file import FILE_KEY

BLENDED = {"additive", "minimum"}


def are_one_image(first: Layer, second: Layer, layers: Sequence[Layer]) -> bool:
    """Return whether two of the viewer's `layers` are the same image, or channels of it.

    Serial sections can come from one file or array too. So channels must also be listed as
    napari lists them: one after another, and each blended with the one before.
    """
    if first is second:
        return True
    if not (isinstance(first, Image) and isinstance(second, Image)):
        return False
    if _overlap_in_memory(first.data, second.data):  # such as an RGB image and its red
        return True
    origin = _origin(first)
    channels: list[Layer] = []
    for layer in (k for k in layers if isinstance(k, Image) and _origin(k) == origin):
        colours = {channel.colormap.name for channel in channels} - {"gray"}
        if layer.blending not in BLENDED or layer.colormap.name in colours:
            channels = []
        channels.append(layer)
        if first in channels and second in channels:
            return True
    return False


def _overlap_in_memory(first: object, second: object) -> bool:
    are_arrays = isinstance(first, np.ndarray) and isinstance(second, np.ndarray)
    return are_arrays and np.shares_memory(first, second)


def _origin(layer: Layer) -> object:
    """Return what stands for the file, the sample or the array that a layer's pixels are from."""
    path = layer.metadata.get(FILE_KEY, {}).get("path") or layer.source.path
    if named := path or layer.source.sample:
        return named
    data = layer.data[0] if layer.multiscale else layer.data
    if isinstance(data, da.Array):  # the array that it was sliced from, if it was
        return getattr(data.dask, "dependencies", {}).get(data.name) or data.name
    return id(data if getattr(data, "base", None) is None else data.base)
