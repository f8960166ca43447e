"""Find the edges of a thumbnail, with their directions and how far each stands out."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ...core.type_aliases import Array, Bools, Floats, Indices

_DIRECTIONS = 24
_PRINT_WIDTH = 7  # dark marks narrower than this many pixels are closed away
_FAINTEST_SLOPE = 0.0025
# A thin line is often print, but it is also all that shows of white paper on a white desk.
_THIN_LINE_WEIGHT = 0.85


@dataclass(frozen=True)
class EdgePixels:
    """The ridge of the colour gradient. `angles` are of its normals, from the row axis."""

    points: Floats
    angles: Floats
    slopes: Floats
    strengths: Floats


class EdgeMaps:
    """A thumbnail's edges: `steps` once the print is closed away, and `details` with it."""

    def __init__(self, thumbnail: Array) -> None:
        self.shape = thumbnail.shape[1:]
        without_print = _closed(thumbnail)
        self.steps, self.details = _edge_pixels(without_print), _edge_pixels(thumbnail)
        self._colours = np.pad(without_print, ((0, 0), (1, 1), (1, 1)), "edge").reshape(
            len(thumbnail), -1
        )
        self._support = np.zeros((_DIRECTIONS, self.shape[0] + 2, self.shape[1] + 2), np.float32)
        self._slopes = np.zeros_like(self._support)
        for edges, weight in ((self.steps, 1), (self.details, _THIN_LINE_WEIGHT)):
            _spread(self._support, edges, weight * edges.strengths)
            _spread(self._slopes, edges, edges.slopes)
        _widen(self._support)
        _widen(self._slopes)

    def contains(self, points: Floats) -> Bools:
        rows, columns = points[..., 0], points[..., 1]
        result: Bools = (
            (rows > 0) & (columns > 0) & (rows < self.shape[0] - 1) & (columns < self.shape[1] - 1)
        )
        return result

    def edges_at(self, points: Floats, normals: Floats) -> tuple[Array, Array]:
        """Return the support of an edge with this normal within a pixel, and its slope.

        The support runs from 0 to 1, for an edge that stands out from the texture around it.
        """
        angles = np.arctan2(normals[..., 1], normals[..., 0])
        directions = np.rint(angles * _DIRECTIONS / np.pi).astype(np.intp) % _DIRECTIONS
        at = directions * self._support[0].size + self._nearest(points)
        return self._support.take(at), self._slopes.take(at)

    def colours_at(self, points: Floats) -> Array:
        """Return (channels, ...) values, with the print closed away."""
        return self._colours.take(self._nearest(points), axis=1)

    def _nearest(self, points: Floats) -> Indices:
        """Return flat indices into maps that have a border of one pixel."""
        rows, columns = (
            np.minimum(np.maximum(points[..., axis] + 1.5, 0), size + 1).astype(np.intp)
            for axis, size in enumerate(self.shape)
        )
        flat: Indices = rows * (self.shape[1] + 2) + columns
        return flat


def _closed(colours: Array) -> Array:
    """Return the morphological closing, in which colours follow their brightness."""
    brightness = ndimage.grey_closing(colours[0], _PRINT_WIDTH, mode="nearest")
    # Ink is replaced by the colour of the paper around it.
    paper = np.exp(-(((brightness - colours[0]) / 0.06) ** 2)) + 1e-4
    total = ndimage.uniform_filter(paper, _PRINT_WIDTH)
    around = ndimage.uniform_filter(colours[1:] * paper, (1, _PRINT_WIDTH, _PRINT_WIDTH)) / total
    return np.concatenate([brightness[None], around + paper * (colours[1:] - around)])


def _edge_pixels(colours: Array) -> EdgePixels:
    """Return the maxima of Di Zenzo's colour gradient."""
    down, right = np.gradient(ndimage.gaussian_filter(colours, (0, 0.9, 0.9)), axis=(1, 2))
    a, b, c = ((p * q).sum(axis=0) for p, q in ((down, down), (down, right), (right, right)))
    slopes = np.sqrt((a + c + np.hypot(a - c, 2 * b)) / 2)
    angles = np.arctan2(*(ndimage.uniform_filter(part, 3) for part in (2 * b, a - c))) / 2
    # The geometric mean is the level of the texture nearby, which one strong edge hardly lifts.
    texture = np.exp(ndimage.uniform_filter(np.log(slopes + _FAINTEST_SLOPE / 4), 21))
    ratios = slopes / np.hypot(_FAINTEST_SLOPE, 1.7 * texture)
    rows, columns = np.nonzero(ratios > 0.6)
    points, angles = np.array([rows, columns], float), angles[rows, columns]
    normals = np.array([np.cos(angles), np.sin(angles)])
    before, after = (
        ndimage.map_coordinates(slopes, points + sign * normals, order=1, mode="nearest")
        for sign in (-1, 1)
    )
    slopes, ratios = slopes[rows, columns], ratios[rows, columns]
    peaks = (slopes >= before) & (slopes > after)
    strengths = ratios**4 / (1 + ratios**4)
    return EdgePixels(points.T[peaks], angles[peaks] % np.pi, slopes[peaks], strengths[peaks])


def _spread(maps: Array, edges: EdgePixels, values: Floats) -> None:
    """Enter each edge pixel in the maps of the directions within about 20° of its own."""
    rows, columns = edges.points.astype(np.intp).T + 1
    exact = edges.angles * _DIRECTIONS / np.pi
    for step in range(-3, 4):
        direction = np.rint(exact).astype(np.intp) + step
        weights = np.clip((3.2 - np.abs(direction - exact)) / 1.6, 0, 1)
        at = direction % _DIRECTIONS, rows, columns
        maps[at] = np.maximum(maps[at], values * weights)


def _widen(maps: Array) -> None:
    """Take the largest value of each 3×3 neighbourhood, and leave the border at 0."""
    for one in maps:  # several times faster than SciPy's maximum filter
        tall = np.maximum(np.maximum(one[:-2], one[2:]), one[1:-1])
        one[1:-1, 1:-1] = np.maximum(np.maximum(tall[:, :-2], tall[:, 2:]), tall[:, 1:-1])
