"""Convert Points, Shapes and Vectors layers to annotations, and moved annotations back."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from napari.layers import Layer, Points, Shapes

from ...core.type_aliases import Floats
from ...data.annotations import Annotations
from ...units import conversion
from ..layer_geometry import LayerGeometry

_PER_OBJECT = (
    "symbol",
    "size",
    "shown",
    "border_width",
    "border_color",
    "face_color",
    "edge_color",
    "edge_width",
    "z_index",
)


def annotations_of(layer: Layer) -> Annotations:
    if isinstance(layer, Shapes):
        return Annotations.of_parts(layer.data, layer.shape_type, ndim=layer.ndim)
    if isinstance(layer, Points):
        return Annotations.of_points(layer.data)
    # The tip that is drawn is the one that must stay on its structure.
    bases = layer.data[:, 0]
    return Annotations.of_points(bases, bases + (layer.length or 1) * layer.data[:, 1])


def as_data_of(layer: Layer, moved: Annotations, state: dict[str, Any]) -> Any:
    """Return the data for a layer of the same kind, and take what was left out from `state`."""
    count, kept = len(layer.data), moved.objects
    for name in _PER_OBJECT:
        if np.ndim(state.get(name, 0)) and len(state[name]) == count:
            values = np.asarray(state.pop(name))[kept]
            if len(kept):
                state[name] = values.tolist() if name in ("z_index", "edge_width") else values
    if len(kept) < count:
        state["features"] = state["features"].iloc[kept].reset_index(drop=True)
        for encoding in state.get("text", {}).values():
            if isinstance(encoding, dict) and "array" in encoding:
                encoding["array"] = np.asarray(encoding["array"])[kept]
    if isinstance(layer, Shapes):
        state["shape_type"] = moved.kinds.tolist() or "rectangle"
        return moved.parts
    if isinstance(layer, Points):
        return moved.vertices
    bases, tips = moved.vertices[::2], moved.vertices[1::2]
    return np.stack([bases, (tips - bases) / (layer.length or 1)], axis=1)


def keep_widths(geometry: LayerGeometry, then: Floats, state: dict[str, Any]) -> None:
    """Keep markers and lines as wide in the world, where `then` changes their coordinates."""
    units, axes = (geometry.placement.units[-1], state["units"][-1]), geometry.axes
    # napari scales a marker by the last axis alone, and a line by the whole matrix.
    marker = abs(geometry.layer.scale[-1] * conversion(*units) / state["scale"][-1])
    line = abs(np.linalg.det(then[np.ix_(axes, axes)])) ** (1 / len(axes))
    border = 1 if state.get("border_width_is_relative") else marker
    for name, factor in ("size", marker), ("border_width", border), ("edge_width", line):
        if name in state and not math.isclose(factor, 1):
            state[name] = np.multiply(state[name], factor).tolist()
