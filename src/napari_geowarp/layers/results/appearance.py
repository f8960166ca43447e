"""Carry a layer's appearance over to a new one."""

from __future__ import annotations

import copy
from typing import Any

from napari.layers import Image, Labels, Layer, Points, Shapes, Vectors

# These describe the source's own data, or repeat its features.
_LEFT_BEHIND = (
    "metadata",
    "multiscale",
    "locked_data_level",
    "plane",
    "experimental_clipping_planes",
    "properties",
    "property_choices",
)
_KINDS = Image, Labels, Points, Shapes, Vectors


def appearance_of(layer: Layer) -> dict[str, Any]:
    """Return constructor arguments for a look-alike, sharing nothing with the layer."""
    state = {k: v for k, v in layer.as_layer_data_tuple()[1].items() if k not in _LEFT_BEHIND}
    if isinstance(layer, Image):
        del state["colormap"]
        return {**copy.deepcopy(state), "colormap": layer.colormap}
    return copy.deepcopy(state)


def look_alike(layer: Layer, data: Any, state: dict[str, Any]) -> Layer:
    """Return a new layer of the same kind, with what its constructor does not take too."""
    result: Layer = next(kind for kind in _KINDS if isinstance(layer, kind))(data, **state)
    if isinstance(layer, Image) and result.dtype == layer.dtype:
        result.contrast_limits_range = layer.contrast_limits_range
    if isinstance(layer, Labels):
        result.contour = layer.contour
    return result
