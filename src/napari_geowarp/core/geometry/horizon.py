"""Which side of a perspective's horizon is drawn, and how far the picture spreads."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .. import checks
from ..aliases import Floats, Shape
from ..errors import GeowarpError
from .transform import Transform, TransformLike, as_transform, with_side


class Canvas(NamedTuple):
    """An output's `shape`, and the `offset` at which the transform puts its pixel (0, 0)."""

    shape: Shape
    offset: tuple[float, float]

    def shifted(self, transform: Transform) -> Transform:
        """Return the transform from input pixels to this canvas's pixels."""
        return Transform.translation(-self.offset[0], -self.offset[1]) @ transform


def expanded_canvas(shape: Shape, transform: TransformLike) -> Canvas:
    """Return the canvas that ``warp(..., expand=True)`` uses for an image of `shape`.

    An input point ``p`` lands on the result's pixel ``transform(p) - canvas.offset``.

    Examples
    --------
    >>> gw.expanded_canvas((10, 20), gw.Transform.translation(5, -3))
    Canvas(shape=(10, 20), offset=(5.0, -3.0))
    """
    transform = as_transform(transform)
    corners = outline(checks.shape(shape))
    mapped = transform(corners)
    if not stays_finite(transform, corners) or not np.isfinite(mapped).all():
        raise GeowarpError(
            "The horizon crosses the picture, so the whole result would be infinitely large. "
            "Give a shape instead of expanding the canvas."
        )
    return canvas_around(mapped)


def canvas_around(points: Floats) -> Canvas:
    """Return the smallest canvas whose outer edges hold the points, centred on them."""
    low, high = points.min(axis=0), points.max(axis=0)
    rows, columns = (max(math.ceil(extent - 1e-6), 1) for extent in high - low)
    top, left = (low + high - [float(rows - 1), float(columns - 1)]) / 2
    return Canvas((rows, columns), (float(top), float(left)))


def outline(shape: Shape) -> Floats:
    """Return an image's outer corners, clockwise on screen from the top left."""
    result: Floats = np.array([(0, 0), (0, shape[1]), shape, (shape[0], 0)], dtype=float) - 0.5
    return result


def divisors(transform: Transform, points: Floats) -> Floats:
    """Return the third coordinate of the mapped points, which is zero on the horizon."""
    result: Floats = points @ transform.matrix[2, :2] + transform.matrix[2, 2]
    return result


def jacobian(transform: Transform, point: Floats) -> Floats:
    """Return the 2×2 map of small steps from a point. It is infinite on the horizon."""
    matrix = transform.matrix
    with np.errstate(all="ignore"):
        change = matrix[:2, :2] - np.outer(transform(point), matrix[2, :2])
        result: Floats = change / divisors(transform, point)
    return result


def stays_finite(transform: Transform, corners: Floats) -> bool:
    """Return whether a convex outline lies wholly on one side of the horizon."""
    return bool(abs(np.sign(divisors(transform, corners)).sum()) == len(corners))


def choose_side(transform: Transform, shape: Shape, output_shape: Shape) -> Transform:
    """Settle which side is drawn: the one already chosen, or that which fills more."""
    if transform.side:
        return transform
    if stays_finite(transform, outline(shape)):
        return transform.facing(outline(shape))
    # Start from a sign that H and −H share, so that a tie goes the same way for both.
    sign = int(np.sign(next(value for value in transform.matrix[2] if value)))
    inverse = transform.inverse.matrix
    side = max((sign, -sign), key=lambda s: _area_drawn(s * inverse, shape, output_shape))
    return with_side(transform.matrix, side)


def borders(inverse: Floats, shape: Shape, margin: float) -> Floats:
    """Return four lines in the output that are positive inside the warped, grown image."""
    row, column, divisor = inverse
    reach = 0.5 + margin
    return np.array(
        [
            row + reach * divisor,
            (shape[0] - 1 + reach) * divisor - row,
            column + reach * divisor,
            (shape[1] - 1 + reach) * divisor - column,
        ]
    )


def clip_polygon(polygon: Floats, lines: Floats) -> Floats:
    """Return the part of a convex polygon where every line ``a·row + b·column + c`` is >= 0."""
    for line in lines:
        heights = polygon @ line[:2] + line[2]
        kept = []
        for i in range(len(polygon)):
            if heights[i] * heights[i - 1] < 0:
                share = heights[i - 1] / (heights[i - 1] - heights[i])
                kept.append(polygon[i - 1] + share * (polygon[i] - polygon[i - 1]))
            if heights[i] >= 0:
                kept.append(polygon[i])
        polygon = np.reshape(kept, (-1, 2))
    return polygon


def polygon_area(polygon: Floats) -> float:
    rows, columns = (polygon - polygon[:1]).T
    return float(abs(rows @ np.roll(columns, 1) - columns @ np.roll(rows, 1)) / 2)


def _area_drawn(inverse: Floats, shape: Shape, output_shape: Shape) -> float:
    area = polygon_area(clip_polygon(outline(output_shape), borders(inverse, shape, 0)))
    return round(area, 6)
