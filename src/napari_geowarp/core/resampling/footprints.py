"""The patch of input that one output pixel stands for, and the weights within it.

A footprint is made from (2, 2, N) Jacobians, whose columns are the input steps
for one output pixel down and one across.
"""

from __future__ import annotations

from typing import Protocol

import numpy as np

from ..aliases import Array, DType, Indices
from ..engine.kernels import Kernel
from .separable import overlap


class Footprints(Protocol):
    reach: Array
    """The (2, N) distances down and across beyond which the weights are zero."""

    def weights(self, chosen: Indices, down: Array, across: Array) -> Array:
        """Return (rows, columns, n) weights for taps at (rows, n) and (columns, n) offsets."""


def stretches(jacobian: Array) -> tuple[Array, Array]:
    """Return the largest and the smallest shrink in any direction: the singular values."""
    (p, q), (r, s) = jacobian
    turned = np.sqrt((p + s) ** 2 + (q - r) ** 2)
    mirrored = np.sqrt((p - s) ** 2 + (q + r) ** 2)
    return (turned + mirrored) / 2, np.abs(turned - mirrored) / 2


class WidenedKernel:
    """A kernel stretched along each direction by as much as the image shrinks along it.

    The stretch is symmetric, without a turn, so that it is the plain kernel where
    nothing shrinks and the same as a resize's where the shrink follows the axes.
    """

    def __init__(self, kernel: Kernel, jacobian: Array, dtype: DType) -> None:
        self._kernel, self._dtype = kernel, dtype
        (p, q), (r, s) = jacobian
        major, minor = (np.maximum(value, 1) for value in stretches(jacobian))
        # The cosine and sine of twice the major direction's angle.
        cos, sin = (p * p + q * q - r * r - s * s) / 2, p * r + q * s
        spread = (major - minor) / 2 / np.maximum(np.sqrt(cos * cos + sin * sin), 1e-30)
        mean = (major + minor) / 2
        down, skew, across = mean + spread * cos, spread * sin, mean - spread * cos
        self.reach = kernel.radius * (np.stack([down, across]) + np.abs(skew))
        self._inverse = (np.array([[across, -skew], [-skew, down]]) / (major * minor)).astype(dtype)

    def weights(self, chosen: Indices, down: Array, across: Array) -> Array:
        down, across = down.astype(self._dtype), across.astype(self._dtype)
        factors = []
        for per_row, per_column in self._inverse.take(chosen, axis=2):
            # Without skew, each factor varies along one axis only and is far cheaper.
            terms = [(per_row * down)[:, None], (per_column * across)[None]]
            parts = [t for t, c in zip(terms, (per_row, per_column), strict=True) if c.any()]
            distance = parts[0] + parts[1] if len(parts) == 2 else parts[0]
            if self._kernel.rounded:
                shrink = 1 / np.sqrt(per_row * per_row + per_column * per_column)
                factors.append(self._kernel.rounded(np.abs(distance), np.clip(shrink - 1, 0, 1)))
            else:
                factors.append(self._kernel.at(distance))
        return factors[0] * factors[1]


class Parallelograms:
    """The output pixel itself: a tap weighs as much as it has area inside."""

    def __init__(self, jacobian: Array) -> None:
        self._jacobian = jacobian
        self.reach = (np.abs(jacobian).sum(axis=1) + 1) / 2

    def weights(self, chosen: Indices, down: Array, across: Array) -> Array:
        jacobian = self._jacobian[:, :, chosen]
        (p, q), (r, s) = jacobian
        if not (q.any() or r.any()):
            return overlap(down, np.abs(p))[:, None] * overlap(across, np.abs(s))
        first, second = jacobian[:, 0] / 2, jacobian[:, 1] / 2
        corners = [first + second, first - second, -first - second, second - first]
        area = np.abs(sum(_area_beside(corners[i - 1], corners[i], down, across) for i in range(4)))
        return np.where(area > 1e-9 * np.minimum(np.abs(p * s - q * r), 1), area, 0)


def _area_beside(start: Array, end: Array, down: Array, across: Array) -> Array:
    """Return the signed area of each pixel that lies to the left of one edge.

    Summed over a closed outline, what lies outside it cancels (Green's theorem).
    """
    top, bottom = (np.clip(corner[0], down - 0.5, down + 0.5) for corner in (start, end))
    height = end[0] - start[0]
    slope = (end[1] - start[1]) / np.where(np.abs(height) > 1e-12, height, np.inf)
    at_top, at_bottom = (start[1] + slope * (row - start[0]) for row in (top, bottom))
    left = across - 0.5
    low = np.minimum(at_top, at_bottom)[:, None] - left
    high = np.maximum(np.maximum(at_top, at_bottom)[:, None] - left, low + 1e-12)
    # The mean of clip(x, 0, 1) as x runs from low to high.
    a, b = np.clip(low, 0, 1), np.clip(high, 0, 1)
    beyond = np.maximum(high, 1) - np.maximum(low, 1)
    covered = ((b - a) * (a + b) / 2 + beyond) / np.maximum(high - low, 1e-300)
    result: Array = (bottom - top)[:, None] * covered
    return result
