"""The outlines of shapes under a transform, which may curve their edges."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable

import numpy as np

from ..core.type_aliases import Bools, Floats
from ..data.annotations import CLOSED_KINDS, OPEN_KINDS, Annotations

_ELLIPSE_VERTICES = 96
_MOST_HALVINGS = 12

MovePoints = Callable[[Floats], Floats]
"""Transforms points, and gives NaN for one that has no place."""


def moved_by_matrix(shapes: Annotations, move: MovePoints, is_affine: bool) -> Annotations:
    """Return shapes under a transform that keeps lines straight."""
    moved, broken = (
        shapes.with_vertices(move(shapes.vertices)),
        shapes.is_kind("rectangle", "ellipse"),
    )
    ends = np.cumsum(shapes.sizes)
    for part in np.flatnonzero(broken if is_affine else shapes.is_kind("rectangle")):
        broken[part] = not _is_rectangle(
            moved.vertices[ends[part] - shapes.sizes[part] : ends[part]]
        )
    if not broken.any():
        return moved
    polygons = as_polygons(shapes, broken)
    return polygons.with_vertices(move(polygons.vertices))


def subdivided(
    shapes: Annotations, move: MovePoints, longest: float, tolerance: float
) -> Annotations:
    """Return shapes whose edges are halved until they follow a deformation.

    A piece of an edge is at most `longest` before the move, or it could step over a bump. After
    it, its middle is within `tolerance` of the curve. All the shapes go together, since a call
    of a thin-plate spline costs more than its points do.
    """
    shapes = as_polygons(shapes, shapes.is_kind("rectangle", "ellipse"))
    is_closed, ends = shapes.is_kind(*CLOSED_KINDS), np.cumsum(shapes.sizes)
    # For now, a closed outline ends in a copy of its first vertex.
    order = np.insert(
        np.arange(len(shapes.vertices)), ends[is_closed], (ends - shapes.sizes)[is_closed]
    )
    points, places, parts = (
        shapes.vertices[order],
        move(shapes.vertices)[order],
        shapes.part_of_vertex[order],
    )
    has_edges = is_closed | shapes.is_kind(*OPEN_KINDS)
    starts = np.flatnonzero((np.diff(parts) == 0) & has_edges[parts[1:]])
    for _ in range(_MOST_HALVINGS):
        middles = (points[starts] + points[starts + 1]) / 2
        landed, chord = move(middles), (places[starts] + places[starts + 1]) / 2
        is_near = np.linalg.norm(landed - chord, axis=1) <= tolerance
        is_short = 2 * np.linalg.norm(middles - points[starts], axis=1) <= longest
        split = ~(is_near & is_short) & np.isfinite(chord).all(axis=1)
        if not split.any():
            break
        cuts = starts[split] + 1
        points = np.insert(points, cuts, middles[split], axis=0)
        places = np.insert(places, cuts, landed[split], axis=0)
        parts = np.insert(parts, cuts, parts[cuts])
        starts = ((cuts + np.arange(len(cuts)))[:, None] - [1, 0]).ravel()
    sizes = np.bincount(parts, minlength=len(ends))
    places = np.delete(places, np.cumsum(sizes)[is_closed] - 1, axis=0)
    kinds = np.where(shapes.is_kind("line") & (sizes > 2), "path", shapes.kinds)
    return dataclasses.replace(shapes, vertices=places, sizes=sizes - is_closed, kinds=kinds)


def as_polygons(shapes: Annotations, chosen: Bools) -> Annotations:
    """Return the shapes with the chosen rectangles and ellipses as polygons."""
    kinds, ellipses = np.where(chosen, "polygon", shapes.kinds), chosen & shapes.is_kind("ellipse")
    if not ellipses.any():
        return dataclasses.replace(shapes, kinds=kinds)
    parts = [
        _ellipse_in(part) if is_box else part
        for part, is_box in zip(shapes.parts, ellipses, strict=True)
    ]
    return Annotations.of_parts(parts, kinds.tolist(), shapes.owners.tolist(), shapes.properties)


def _ellipse_in(box: Floats) -> Floats:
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
