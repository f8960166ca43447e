"""Move the coordinates of Points, Shapes and Vectors layers."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from napari.layers import Points, Shapes
from numpy.typing import NDArray

from ...core import progress
from ...core.aliases import Floats
from ...core.checks import join_words
from ...core.geometry.horizon import divisors
from ...core.geometry.transform import Transform
from ...units import conversion
from ..plane import Plane

_ELLIPSE_VERTICES = 96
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
_Move = Callable[[Floats], Floats]


def moved(plane: Plane, transform: Transform, then: Floats, state: dict[str, Any]) -> Any:
    """Return the layer's data under a transform of its data coordinates, and update `state`.

    `then` is a homogeneous matrix over all its axes, to the result's data coordinates.
    What lies beyond the horizon has no place in the result, so it is left out and reported.
    """
    layer, axes = plane.layer, list(plane.axes)

    def move(points: Floats) -> Floats:
        result = np.array(points, dtype=float)
        result[..., axes] = transform(result[..., axes])
        return _on_whole_pixels(result @ then[:-1, :-1].T + then[:-1, -1])

    def beyond(points: Floats) -> NDArray[np.bool_]:
        return divisors(transform, points[..., axes]) * transform.side <= 0

    if isinstance(layer, Shapes):
        originals = list(zip(layer.data, layer.shape_type, strict=True))
        lost = np.array([beyond(_border(*shape)).any() for shape in originals], dtype=bool)
        _leave_out(lost, layer, state)
        kept = (shape for shape, gone in zip(originals, lost, strict=True) if not gone)
        shapes = [_moved_shape(*shape, move, transform.is_affine) for shape in kept]
        state["shape_type"] = [kind for _, kind in shapes] or "rectangle"
        return [vertices for vertices, _ in shapes]
    if isinstance(layer, Points):
        lost = beyond(layer.data)
        _leave_out(lost, layer, state)
        return move(layer.data[~lost])
    # The tip that is drawn is the one that must stay on its structure.
    length = layer.length or 1
    ends = np.stack([layer.data[:, 0], layer.data[:, 0] + length * layer.data[:, 1]])
    lost = beyond(ends[0]) | beyond(ends[1])
    _leave_out(lost, layer, state)
    bases, tips = move(ends[:, ~lost])
    return np.stack([bases, (tips - bases) / length], axis=1)


def keep_widths(plane: Plane, then: Floats, state: dict[str, Any]) -> None:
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


def _moved_shape(vertices: Floats, kind: str, move: _Move, affine: bool) -> tuple[Floats, str]:
    if kind not in ("rectangle", "ellipse"):
        return move(vertices), kind
    if (affine or kind == "rectangle") and _is_rectangle(corners := move(vertices)):
        return corners, kind
    return move(_border(vertices, kind)), "polygon"


def _border(vertices: Floats, kind: str) -> Floats:
    """Return a shape's outline. napari stores an ellipse as the box around it."""
    box = np.asarray(vertices, dtype=float)
    if kind != "ellipse":
        return box
    angles = np.linspace(0, 2 * np.pi, _ELLIPSE_VERTICES, endpoint=False)[:, None]
    first, second = (box[1] - box[0]) / 2, (box[3] - box[0]) / 2
    result: Floats = box.mean(axis=0) + np.cos(angles) * first + np.sin(angles) * second
    return result


def _is_rectangle(corners: Floats) -> bool:
    """Return whether the corners all lie equally far from their middle, in opposite pairs."""
    spokes = corners - corners.mean(axis=0)
    lengths = np.linalg.norm(spokes, axis=1)
    # napari keeps vertices in float32.
    tolerance = 1e-5 * lengths.max() + 2e-7 * np.abs(corners).max()
    return bool(max(np.ptp(lengths), np.abs(spokes[:2] + spokes[2:]).max()) <= tolerance)


def _leave_out(lost: NDArray[np.bool_], layer: Any, state: dict[str, Any]) -> None:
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
        f"Left out of {layer.name!r}, since they lie beyond the horizon: "
        f"{len(indices)} of {len(lost)} (index {listed})."
    )
