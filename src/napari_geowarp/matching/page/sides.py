"""Follow each side of a quadrilateral along the edges, and measure the evidence for it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core.type_aliases import Array, Floats, Indices
from .edge_maps import EdgeMaps

# Paper curls and folds, so a side is a polyline whose knots may each move across it.
_SEGMENTS, _STATIONS_EACH = 4, 12
_KNOTS = np.linspace(0, 1, _SEGMENTS + 1)
_MOVES = np.arange(-8, 9)
_WITHIN_SEGMENT = (np.arange(_STATIONS_EACH) + 0.5) / _STATIONS_EACH
_STATIONS = (_KNOTS[:-1, None] + _WITHIN_SEGMENT / _SEGMENTS).ravel()
_OFFSETS = np.arange(-10, 11)
# For each two moves of a segment's knots, its index in `_OFFSETS` at each station.
_COURSES = np.rint(
    _MOVES[:, None, None] * (1 - _WITHIN_SEGMENT) + _MOVES[:, None] * _WITHIN_SEGMENT - _OFFSETS[0]
).astype(np.intp)
_BENDS = np.abs(_MOVES[:, None, None] - 2 * _MOVES[:, None] + _MOVES)
# A bend near an end is more often a finger or some other thing than a fold.
_BEND_WEIGHTS = np.array([2.2, 1, 2.2])
# A side that is too long, because its neighbour is wrong, lacks support at its end.
_WEIGHTS = np.where(np.abs(_STATIONS - 0.5) > 0.36, 1.6, 1)
_PAST_CORNER = np.arange(4, 25)
_THROUGH_SIDE = np.outer((-1, 1), (4, 7, 10, 13))


@dataclass(frozen=True)
class Side:
    """One side of a clockwise outline, in a thumbnail's pixels."""

    knots: Floats
    support: float
    """The share of its visible length along which an edge runs, less a cost for bending."""
    slope: float
    """The median magnitude of the gradient on it."""
    inside: Array
    outside: Array
    """The (channels, stations) colours on either side of it, with the print closed away."""

    @property
    def normal(self) -> Floats:
        return outward_normal(self.knots[0], self.knots[-1])

    def points(self, shares: Floats) -> Floats:
        """Return the points at these shares of the way along."""
        return np.column_stack([np.interp(shares, _KNOTS, axis) for axis in self.knots.T])


def outward_normal(start: Floats, end: Floats) -> Floats:
    """Return the unit vector that points out of a clockwise outline with this side."""
    normal: Floats = (end - start)[::-1] * (-1, 1) / np.hypot(*(end - start))
    return normal


def follow_side(start: Floats, end: Floats, maps: EdgeMaps) -> Side:
    """Return the best supported side near a straight one."""
    length = float(np.hypot(*(end - start)))
    normal = outward_normal(start, end)
    step = min(max(length / 120, 1), 2)
    line = start + _STATIONS[:, None] * (end - start)
    strip = line[:, None] + step * _OFFSETS[:, None] * normal
    supports, slopes = maps.edges_at(strip, normal)
    # Bending has to earn its keep, or every side would find something in a texture.
    moves, cost = _best_moves(supports, 0.9 * step / length + 0.002)
    stations, course = np.arange(len(_STATIONS)), _COURSES[moves[:-1], moves[1:]].ravel()
    path = strip[stations, course]
    visible = maps.contains(path)
    visible |= not visible.any()
    # Crumpled or torn paper strays from any polyline.
    beside = np.maximum(supports[stations, course - 2], supports[stations, course + 2])
    along = np.maximum(supports[stations, course], 0.6 * beside)
    inside, outside = (maps.colours_at(path[visible] + offset * normal) for offset in (-3, 4))
    return Side(
        knots=start + _KNOTS[:, None] * (end - start) + step * _MOVES[moves, None] * normal,
        support=along[visible] @ _WEIGHTS[visible] / _WEIGHTS[visible].sum() - cost / 2,
        slope=np.sort(slopes[stations, course][visible])[visible.sum() // 2] + 1e-6,
        inside=inside,
        outside=outside,
    )


def _best_moves(supports: Array, bend_cost: float) -> tuple[Indices, float]:
    """Return each knot's index in `_MOVES`, by dynamic programming, and what its bends cost."""
    stations = np.arange(len(_STATIONS)).reshape(_SEGMENTS, 1, 1, -1)
    gains = supports.ravel()[stations * len(_OFFSETS) + _COURSES].sum(axis=-1) / len(_STATIONS)
    gains -= 0.001 * (np.abs(_MOVES)[:, None] + np.abs(_MOVES))
    totals, earlier = gains[0], []
    for gain, weight in zip(gains[1:], _BEND_WEIGHTS, strict=True):
        options = totals[:, :, None] - weight * bend_cost * _BENDS
        earlier.append(options.argmax(axis=0))
        totals = options.max(axis=0) + gain
    moves = list(divmod(int(totals.argmax()), len(_MOVES)))
    for choices in reversed(earlier):
        moves.insert(0, choices[moves[0], moves[1]])
    return np.array(moves), bend_cost * np.abs(np.diff(moves, 2)) @ _BEND_WEIGHTS


def overruns(side: Side, maps: EdgeMaps) -> tuple[Floats, Floats]:
    """Return, from 0 to 1 for each end: how clearly the edge runs on, and how much is in view."""
    onward = side.knots[[0, -1]] - side.knots[[1, -2]]
    onward /= np.linalg.norm(onward, axis=1, keepdims=True)
    past = side.knots[[0, -1], None] + _PAST_CORNER[:, None] * onward[:, None]
    seen = maps.contains(past).sum(axis=1)
    running = _continuation(past, side.normal, side.slope, maps)
    # A short overrun counts too: it is all that a band printed along the page's edge leaves.
    far, near = running.sum(axis=1) / np.maximum(seen, 5), running[:, :8].mean(axis=1)
    return np.maximum(far, 0.8 * near), np.minimum(seen / 10, 1)


def crossing(side: Side, opposite: Side, maps: EdgeMaps) -> float:
    """Return 0 to 1: how clearly some edge runs through a side, as none does through a page's."""
    shares = np.linspace(0.1, 0.9, int(np.hypot(*(side.knots[0] - side.knots[-1])) / 3) + 2)
    points = side.points(shares)
    across = points - opposite.points(1 - shares)
    across /= np.linalg.norm(across, axis=1, keepdims=True)
    lines = points[:, None, None] + _THROUGH_SIDE[..., None] * across[:, None, None]
    normals = (across[:, ::-1] * (-1, 1))[:, None, None]
    return float(_continuation(lines, normals, side.slope, maps).mean(axis=2).min(axis=1).max())


def _continuation(points: Floats, normals: Floats, slope: float, maps: EdgeMaps) -> Array:
    """Return the support of edges about as steep as `slope`, which a desk's grain is not."""
    supports, slopes = maps.edges_at(points, normals)
    result: Array = supports * (2.5 * slopes / slope - 0.25).clip(0, 1)
    return result


def corners_between(ends: Floats) -> Floats:
    """Return where each of four sides meets the one before, given their (4, 2, 2) two ends."""
    starts, directions = ends[:, 0], ends[:, 1] - ends[:, 0]
    normals, before = directions[:, ::-1] * (-1, 1), [3, 0, 1, 2]
    gaps = ((starts[before] - starts) * normals[before]).sum(axis=1)
    corners: Floats = (
        starts + directions * (gaps / ((directions * normals[before]).sum(axis=1) + 1e-12))[:, None]
    )
    return corners
