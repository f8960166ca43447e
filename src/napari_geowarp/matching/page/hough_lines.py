"""Find straight lines by a Hough transform in which each pixel votes near its own direction."""

from __future__ import annotations

import numpy as np

from ...core.type_aliases import Floats, Indices
from .edge_maps import EdgeMaps, EdgePixels

_ANGLES, _VOTED_ANGLES = 180, np.arange(-7, 8)
_BIN_WIDTH = 2
_FEWEST_VOTES = 7
# Wood grain or ruled paper must not use up the lines that the other directions need.
_MOST_PARALLEL, _PARALLEL_DEGREES = 18, 6


def find_lines(maps: EdgeMaps) -> Floats:
    """Return rows of (a, b, c) with a unit (a, b), for the lines a·row + b·column + c = 0."""
    lines = _strongest_lines(maps.steps, maps, 64)
    ends = np.array([(0, 0, 1), (0, 1, 1), (1, 0, 1), (1, 1, 1)]) * (*maps.shape, 1)
    for line in _strongest_lines(maps.details, maps, 40):
        known = np.reshape(lines, (-1, 3))
        gaps = (known * np.sign(known[:, :2] @ line[:2] + 1e-9)[:, None] - line) @ ends.T
        if not (np.abs(gaps).max(axis=1) < 2.5).any():
            lines.append(line)
    return np.reshape(lines, (-1, 3))


def _strongest_lines(edges: EdgePixels, maps: EdgeMaps, count: int) -> list[Floats]:
    """Take the line with the most votes, withdraw its pixels' votes, and repeat."""
    centre, radius = np.divide(maps.shape, 2), np.hypot(*maps.shape) / 2 + _BIN_WIDTH
    thetas = np.arange(_ANGLES) * np.pi / _ANGLES
    normals = np.column_stack([np.cos(thetas), np.sin(thetas)])
    points, bins = edges.points - centre, int(2 * radius / _BIN_WIDTH) + 2
    weights = edges.strengths**2 * (0.4 + 0.6 * edges.slopes / (edges.slopes + 0.02))
    angles = (
        np.rint(edges.angles * _ANGLES / np.pi).astype(np.intp)[:, None] + _VOTED_ANGLES
    ) % _ANGLES
    distances = points[:, :1] * normals[angles, 0] + points[:, 1:] * normals[angles, 1]
    cells = angles * bins + ((distances + radius) / _BIN_WIDTH).astype(np.intp)
    votes = np.bincount(cells.ravel(), weights.repeat(len(_VOTED_ANGLES)), _ANGLES * bins)
    table = votes.reshape(_ANGLES, bins)
    unused, parallel = np.ones(len(points), bool), np.zeros(_ANGLES)
    lines: list[Floats] = []
    while len(lines) < count:
        pairs = table[:, :-1] + table[:, 1:]  # a line may lie between two bins
        angle, low = divmod(int(pairs.argmax()), bins - 1)
        if pairs[angle, low] < _FEWEST_VOTES:
            break
        offsets = points @ normals[angle] - ((low + 1) * _BIN_WIDTH - radius)
        near = np.flatnonzero(unused & (np.abs(offsets) <= _BIN_WIDTH + 1e-6))
        near = near[np.abs(np.cos(edges.angles[near] - thetas[angle])) > 0.96]
        line, own = _fitted(edges.points[near], weights[near], normals[angle])
        lines.append(line)
        taken = near[own]
        unused[taken] = False
        np.subtract.at(votes, cells[taken], weights[taken, None])
        table[angle, low : low + 2] = 0
        beside = (angle + np.arange(-_PARALLEL_DEGREES, _PARALLEL_DEGREES + 1)) % _ANGLES
        parallel[beside] += 1
        if parallel[angle] >= _MOST_PARALLEL:
            table[beside] = 0
    return lines


def _fitted(points: Floats, weights: Floats, normal: Floats) -> tuple[Floats, Indices]:
    """Return the line through pixels that lie near one, and those of them that lie on it."""
    along = points @ (-normal[1], normal[0])
    # Stray pixels far from the rest would tilt it, so the pixels of unbroken runs count most.
    places = (along - along.min()).astype(np.intp)
    crowding = np.convolve(np.bincount(places, weights), np.ones(21))[places + 10]
    weights = weights * np.minimum(crowding, 15) ** 2
    closeness = np.ones(len(points))
    for _ in range(3):
        centre = (weights * closeness) @ points / (weights @ closeness)
        offsets = points - centre
        normal = np.linalg.eigh(offsets.T * (weights * closeness) @ offsets)[1][:, 0]
        closeness = 1 / (1 + (offsets @ normal / 0.8) ** 2)
    return np.array([*normal, -normal @ centre]), np.flatnonzero(closeness > 0.2)
