"""Where the pixels of an output window come from, and how much they shrink."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import DTypeLike

from ..aliases import Array, Floats
from ..geometry.transform import Transform
from ..geometry.windows import Window


class Projection:
    """The inverse of a transform, signed so that the divisor is positive where it draws.

    The questions about whole windows are asked once a tile, under the interpreter's
    lock, so they use plain floats, which are quicker than tiny arrays.
    """

    def __init__(self, transform: Transform) -> None:
        inverse = transform.inverse.matrix * transform.side
        self.is_affine = transform.is_affine
        self.matrix: Floats = inverse / (inverse[2, 2] if self.is_affine else abs(inverse[2]).max())
        self._rows: list[list[float]] = self.matrix.tolist()

    def homogeneous(self, row: float, column: float) -> list[float]:
        return [a * row + b * column + c for a, b, c in self._rows]

    def divisor_range(self, window: Window) -> tuple[float, float]:
        a, b, c = self._rows[2]
        values = [a * row + b * column + c for row, column in window.corners]
        return min(values), max(values)

    def is_gentle(self, window: Window) -> bool:
        """Return whether a window is far enough from the horizon to judge by its corners."""
        low, high = self.divisor_range(window)
        return low > 0 and high < 2 * low

    def source(self, window: Window, margin: float) -> Window:
        """Return the input around a gentle window."""
        corners = (self.homogeneous(*corner) for corner in window.corners)
        return Window.around([(r / w, c / w) for r, c, w in corners], margin)

    def most_shrink(self, window: Window) -> float:
        """Return a close upper bound of the shrink, in any direction, over a gentle window."""
        (a, b, _), (c, d, _), (g, h, _) = self._rows
        middle = sum(self.divisor_range(window)) / 2
        most = 0.0
        for corner in window.corners:
            row, column, w = self.homogeneous(*corner)
            # The Jacobian is a linear matrix over w². The matrix's norm is convex and
            # w² lies above its tangent, so the corners bound the whole window.
            p, q, r, s = a * w - row * g, b * w - row * h, c * w - column * g, d * w - column * h
            norm = (math.hypot(p + s, q - r) + math.hypot(p - s, q + r)) / 2
            most = max(most, norm / (middle * (2 * w - middle)))
        return most

    def coordinates(self, window: Window) -> Array:
        """Return the (row, column, divisor) planes of a window's pixels, in float64."""
        result = evaluate(self.matrix, window, np.float64)
        if not self.is_affine:
            result[:2] /= result[2]
        return result

    def local_coordinates(
        self, window: Window, anchor: tuple[int, int], origin: tuple[int, int], dtype: DTypeLike
    ) -> Array:
        """Return (row, column) planes measured from the input pixel `origin`.

        Counting from the nearby output pixel `anchor` keeps every number small,
        so that float32 is exact enough for 8-bit data in an image of any size.
        """
        matrix = self.matrix.copy()
        matrix[:, 2] = self.homogeneous(*anchor)
        matrix[:2] -= np.multiply.outer(origin, matrix[2])
        local = Window(
            *(range(s.start - a, s.stop - a) for s, a in zip(window, anchor, strict=True))
        )
        if self.is_affine:
            return evaluate(matrix[:2], local, dtype)
        result = evaluate(matrix / matrix[2, 2], local, dtype)
        result[:2] /= result[2]
        return result[:2]

    def jacobian(self, coordinates: Array) -> Array:
        """Return the (2, 2, N) input steps for one output pixel, from (3, N) coordinates."""
        linear, tilt = self.matrix[:2, :2, None], self.matrix[2, :2, None]
        result: Array = (linear - coordinates[:2, None] * tilt) / coordinates[2]
        return result


def evaluate(lines: Floats, window: Window, dtype: DTypeLike) -> Array:
    """Return ``a·row + b·column + c`` over a window, for each line (a, b, c)."""
    rows, columns = (np.arange(span.start, span.stop) for span in window)
    # An outer sum, written as a product with ones: three times as fast as broadcasting.
    down = np.ones((len(lines), len(rows), 2), dtype)
    across = np.ones((len(lines), 2, len(columns)), dtype)
    down[:, :, 0] = lines[:, :1] * rows
    across[:, 1] = lines[:, 1:2] * columns + lines[:, 2:]
    return down @ across
