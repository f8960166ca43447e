"""Move the coordinates of Points, Shapes and Vectors layers."""

from __future__ import annotations

import itertools
import math
from typing import Any

import numpy as np
from napari.layers import Points, Shapes
from numpy.typing import NDArray

from ...core import progress
from ...core.checks import join_words
from ...core.geometry.matrix_transform import Transform
from ...core.geometry.thin_plate_spline import ThinPlate
from ...core.geometry.transform_protocol import CoordinateTransform
from ...core.type_aliases import Floats
from ...units import conversion
from ..layer_geometry import LayerGeometry
from .outlines import Fineness, Outline, bent_outlines, moved_outline

# How far a bent edge may be from its curve, in the pixels of the recipe's result.
_SLACK = 0.05
_PER_ITEM = (
    "symbol",
    "size",
    "shown",
    "border_width",
    "border_color",
    "face_color",
    "edge_color",
    "edge_width",
    "shape_type",
    "z_index",
)


def moved(
    plane: LayerGeometry,
    transform: CoordinateTransform,
    then: Floats,
    pixel: float,
    state: dict[str, Any],
) -> Any:
    """Return the layer's data under a map of its data coordinates, and update `state`.

    `then` is a homogeneous matrix over all its axes, to the result's data coordinates.
    `pixel` is the size, before that, of the pixels that the result is shown on.
    What has no place in the result is left out and reported.
    """
    layer, axes = plane.layer, list(plane.axes)
    cause = (
        "in a fold of the thin plate" if isinstance(transform, ThinPlate) else "beyond the horizon"
    )

    def move(points: Floats) -> Floats:
        result = np.array(points, dtype=float)
        given = result[..., axes]
        landed = transform(given)
        if isinstance(transform, Transform):  # a thin plate gives NaN itself
            landed[~transform.has_image(given)] = np.nan
        result[..., axes] = landed
        # A coordinate that is NaN must not spread to the axes that do not depend on it.
        terms = np.where(then[:-1, :-1] == 0, 0, result[..., None, :] * then[:-1, :-1])
        return _on_whole_pixels(terms.sum(axis=-1) + then[:-1, -1])

    if isinstance(layer, Shapes):
        shapes = list(map(Outline, layer.data, layer.shape_type))
        if isinstance(transform, ThinPlate):
            in_result = pixel * np.linalg.svd(then[np.ix_(axes, axes)], compute_uv=False).min()
            shapes = bent_outlines(shapes, move, _fineness(transform, in_result))
        else:
            shapes = [moved_outline(shape, move, transform.is_affine) for shape in shapes]
        lost = np.array([np.isnan(shape.vertices).any() for shape in shapes], dtype=bool)
        _leave_out(lost, layer, state, cause)
        shapes = list(itertools.compress(shapes, ~lost))
        state["shape_type"] = [shape.kind for shape in shapes] or "rectangle"
        return [shape.vertices for shape in shapes]
    if isinstance(layer, Points):
        data = move(layer.data)
    else:  # the tip that is drawn is the one that must stay on its structure
        length, bases = layer.length or 1, move(layer.data[:, 0])
        tips = move(layer.data[:, 0] + length * layer.data[:, 1])
        data = np.stack([bases, (tips - bases) / length], axis=1)
    within = tuple(range(1, data.ndim))
    lost = np.isnan(data).any(axis=within) & np.isfinite(layer.data).all(axis=within)
    _leave_out(lost, layer, state, cause)
    return data[~lost]


def keep_widths(plane: LayerGeometry, then: Floats, state: dict[str, Any]) -> None:
    """Keep markers and lines as wide in the world, where `then` changes their coordinates."""
    units = plane.calibration.units[-1], state["units"][-1]
    # napari scales a marker by the last axis alone, and a line by the whole matrix.
    marker = abs(plane.layer.scale[-1] * conversion(*units) / state["scale"][-1])
    line = abs(np.linalg.det(then[np.ix_(plane.axes, plane.axes)])) ** (1 / len(plane.axes))
    border = 1 if state.get("border_width_is_relative") else marker
    for name, factor in ("size", marker), ("border_width", border), ("edge_width", line):
        if name in state and not math.isclose(factor, 1):
            state[name] = np.multiply(state[name], factor).tolist()


def _on_whole_pixels(points: Floats) -> Floats:
    """Drop rounding error, which other programs would cut down to the pixel before."""
    whole = np.rint(points) + 0.0
    return np.where(np.abs(points - whole) < 1e-9, whole, points)


def _fineness(plate: ThinPlate, pixel: float) -> Fineness:
    anchors = plate.anchors
    between_pairs = float(np.linalg.norm(np.ptp(anchors, axis=0))) / math.sqrt(len(anchors))
    # Annotations alone may have coordinates far smaller than a pixel.
    return Fineness(between_pairs / 4, min(_SLACK * pixel, between_pairs / 500))


def _leave_out(lost: NDArray[np.bool_], layer: Any, state: dict[str, Any], cause: str) -> None:
    for name in _PER_ITEM:
        if np.ndim(state.get(name, 0)) and len(state[name]) == len(lost):
            state[name] = [value for value, gone in zip(state[name], lost, strict=True) if not gone]
            if not state[name]:
                del state[name]
            elif name != "z_index" and name != "edge_width":
                state[name] = np.array(state[name])
    if not lost.any():
        return
    state["features"] = state["features"][~lost].reset_index(drop=True)
    for encoding in state.get("text", {}).values():
        if isinstance(encoding, dict) and "array" in encoding:
            encoding["array"] = np.asarray(encoding["array"])[~lost]
    indices = np.flatnonzero(lost).tolist()
    listed = join_words(indices if len(indices) <= 5 else [*indices[:4], "others"])
    progress.notify(
        f"Left out of {layer.name!r}, since they lie {cause}: "
        f"{len(indices)} of {len(lost)} (index {listed})."
    )
