"""The outlines of shapes under a map, which may bend their edges."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...core.type_aliases import Floats

_ELLIPSE_VERTICES = 96
_MOST_HALVINGS = 12
_OPEN = "line", "path"

Move = Callable[[Floats], Floats]
"""Maps points, and gives NaN for one that has no place."""


class Outline(NamedTuple):
    vertices: Floats
    kind: str


class Fineness(NamedTuple):
    """How closely a bent edge is followed."""

    longest: float
    """A longer piece could step over a bend."""
    slack: float
    """How far a piece's middle may be from the curve, after the move."""


def moved_outline(shape: Outline, move: Move, affine: bool) -> Outline:
    """Return a shape under a map that keeps lines straight."""
    if shape.kind not in ("rectangle", "ellipse"):
        return Outline(move(shape.vertices), shape.kind)
    if (affine or shape.kind == "rectangle") and _is_rectangle(corners := move(shape.vertices)):
        return Outline(corners, shape.kind)
    return Outline(move(_border(shape)), "polygon")


def bent_outlines(shapes: Sequence[Outline], move: Move, fineness: Fineness) -> list[Outline]:
    """Return shapes whose edges are halved until they follow the bend.

    All the shapes go together, since a call of a thin plate costs more than its points.
    """
    if not shapes:
        return []
    chains = [_chain(shape) for shape in shapes]
    owners = np.repeat(np.arange(len(chains)), list(map(len, chains)))
    points = np.concatenate(chains)
    places, starts = move(points), np.flatnonzero(np.diff(owners) == 0)
    for _ in range(_MOST_HALVINGS):
        middles = (points[starts] + points[starts + 1]) / 2
        landed, chord = move(middles), (places[starts] + places[starts + 1]) / 2
        is_near = np.linalg.norm(landed - chord, axis=1) <= fineness.slack
        is_short = 2 * np.linalg.norm(middles - points[starts], axis=1) <= fineness.longest
        split = ~(is_near & is_short) & np.isfinite(chord).all(axis=1)
        if not split.any():
            break
        cuts = starts[split] + 1
        points = np.insert(points, cuts, middles[split], axis=0)
        places = np.insert(places, cuts, landed[split], axis=0)
        owners = np.insert(owners, cuts, owners[cuts])
        starts = ((cuts + np.arange(len(cuts)))[:, None] - [1, 0]).ravel()
    pieces = np.split(places, np.flatnonzero(np.diff(owners)) + 1)
    return [_unchained(piece, shape.kind) for piece, shape in zip(pieces, shapes, strict=True)]


def _chain(shape: Outline) -> Floats:
    border = _border(shape)
    return border if shape.kind in _OPEN else np.vstack([border, border[:1]])


def _unchained(chain: Floats, kind: str) -> Outline:
    if kind not in _OPEN:
        return Outline(chain[:-1], "polygon")
    return Outline(chain, kind if len(chain) == 2 else "path")


def _border(shape: Outline) -> Floats:
    """Return a shape's outline. napari stores an ellipse as the box around it."""
    box = np.asarray(shape.vertices, dtype=float)
    if shape.kind != "ellipse":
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
