"""Which side of a homography's horizon is drawn, and which canvas holds a transformed image."""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple, overload

import numpy as np

from .. import checks
from ..errors import GeowarpError
from ..type_aliases import Floats, Shape
from .conversion import TransformLike, as_coordinate_transform
from .coordinate_transform import CoordinateTransform
from .matrix_transform import Transform, shift_by, with_side
from .radial_basis import grid_points

# How many points along each axis trace a deformed border, for planes and for volumes.
_BORDER_POINTS = {2: 257, 3: 25}


class Canvas(NamedTuple):
    """The pixel grid of a result, as `expanded_canvas` returns it.

    Attributes
    ----------
    shape : tuple of int
        The result's size along each resampled axis.
    offset : tuple of float
        Where the result's first pixel lies, in the transform's output coordinates.
    """

    shape: Shape
    offset: tuple[float, ...]

    @overload
    def shifted(self, transform: Transform) -> Transform: ...
    @overload
    def shifted(self, transform: CoordinateTransform) -> CoordinateTransform: ...
    def shifted(self, transform: CoordinateTransform) -> CoordinateTransform:
        """Return the transform from input pixels to this canvas's pixels."""
        return shift_by(np.negative(self.offset)) @ transform


def expanded_canvas(shape: Shape, transform: TransformLike) -> Canvas:
    """Return the canvas that ``warp(..., expand=True)`` uses for an image of `shape`.

    Parameters
    ----------
    shape : tuple of int
        The input's (rows, columns), or (planes, rows, columns).
    transform : transform or matrix
        Anything that `warp` takes.

    Returns
    -------
    Canvas
        The result's `shape`, and an `offset`: an input point ``p`` lands on the result's
        pixel ``transform(p) - offset``.

    Examples
    --------
    >>> gw.expanded_canvas((10, 20), gw.Transform.translation(5, -3))
    Canvas(shape=(10, 20), offset=(5.0, -3.0))
    """
    transform = as_coordinate_transform(transform)
    points = _tracing_points(transform, checks.shape(shape, transform.ndim))
    matrix = transform.as_matrix()
    mapped = matrix(points) if matrix else transform.facing(points).all_images(points)
    if not (transform.stays_finite(points) and len(mapped) and np.isfinite(mapped).all()):
        reason = (
            "The horizon crosses the image, so the whole result would be infinitely large."
            if matrix
            else f"Part of the image lies {transform.undefined_where}, so no canvas holds it all."
        )
        raise GeowarpError(f"{reason} Give a shape instead of expanding the canvas.")
    return canvas_around(mapped)


def canvas_around(points: Floats) -> Canvas:
    """Return the smallest canvas whose outer edges hold the points, centred on them."""
    low, high = points.min(axis=0), points.max(axis=0)
    shape = tuple(max(math.ceil(extent - 1e-6), 1) for extent in high - low)
    offset = (low + high - [float(n - 1) for n in shape]) / 2
    return Canvas(shape, tuple(offset.tolist()))


def outline(shape: Shape) -> Floats:
    """Return the outer corners, clockwise on screen from the top left, for each end of a volume."""
    *depth, rows, columns = shape
    face = (0, 0), (0, columns), (rows, columns), (rows, 0)
    ends = itertools.product(*((0, planes) for planes in depth))
    result: Floats = np.array([(*end, *corner) for end in ends for corner in face], float) - 0.5
    return result


def mapped_outline(transform: CoordinateTransform, shape: Shape) -> Floats:
    """Return points whose bounding box is that of the mapped image, if that is finite."""
    points = _tracing_points(transform, shape)
    return transform(points) if transform.as_matrix() else transform.all_images(points)


def _tracing_points(transform: CoordinateTransform, shape: Shape) -> Floats:
    """Return the points of an image that a transform may take to the edge of the result."""
    if transform.as_matrix():
        return outline(shape)
    shares = grid_points([np.linspace(0, 1, _BORDER_POINTS[len(shape)])] * len(shape))
    # A fold can push the inside of the image out past its border. In a smooth transform that
    # happens at the anchors.
    if transform.is_smooth:
        shares = shares[(shares % 1 == 0).any(axis=1)]
    anchors = transform.anchors
    inside = anchors[((anchors > -0.5) & (anchors + 0.5 < shape)).all(axis=1)]
    return np.vstack([shares * shape - 0.5, inside])


def choose_side(
    transform: CoordinateTransform, shape: Shape, output_shape: Shape
) -> CoordinateTransform:
    """Settle which side of a horizon is drawn: any already chosen, or the one that fills more."""
    matrix: Transform | None = transform.as_matrix()
    if not matrix:
        return transform.facing(grid_points([np.linspace(0, size - 1, 5) for size in shape]))
    if matrix.side:
        return matrix
    if matrix.stays_finite(outline(shape)):
        return matrix.facing(outline(shape))
    # Start from a sign that H and −H share, so that a tie goes the same way for both.
    sign = int(np.sign(next(value for value in matrix.matrix[2] if value)))
    inverse = matrix.inverse.matrix
    side = max((sign, -sign), key=lambda s: _area_drawn(s * inverse, shape, output_shape))
    return with_side(matrix.matrix, side)


def borders(inverse: Floats, shape: Shape, margin: float) -> Floats:
    """Return the sides of an image, grown by `margin`, as lines (or planes) in a warp's output.

    `inverse` is the matrix from output to input. Each row (a, b, c) of the result is one side,
    and ``a·row + b·column + c`` is positive inside the image.
    """
    *axes, divisor = inverse
    reach = 0.5 + margin
    return np.array(
        [
            border
            for axis, size in zip(axes, shape, strict=True)
            for border in (axis + reach * divisor, (size - 1 + reach) * divisor - axis)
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
