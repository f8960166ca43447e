"""The resampler for rotations and perspective: map each output pixel back, and sample."""

from __future__ import annotations

import dataclasses
import itertools
import math

import numpy as np

from ..aliases import Array, Shape
from ..engine.kernels import KERNELS
from ..engine.options import Settings
from ..engine.plan import WINDOW_BUDGET
from ..engine.reader import Reader
from ..geometry.horizon import borders, choose_side, outline
from ..geometry.transform import Transform
from ..geometry.windows import Window, split
from .filtering import filter_points
from .footprints import stretches
from .prefilter import margin
from .projection import Projection, evaluate
from .reductions import reads_most
from .sampling import sample_anywhere, sample_window

# Filtering fades in between these shrinks, so that its border leaves no seam.
_UNFILTERED, _FULLY_FILTERED = 1.112, 1.25
# By kernel radius. Smaller tiles spend their time waiting for the interpreter's
# lock, and larger ones take too much scratch memory.
_TILE_SIDES = {1: 448, 2: 384, 3: 256}
_STRIP_ROWS = 96
_EVERYWHERE = Window(range(-(2**60), 2**60), range(-(2**60), 2**60))


class WarpPlan:
    """Warps by any projective transform."""

    def __init__(self, settings: Settings, transform: Transform, shape: Shape) -> None:
        transform = choose_side(transform, settings.plane, shape)
        self._projection = Projection(transform)
        if settings.kernel.interpolates and _moves_whole_pixels(self._projection, shape):
            settings = dataclasses.replace(settings, kernel=KERNELS["nearest"])
        self.settings, self.shape = settings, shape
        kernel = settings.kernel
        self._filters = kernel.uses_footprint or (settings.antialias and kernel.blends)
        self._radius = kernel.lowpass.radius if self._filters else kernel.radius
        self._plain_reach = kernel.radius + margin(kernel, settings.weight_dtype) + 1
        self._limits = self._drawn_region()
        self.shrink = (self._typical_shrink(transform),) * 2
        self.tile = self._tile_shape()
        self.grain = self.tile if self._filters else (1, 1)

    def needs(self, window: Window) -> Window | None:
        if self._misses(window):
            return None
        if self._projection.is_gentle(window):
            reach = float(self._plain_reach)
            if self._filters:
                # The footprint's box, plus its rounding and the kernel of a reduced copy.
                shrink = max(self._projection.most_shrink(window), 1)
                reach += shrink * (2 * self._radius + 2) + 4
            source = self._projection.source(window, reach)
            return (
                _EVERYWHERE if self._filters and reads_most(source, self.settings.plane) else source
            )
        if max(window.shape) <= 4:
            return _EVERYWHERE
        halves = (split(span, max(len(span) // 2, 1)) for span in window)
        parts = [self.needs(Window(*part)) for part in itertools.product(*halves)]
        corners = [corner for part in parts if part for corner in part.corners]
        return Window.around(corners, 0) if corners else None

    def compute(self, reader: Reader, window: Window) -> Array:
        if self._misses(window):
            return reader.filled((window.size,))
        # Choices are made for the whole tile, so that any window of it gets the same bits.
        top, left = (span.start // n * n for span, n in zip(window, self.tile, strict=True))
        tile = Window(range(top, top + self.tile[0]), range(left, left + self.tile[1]))
        if not self._is_simple(tile):
            # In strips, since this way takes dozens of arrays of scratch memory.
            strips = (Window(rows, window.columns) for rows in split(window.rows, _STRIP_ROWS))
            return np.hstack([self._compute_pixel_by_pixel(reader, strip) for strip in strips])
        result = self._compute_simple(reader, window, tile)
        if self.settings.dtype.itemsize > 1 and not self._lies_inside(window):
            # Weights sum to one only within rounding, and a fill should be exact.
            np.copyto(result, reader.fill[:, None], where=~self._drawn(window))
        return result

    def _is_simple(self, tile: Window) -> bool:
        """Return whether one small window serves a tile, and nothing in it needs filtering."""
        projection = self._projection
        if self.settings.kernel.uses_footprint or not projection.is_gentle(tile):
            return False
        if self._filters and projection.most_shrink(tile) > _UNFILTERED:
            return False
        source = projection.source(tile, self._plain_reach)
        return source.size <= WINDOW_BUDGET and max(map(abs, source.corners[0])) < 2**40

    def _compute_simple(self, reader: Reader, window: Window, tile: Window) -> Array:
        settings, projection = self.settings, self._projection
        reach = settings.kernel.radius + 1
        source = projection.source(window, reach)
        origin = (source if window == tile else projection.source(tile, reach)).corners[0]
        eight_bit = settings.input_dtype.itemsize == settings.dtype.itemsize == 1
        dtype = np.float32 if eight_bit and settings.kernel.blends else np.float64
        points = projection.local_coordinates(window, tile.corners[0], origin, dtype).reshape(2, -1)
        if source.corners[0] != origin:
            points -= np.subtract(source.corners[0], origin).astype(dtype)[:, None]
        return sample_window(reader, settings, points, source)

    def _compute_pixel_by_pixel(self, reader: Reader, window: Window) -> Array:
        settings = self.settings
        out = reader.filled((window.size,))
        coordinates = self._projection.coordinates(window).reshape(3, -1)
        drawn = self._drawn(window) & (np.abs(coordinates[:2]) < 2.0**52).all(axis=0)
        chosen = np.flatnonzero(drawn)
        if not len(chosen):
            return out
        coordinates = coordinates.take(chosen, axis=1)
        if self._filters:
            out[:, chosen] = self._filter(reader, coordinates)
        else:
            out[:, chosen] = sample_anywhere(reader, settings, coordinates[:2])
        return out

    def _filter(self, reader: Reader, coordinates: Array) -> Array:
        """Filter the points that shrink, and give the others their plain formula."""
        settings, points = self.settings, coordinates[:2]
        jacobian = self._projection.jacobian(coordinates)
        amount = (stretches(jacobian)[0] - _UNFILTERED) / (_FULLY_FILTERED - _UNFILTERED)
        if settings.kernel.uses_footprint or amount.min() >= 1:
            return filter_points(reader, settings, points, jacobian)
        out = np.zeros((len(reader), len(amount)), settings.working)
        if len(plain := np.flatnonzero(amount < 1)):
            share = 1 - np.maximum(amount[plain], 0)
            out[:, plain] = sample_anywhere(reader, settings, points[:, plain]) * share
        if len(shrunk := np.flatnonzero(amount > 0)):
            values = filter_points(reader, settings, points[:, shrunk], jacobian[:, :, shrunk])
            out[:, shrunk] += values * np.minimum(amount[shrunk], 1)
        return out

    def _drawn_region(self) -> list[list[float]]:
        """Return lines in the output; a pixel where any of them is not positive is fill."""
        projection = self._projection
        if self.settings.edge != "constant":
            return [projection.matrix[2].tolist()]
        # A footprint reaches this far in the input where nothing shrinks, and this
        # far in the output where something does.
        reach = 2 * self._radius + 1 if self._filters else 0
        lines = borders(projection.matrix, self.settings.plane, max(reach, self._plain_reach))
        lines[:, 2] += reach * np.hypot(lines[:, 0], lines[:, 1])
        return [projection.matrix[2].tolist(), *lines.tolist()]

    def _heights(self, window: Window) -> list[list[float]]:
        corners = window.corners
        return [[a * i + (b * j + c) for i, j in corners] for a, b, c in self._limits]

    def _misses(self, window: Window) -> bool:
        return any(max(heights) <= 0 for heights in self._heights(window))

    def _lies_inside(self, window: Window) -> bool:
        return all(min(heights) > 0 for heights in self._heights(window))

    def _drawn(self, window: Window) -> Array:
        heights = zip(self._limits, self._heights(window), strict=True)
        crossing = np.reshape([line for line, h in heights if min(h) <= 0], (-1, 3))
        return np.ravel((evaluate(crossing, window, np.float64) > 0).all(axis=0))

    def _tile_shape(self) -> Shape:
        side = _TILE_SIDES.get(self.settings.kernel.radius, 192)
        if self.settings.working.itemsize > 4:
            side = side * 2 // 3
        # A large shrink gets small tiles, so that threads share it and progress moves.
        widest, smallest = (3000, 8) if self._filters else (500, 128)
        while side > smallest and side * self.shrink[0] > widest:
            side //= 2
        down, across = (math.ceil(size / math.ceil(size / side)) for size in self.shape)
        return down, across

    def _typical_shrink(self, transform: Transform) -> float:
        """Return the shrink in the middle of the output, or else of the input."""
        with np.errstate(all="ignore"):
            middles = outline(self.shape).mean(axis=0), transform(np.divide(self.settings.plane, 2))
        for middle in middles:
            if np.abs(middle).max() < 2**52:
                pixel = Window.around([(round(middle[0]), round(middle[1]))], 0)
                if self._projection.is_gentle(pixel) and not self._misses(pixel):
                    return self._projection.most_shrink(pixel)
        return 1.0


def _moves_whole_pixels(projection: Projection, shape: Shape) -> bool:
    """Return whether this is a shift, flip or quarter turn that only rearranges pixels."""
    corners = Window.of((max(shape[0], 2), max(shape[1], 2)))
    if not projection.is_gentle(corners):
        return False
    whole = np.rint(projection.matrix[:2] / projection.matrix[2, 2])
    if not (whole[:, :2] @ whole[:, :2].T == np.eye(2)).all():
        return False
    for corner in corners.corners:
        row, column, divisor = projection.homogeneous(*corner)
        if math.dist((row / divisor, column / divisor), whole @ (*corner, 1)) > 1e-9:
            return False
    return True
