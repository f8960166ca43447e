"""The layers that a widget adds for the time being, and removes when it is done."""

from __future__ import annotations

from typing import Any

import numpy as np
from napari.layers import Image, Labels, Layer

from ...core.geometry.matrix_transform import Transform
from ...layers.layer_geometry import LayerGeometry
from ...layers.results.appearance import appearance_of, look_alike
from ...layers.results.transform_attributes import attributes_like_source

HELPER_KEY = "geowarp_helper"
_STYLE = "colormap", "contrast_limits", "gamma", "interpolation2d", "opacity", "rgb"


def is_helper(layer: Layer) -> bool:
    return HELPER_KEY in layer.metadata


def styled_like(source: Layer, data: Any, **arguments: Any) -> Layer:
    """Return a layer of other pixels, which shows its values as the raster does."""
    look = appearance_of(source)
    style = {name: look[name] for name in _STYLE if name in look}
    result = (Labels if isinstance(source, Labels) else Image)(data, **style, **arguments)
    result.editable = False
    return result


def display_copy(
    geometry: LayerGeometry, name: str, move: Transform | None = None, unit: str | None = None
) -> Layer:
    """Return a layer that shares the raster's pixels, moved into a world of this `unit`."""
    layer, state = geometry.layer, appearance_of(geometry.layer)
    state.update(name=name, metadata={HELPER_KEY: True}, visible=True, multiscale=layer.multiscale)
    if move is not None:
        state.update(attributes_like_source(geometry, move @ geometry.to_world))
        units = np.array(state["units"], dtype=object)
        units[list(geometry.axes)] = unit
        state["units"] = tuple(units)
    result = look_alike(layer, geometry.levels if layer.multiscale else layer.data, state)
    result.editable = False
    return result
