"""List the quadrilaterals that four lines enclose and that edges support, the best first."""

from __future__ import annotations

import numpy as np

from ...core.type_aliases import Array, Bools, Floats, Indices
from .edge_maps import EdgeMaps

_SHORTEST_SIDE = 22
_SMALLEST_AREA = 0.015  # of the image's
_SHARPEST_CORNER = np.sin(np.radians(40))
_FARTHEST_OUTSIDE = 0.15  # of the image's size, for a corner
_LEAST_SUPPORT = 0.35
_OVERRUN = 20  # how many pixels past a corner an edge is looked for
_MOST_COMPARED = 1500


def find_quadrilaterals(lines: Floats, maps: EdgeMaps, count: int) -> list[Floats]:
    """Return up to `count` unlike sets of corners, each clockwise on screen."""
    if len(lines) < 4:
        return []
    crossings, can_meet = _crossings(lines, maps)
    scores, is_side = _side_scores(lines, crossings, maps)
    is_side &= can_meet[:, :, None] & can_meet[:, None, :]
    a, b, c, d = _cycles(is_side)
    totals = scores[a, d, b] + scores[b, a, c] + scores[c, b, d] + scores[d, c, a]
    best = np.argsort(-totals)[: 10 * _MOST_COMPARED]
    a, b, c, d = a[best], b[best], c[best], d[best]
    corners = np.stack([crossings[pair] for pair in ((d, a), (a, b), (b, c), (c, d))], axis=1)
    corners = np.where((area(corners) < 0)[:, None, None], corners[:, ::-1], corners)
    corners = corners[is_plausible(corners, maps.shape)][:_MOST_COMPARED]
    chosen: list[Floats] = []
    while len(corners) and len(chosen) < count:
        chosen.append(corners[0])
        corners = corners[separation(corners, corners[0]) > 5]
    return chosen


def area(corners: Floats) -> Floats:
    """Return the area within (..., 4, 2) corners. It is positive if they run clockwise."""
    return (
        _turn(corners[..., 2, :] - corners[..., 0, :], corners[..., 3, :] - corners[..., 1, :]) / 2
    )


def separation(first: Floats, second: Floats) -> Floats:
    """Return how far the worst corner of one outline lies from the nearest of another."""
    distances = np.abs((first @ (1, 1j))[..., :, None] - (second @ (1, 1j))[..., None, :])
    result: Floats = distances.min(axis=-1).max(axis=-1)
    return result


def is_plausible(corners: Floats, shape: tuple[int, ...]) -> Bools:
    """Return whether clockwise corners are convex, and could be a fair view of a rectangle."""
    sides = np.roll(corners, -1, axis=-2) - corners
    lengths = np.linalg.norm(sides, axis=-1) + 1e-9
    directions = sides / lengths[..., None]
    is_convex = _turn(directions, np.roll(directions, -1, axis=-2)).min(axis=-1) > 0.55
    is_mild = (lengths / np.roll(lengths, 2, axis=-1)).min(axis=-1) > 0.4
    result: Bools = is_convex & is_mild & (area(corners) > _SMALLEST_AREA * np.prod(shape))
    return result


def _turn(first: Floats, second: Floats) -> Floats:
    return first[..., 1] * second[..., 0] - first[..., 0] * second[..., 1]


def _crossings(lines: Floats, maps: EdgeMaps) -> tuple[Floats, Bools]:
    """Return where each two lines cross, and whether that could be a corner."""
    products = np.cross(lines[:, None], lines[None])
    is_steep = np.abs(products[..., 2]) > _SHARPEST_CORNER
    points = products[..., :2] / np.where(is_steep, products[..., 2], np.inf)[..., None]
    is_near = (np.abs(points / maps.shape - 0.5) < 0.5 + _FARTHEST_OUTSIDE).all(axis=-1)
    return points, is_steep & is_near


def _side_scores(lines: Floats, crossings: Floats, maps: EdgeMaps) -> tuple[Array, Bools]:
    """Score the part of line i between lines j and k, and say whether it could be a side."""
    normals, centre = lines[:, :2], np.divide(maps.shape, 2)
    directions = normals[:, ::-1] * (-1, 1)
    middles = centre - (normals @ centre + lines[:, 2])[:, None] * normals
    reach = int(np.hypot(*maps.shape) * (0.5 + _FARTHEST_OUTSIDE)) + 2 * _OVERRUN
    points = middles[:, None] + np.arange(-reach, reach)[:, None] * directions[:, None]
    # The sides of real paper stray a little from a line.
    support = np.maximum.reduce(
        [
            weight * maps.edges_at(points + offset * normals[:, None], normals[:, None])[0]
            for offset, weight in ((0, 1), (-2.5, 0.8), (2.5, 0.8), (-5, 0.55), (5, 0.55))
        ]
    )
    places = ((crossings - middles[:, None]) * directions[:, None]).sum(axis=-1) + reach
    places = places.astype(np.intp).clip(_OVERRUN + 4, 2 * reach - _OVERRUN - 5)

    def up_to(values: Array, shift: int = 0) -> Array:
        return np.take_along_axis(values.cumsum(axis=1, dtype=np.float32), places + shift, axis=1)

    supported, visible, lengths = (
        np.abs(sums[:, :, None] - sums[:, None, :])
        for sums in (up_to(support), up_to(maps.contains(points)), places.astype(np.float32))
    )
    before = up_to(support, -4) - up_to(support, -4 - _OVERRUN)
    after = up_to(support, 4 + _OVERRUN) - up_to(support, 4)
    overrun = np.where(
        places[:, :, None] < places[:, None, :],
        before[:, :, None] + after[:, None, :],
        after[:, :, None] + before[:, None, :],
    )
    is_side = (visible > np.maximum(_SHORTEST_SIDE, lengths / 2)) & (
        supported > _LEAST_SUPPORT * visible
    )
    # A page is brighter or darker than its ground all along a side, which a pattern is not.
    lit, unlit = (maps.colours_at(points + offset * normals[:, None])[0] for offset in (4, -4))
    steps = up_to(np.tanh((lit - unlit) / 0.15) * maps.contains(points))
    contrast = np.abs(steps[:, :, None] - steps[:, None, :])
    scores = (supported + 0.25 * contrast) / (visible + 15) - 0.25 * overrun / _OVERRUN
    scores += 0.08 * np.log(visible + 1)
    return scores, is_side


def _cycles(is_side: Bools) -> tuple[Indices, ...]:
    """Return each four lines that are all sides between their neighbours, once."""
    found = []
    for a in range(len(is_side)):
        b, d = np.nonzero(np.triu(is_side[a, a:, a:]))
        b, d = b + a, d + a
        pair, c = np.nonzero((is_side[b, a] & is_side[d, a] & is_side[:, b, d].T)[:, a + 1 :])
        found.append([np.full(len(c), a), b[pair], c + a + 1, d[pair]])
    return tuple(np.concatenate(found, axis=1))
