"""An image pyramid with the background masked, for sampling many times under any transform."""

from __future__ import annotations

import math

import numpy as np

from ..arrays.geometry import rescale
from ..core.geometry.matrix_transform import Transform
from ..core.geometry.pixel_grid import resize_transform
from ..core.type_aliases import Array, Floats, Shape

_SAMPLES, _LEAST_SIDE = 1500, 20


def pixel_centres(shape: Shape | Array) -> Floats:
    """Return every pixel's (row, column), as (rows, columns, 2)."""
    return np.moveaxis(np.indices(tuple(shape), dtype=float), 0, -1)


class Pyramid:
    """All points are in the whole image's pixels, which `to_copy` takes to the `image`'s."""

    def __init__(self, image: Floats, to_copy: Transform, spacing: Floats) -> None:
        self.spacing = spacing
        self.finest = 1 / float(to_copy.matrix[0, 0])
        self._is_known, self._to_copy = np.isfinite(image), to_copy
        self.area = float(self._is_known.sum()) * self.finest**2
        stride = max(int(math.sqrt(self._is_known.sum() / _SAMPLES)), 1)
        # An even sample of the pixels that are not masked, which stands for their outline.
        self.samples = to_copy.inverse(stride * np.argwhere(self._is_known[::stride, ::stride]))
        known = image[self._is_known] if self.area else np.zeros(1)
        is_small = min(image.shape) < _LEAST_SIDE or len(known) < 2 * _LEAST_SIDE**2
        self.is_blank = is_small or bool(np.ptp(known) <= 1e-9 * np.abs(known).max())
        image = (image - known.mean()) / (np.ptp(known) or 1)  # now float32 is enough
        sums = np.array([np.nan_to_num(image), self._is_known], np.float32)
        self._levels: list[tuple[Array, Transform]] = []
        while not self._levels or min(sums.shape[1:]) > 12:
            level = sums[0] / np.where(sums[1] > 0.7, sums[1], np.nan)
            self._levels.append(
                (
                    np.ascontiguousarray(level),
                    resize_transform(image.shape, level.shape, "center") @ to_copy,
                )
            )
            sums = rescale(sums, 0.7, method="catmull-rom", axes=(1, 2))

    def holds(self, points: Floats) -> Array:
        """Return which (N, 2) points lie on a pixel that is not masked."""
        places, is_inside = _inside(points.T, self._to_copy, self._is_known.shape)
        result: Array = is_inside & self._is_known[*np.rint(places).astype(np.intp)]
        return result

    def sample(self, points: Floats, step: float) -> Array:
        """Return the values at (2, ...) points about `step` apart, and NaN off the image."""
        sharp = [level for level in self._levels if level[1].matrix[0, 0] * step >= 0.95]
        image, to_level = sharp[-1] if sharp else self._levels[0]
        # Bilinear interpolation in float32, three times as fast as map_coordinates.
        places, is_inside = _inside(points, to_level, image.shape)
        corners, width = np.floor(places), image.shape[1]
        (down, right), at = places - corners, (corners[0] * width + corners[1]).astype(np.intp)
        a, b, c, d = (image.ravel()[k:].take(at, mode="clip") for k in (0, 1, width, width + 1))
        above, below = a + (b - a) * right, c + (d - c) * right
        return np.where(is_inside, above + (below - above) * down, np.float32(np.nan))


def _inside(points: Floats, scaling: Transform, shape: Shape) -> tuple[Array, Array]:
    """Return scaled (2, ...) points, with 0 for those outside a shape, and which are inside."""
    matrix = scaling.matrix
    with np.errstate(over="ignore"):
        places = np.array([matrix[i, i] * points[i] + matrix[i, 2] for i in (0, 1)], np.float32)
    is_inside = (
        (places >= 0).all(axis=0) & (places[0] <= shape[0] - 1) & (places[1] <= shape[1] - 1)
    )
    return np.where(is_inside, places, 0), is_inside
