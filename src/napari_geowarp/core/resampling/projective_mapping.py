"""Where the pixels of an output window come from, under a matrix."""

from __future__ import annotations

import copy
import functools
import math
import operator
from collections.abc import Sequence

import numpy as np
from numpy.typing import DTypeLike

from ..geometry.horizon import borders
from ..geometry.matrix_transform import Transform
from ..geometry.windows import Window
from ..interpolation.backend import PointGrid, outer_sum
from ..type_aliases import Array, Bools, DType, Floats, Shape
from .inverse_mapping import EdgeMargin


class ProjectiveMapping:
    """An `InverseMapping` by a matrix, signed so that the divisor is positive where it draws.

    The questions about whole windows are asked once a tile, under the interpreter's
    lock, so they use plain floats, which are quicker than tiny arrays.
    """

    def __init__(self, transform: Transform, image: Shape, reach: EdgeMargin | None) -> None:
        inverse = transform.inverse.matrix * transform.side
        self.is_affine = transform.is_affine
        self._set_matrix(inverse / (inverse[-1, -1] if self.is_affine else abs(inverse[-1]).max()))
        # Lines in the output; a pixel where any of them is not positive is fill.
        self._limits = [] if self.is_affine else [self._rows[-1]]
        if reach is not None:
            lines = borders(self.matrix, image, reach.in_input)
            lines[:, -1] += reach.in_output * np.hypot.reduce(lines[:, :-1], axis=1)
            self._limits += lines.tolist()

    def _set_matrix(self, matrix: Floats) -> None:
        self.matrix = matrix
        self._rows: list[list[float]] = matrix.tolist()

    def onto(self, starts: Floats, steps: Floats) -> ProjectiveMapping:
        matrix, other = self.matrix.copy(), copy.copy(self)
        matrix[:-1] = (matrix[:-1] - starts[:, None] * matrix[-1]) / steps[:, None]
        other._set_matrix(matrix)
        return other

    def misses(self, window: Window) -> bool:
        return any(_extremes(line, window)[1] <= 0 for line in self._limits)

    def drawn(self, window: Window) -> Bools | None:
        crossing = [line for line in self._limits if _extremes(line, window)[0] <= 0]
        if not crossing:
            return None
        # The region is convex, so each row of the window has one run of pixels in it.
        *leading, columns = window
        lines = np.array(crossing)
        slopes = lines[:, -2:-1]
        heights = _leading_terms(lines, leading) + (slopes * columns.start + lines[:, -1:])
        with np.errstate(all="ignore"):
            ends = np.where(slopes != 0, -heights / slopes, np.where(heights > 0, -1, np.inf))
        ends = ends.clip(-1, len(columns))
        before = np.floor(np.where(slopes >= 0, ends, -1).max(axis=0)).astype(np.int16)
        after = np.ceil(np.where(slopes < 0, ends, len(columns)).min(axis=0)).astype(np.int16)
        across = np.arange(len(columns), dtype=np.int16)
        return np.ravel((across > before[:, None]) & (across < after[:, None]))

    def is_regular(self, window: Window) -> bool:
        low, high = _extremes(self._rows[-1], window)
        return low > 0 and high < 2 * low

    def source(self, window: Window, margin: float) -> Window:
        if self.is_affine:
            ends = (_extremes(row, window) for row in self._rows[:-1])
            return Window.around(zip(*ends, strict=True), margin)
        corners = (self._homogeneous(corner) for corner in window.corners)
        return Window.around([(r / w, c / w) for r, c, w in corners], margin)

    def most_shrink(self, window: Window) -> float:
        if self.is_affine:
            return _norm(tuple(tuple(row[:-1]) for row in self._rows[:-1]))
        (a, b, _), (c, d, _), (g, h, _) = self._rows
        middle = sum(_extremes(self._rows[-1], window)) / 2
        most = 0.0
        for corner in window.corners:
            row, column, w = self._homogeneous(corner)
            # The Jacobian is a linear matrix over w². The matrix's norm is convex and
            # w² lies above its tangent, so the corners bound the whole window.
            p, q, r, s = a * w - row * g, b * w - row * h, c * w - column * g, d * w - column * h
            norm = (math.hypot(p + s, q - r) + math.hypot(p - s, q + r)) / 2
            most = max(most, norm / (middle * (2 * w - middle)))
        return most

    def points(self, window: Window) -> Floats:
        return np.asarray(self._grid(self.matrix, window, np.float64))

    def local_points(
        self, window: Window, tile: Window, origin: Sequence[int], dtype: DType
    ) -> PointGrid:
        matrix = self.matrix.copy()
        matrix[:, -1] = self._homogeneous(tile.origin)
        matrix[:-1] -= np.multiply.outer(origin, matrix[-1])
        local = [range(part.start, part.stop) for part in window.slices(tile)]
        return self._grid(matrix / matrix[-1, -1], local, dtype)

    def jacobians(self, places: Sequence[Floats]) -> Floats:
        linear, tilt = self.matrix[:-1, :-1, None], self.matrix[-1, :-1, None]
        if self.is_affine:
            return linear
        mapped = outer_sum(*_terms(self.matrix, places))
        result: Floats = (linear - (mapped[:-1] / mapped[-1])[:, None] * tilt) / mapped[-1]
        return result

    def is_clear_of_horizon(self, places: Sequence[Floats], distance: float) -> Bools:
        divisors = outer_sum(*_terms(self.matrix[-1:], places))[0]
        return np.asarray(divisors > distance * math.hypot(*self._rows[-1][:-1]))

    def moves_whole_pixels(self, shape: Shape) -> bool:
        """Return whether it only rearranges pixels, by a shift, a flip or a right angle."""
        window = Window.of(tuple(max(size, 2) for size in shape))
        if not self.is_regular(window):
            return False
        whole = np.rint(self.matrix[:-1] / self.matrix[-1, -1])
        if not (whole[:, :-1] @ whole[:, :-1].T == np.eye(len(shape))).all():
            return False
        for corner in window.corners:
            *point, divisor = self._homogeneous(corner)
            if math.dist(np.divide(point, divisor), whole @ (*corner, 1)) > 1e-9:
                return False
        return True

    def _homogeneous(self, point: Sequence[float]) -> list[float]:
        return [sum(map(operator.mul, row, point)) + row[-1] for row in self._rows]

    def _grid(self, matrix: Floats, places: Sequence[range], dtype: DTypeLike) -> PointGrid:
        down, across = _terms(matrix[:-1] if self.is_affine else matrix, places)
        return PointGrid(
            down.astype(dtype), across.astype(dtype), np.zeros((len(places), 1), dtype)
        )


@functools.lru_cache(maxsize=16)
def _norm(matrix: tuple[tuple[float, ...], ...]) -> float:
    return float(np.linalg.norm(matrix, 2))


def _extremes(line: list[float], window: Window) -> tuple[float, float]:
    """Return the least and the greatest value of a line over a window."""
    low = high = line[-1]
    for slope, span in zip(reversed(line[:-1]), reversed(window), strict=True):
        first, last = slope * span.start, slope * (span.stop - 1)
        low, high = (low + first, high + last) if slope > 0 else (low + last, high + first)
    return low, high


def _terms(lines: Floats, places: Sequence[range | Floats]) -> tuple[Floats, Floats]:
    """Return ``a·row`` and ``b·column + c`` over a grid, for each line (a, b, c)."""
    return _leading_terms(lines, places[:-1]), lines[:, -2:-1] * _array(places[-1]) + lines[:, -1:]


def _leading_terms(lines: Floats, places: Sequence[range | Floats]) -> Floats:
    """Return the terms of all axes but the last, summed for each row of a grid."""
    rows: Floats = lines[:, :1] * _array(places[0])
    for axis, along in enumerate(places[1:], 1):
        terms = lines[:, axis, None] * _array(along)
        rows = (rows[:, :, None] + terms[:, None]).reshape(len(lines), -1)
    return rows


def _array(places: range | Floats) -> Array:
    return np.arange(places.start, places.stop) if isinstance(places, range) else places
