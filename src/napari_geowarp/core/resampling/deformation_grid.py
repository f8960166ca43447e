"""Where the pixels of a tile come from, under a transform that is not a matrix.

Such a transform is slow to evaluate. So if it is smooth, it is evaluated only at the nodes of a
deformation grid, and interpolated between them by cubics.
"""

from __future__ import annotations

import copy
import functools
import math
from collections.abc import Sequence

import numpy as np

from ..geometry.coordinate_transform import CoordinateTransform
from ..geometry.radial_basis import grid_points
from ..geometry.windows import Window
from ..interpolation.kernels import KERNELS
from ..type_aliases import Array, Bools, DType, Floats, Shape
from .banded_matrices import BandedMatrix
from .input_windows import FARTHEST
from .inverse_mapping import EdgeMargin
from .point_sampling import interpolate

_CUBIC = KERNELS["lagrange"]
_WIDEST_SPACINGS = {2: 32, 3: 16}
# What the estimate of the error may reach, in pixels, for the true one to stay under 0.05.
_TOLERANCE = 0.04


class DeformationGrid:
    """An `InverseMapping` for one tile. Node 1 of each axis lies on the tile's first pixel.

    An enlarging warp gives a `precision` under one, so that the error is small in the output too.
    """

    def __init__(
        self,
        inverse: CoordinateTransform,
        tile: Window,
        image: Shape,
        reach: EdgeMargin | None,
        precision: float,
    ) -> None:
        self._tile, self._image, self._reach = tile, image, reach
        self._original: DeformationGrid | None = None
        self._spacing = _WIDEST_SPACINGS[len(tile)] if inverse.is_smooth else 1
        while True:
            self._nodes = self._evaluate(inverse)
            self._is_finite = bool(np.isfinite(self._nodes).all())
            if self._spacing == 1:
                break
            error = self._error(inverse) if self._is_finite else math.inf
            if error <= _TOLERANCE * precision:
                break
            # Beside an anchor the error goes with the square of the spacing.
            self._spacing = max(int(self._spacing * math.sqrt(_TOLERANCE * precision / error)), 1)

    def _evaluate(self, inverse: CoordinateTransform) -> Floats:
        counts = [max((len(span) - 1) // self._spacing + 4, 5) for span in self._tile]
        places = [
            start + (np.arange(count) - 1.0) * self._spacing
            for start, count in zip(self._tile.origin, counts, strict=True)
        ]
        nodes = np.ascontiguousarray(inverse(grid_points(places)).T).reshape(-1, *counts)
        nodes[:, (np.abs(nodes) >= FARTHEST).any(axis=0)] = np.nan  # all but on a horizon
        return nodes

    def _error(self, inverse: CoordinateTransform) -> float:
        """Estimate the largest error: from differences, but by trial beside the anchors."""
        # A cubic misses a smooth curve by 3/128 of its fourth difference.
        error = 1.5 * 3 / 128 * self._largest_difference(4)
        places = (inverse.anchors - self._tile.origin) / self._spacing
        last = (np.array(self._tile.shape) - 1) / self._spacing
        places = places[((places > -1) & (places < last + 1)).all(axis=1)]
        if not len(places):
            return error
        if error > 2 * _TOLERANCE:  # too coarse anyway, and beside an anchor by about this much
            return 2 * error
        middles = np.floor(places) + 0.5
        trials = np.vstack([places, middles, (places + middles) / 2]).clip(0, last)
        found = interpolate(self._nodes, trials.T + 1, _CUBIC, self._nodes.dtype, True)
        misses = found.T - inverse(trials * self._spacing + self._tile.origin)
        return max(error, float(np.nan_to_num(np.linalg.norm(misses, axis=1), nan=np.inf).max()))

    def _largest_difference(self, order: int) -> float:
        """Return the largest difference of this order between nodes, summed over the axes."""
        steps = (np.diff(self._nodes, order, axis) for axis in range(1, self._nodes.ndim))
        return sum(math.sqrt((step * step).sum(axis=0).max()) for step in steps)

    def misses(self, window: Window) -> bool:
        if self._reach is None or not self._is_finite:
            return False
        source = self.source(window, self._margin)
        return any(s.stop <= 0 or s.start >= n for s, n in zip(source, self._image, strict=True))

    def drawn(self, window: Window) -> Bools | None:
        if self._original:
            return self._original.drawn(window)
        if self._reach is None:
            return None if self._is_finite else np.isfinite(self.points(window)[0])
        if self._is_finite:
            inner = zip(self.source(window, 0), self._image, strict=True)
            if all(span.start >= 0 and span.stop <= size for span, size in inner):
                return None
        half = np.array(self._image)[:, None] / 2
        return np.asarray((np.abs(self.points(window) + 0.5 - half) < half + self._margin).all(0))

    @functools.cached_property
    def _margin(self) -> float:
        assert self._reach is not None
        in_input, in_output = self._reach
        return in_input + (in_output and in_output * self.most_shrink(self._tile))

    def is_regular(self, window: Window) -> bool:
        return self._is_finite

    def source(self, window: Window, margin: float) -> Window:
        around = [
            slice(part.start // self._spacing + 1, (part.stop - 1) // self._spacing + 3)
            for part in window.slices(self._tile)
        ]
        nodes = self._nodes[:, *around].reshape(len(window), -1)
        return Window.around([nodes.min(axis=1), nodes.max(axis=1)], margin + self._overshoot)

    @functools.cached_property
    def _overshoot(self) -> float:
        """A bound of how far the cubics depart from straight lines between the nodes."""
        return self._largest_difference(2) / 4

    def most_shrink(self, window: Window) -> float:
        return self._most_shrink

    @functools.cached_property
    def _most_shrink(self) -> float:
        # No eigenvalue exceeds the largest sum of a row (Gershgorin).
        squares = np.einsum("ki...,kj...->ij...", self._slopes, self._slopes)
        return math.sqrt(np.abs(squares).sum(axis=1).max())

    @functools.cached_property
    def _slopes(self) -> Floats:
        """The Jacobians at all but the outermost nodes."""
        ndim = len(self._tile)
        inner = [slice(1, -1)] * ndim
        columns = [
            self._nodes[:, *inner[:axis], 2:, *inner[axis + 1 :]]
            - self._nodes[:, *inner[:axis], :-2, *inner[axis + 1 :]]
            for axis in range(ndim)
        ]
        slopes: Floats = np.stack(columns, axis=1) / (2 * self._spacing)
        if self._is_finite:
            return slopes
        return np.where(np.isfinite(slopes), slopes, np.eye(ndim).reshape(ndim, ndim, *[1] * ndim))

    def points(self, window: Window) -> Floats:
        return self._between(self._nodes, window)

    def local_points(
        self, window: Window, tile: Window, origin: Sequence[int], dtype: DType
    ) -> Array:
        nearby = self._nodes - np.reshape(origin, (-1, *[1] * len(window)))
        return self._between(nearby.astype(dtype), window)

    def _between(self, nodes: Array, window: Window) -> Array:
        parts, spacing = window.slices(self._tile), self._spacing
        if spacing == 1:
            own = nodes[:, *(slice(part.start + 1, part.stop + 1) for part in parts)]
            return own.copy().reshape(len(window), -1)
        nodes = nodes[:, *(slice(p.start // spacing, (p.stop - 1) // spacing + 4) for p in parts)]
        for part in parts:
            nodes = _band(part.start, part.stop, spacing, nodes.dtype).apply(nodes, self._is_finite)
        return nodes.reshape(len(window), -1)

    def onto(self, starts: Floats, steps: Floats) -> DeformationGrid:
        other = copy.copy(self)
        other._nodes = np.ascontiguousarray(((self._nodes.T - starts) / steps).T)
        other._original = self
        return other

    def jacobians(self, places: Sequence[Floats]) -> Floats:
        slopes = self._slopes
        for axis, (along, span) in enumerate(zip(places, self._tile, strict=True), 2):
            whole, d = np.divmod((along.clip(span[0], span[-1]) - span.start) / self._spacing, 1)
            before, after = (slopes.take(whole.astype(np.intp) + step, axis) for step in (0, 1))
            slopes = before + (after - before) * d.reshape(-1, *[1] * (slopes.ndim - axis - 1))
        return slopes.reshape(len(places), len(places), -1)

    def is_clear_of_horizon(self, places: Sequence[Floats], distance: float) -> Bools:
        return np.full(math.prod(map(len, places)), self._is_finite)


@functools.lru_cache(maxsize=64)
def _band(start: int, stop: int, spacing: int, dtype: DType) -> BandedMatrix:
    whole, beyond = np.divmod(np.arange(start, stop), spacing)
    return BandedMatrix(whole, _CUBIC.weights(beyond / spacing).T, dtype)
