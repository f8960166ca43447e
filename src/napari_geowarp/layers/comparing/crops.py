"""Cut a part out of a layer that is too large to compare whole."""

from __future__ import annotations

import copy
import math
from typing import Any

import numpy as np
from napari.layers import Layer
from numpy.typing import ArrayLike

from ...core import checks
from ...core.errors import GeowarpError
from ...core.geometry.horizon import Canvas
from ...core.type_aliases import Array, Floats
from ...data.grid import Grid
from ..layer_geometry import LayerGeometry
from ..results.appearance import appearance_of
from ..results.transform_attributes import attributes_like_source
from ..slices import Slice


def slice_at(plane: LayerGeometry, position: ArrayLike | None) -> Slice:
    """Return the slice at a world position, by default the middle one."""
    if position is None:
        middle = (np.array(plane.levels[0].shape[: plane.layer.ndim]) - 1) // 2
        return Slice(plane, (plane.matrix @ [*middle, 1])[:-1])
    given = checks.floats(position, "position")
    if given.ndim != 1 or len(given) < plane.layer.ndim or not np.isfinite(given).all():
        raise GeowarpError(
            f"The position must be a number for each of the {plane.layer.ndim} axes of "
            f"{plane.layer.name!r}, not {checks.show(position)}."
        )
    return Slice(plane, given[-plane.layer.ndim :])


def window_around(grid: Grid, points: Floats, most: float = math.inf) -> Canvas | None:
    """Return the grid's pixels within the points' box: at most the middle `most` a side."""
    pixels = grid.to_world.inverse(points) + 0.5
    low = np.maximum(np.floor(pixels.min(axis=0) + 1e-6), 0)
    high = np.minimum(np.ceil(pixels.max(axis=0) - 1e-6), grid.shape)
    if (high <= low).any():
        return None
    sides = np.minimum(high - low, most)
    top, left = (low + high - sides) // 2
    return Canvas((int(sides[0]), int(sides[1])), (top, left))


def region_corners(plane: LayerGeometry, region: ArrayLike | None) -> Floats:
    """Return the corners of the box around some world points, by default the whole layer's."""
    if region is None:
        return plane.grid.corners
    points = plane.world_points(region, "region")
    if len(points) < 2:
        raise GeowarpError("A region is given by two opposite corners.")
    (top, left), (bottom, right) = points.min(axis=0), points.max(axis=0)
    return np.array([(top, left), (top, right), (bottom, right), (bottom, left)])


def excerpt(source: Slice, region: Floats, most: int) -> tuple[Array, Grid]:
    """Return the slice's own pixels within a region."""
    window = window_around(source.grid, region, most)
    if window is None:
        raise GeowarpError(f"No part of {source.plane.layer.name!r} is in view. Pan back to it.")
    (top, left), (rows, columns) = map(int, window.offset), window.shape
    pixels = source.levels[0][1][top : top + rows, left : left + columns]
    return np.array(pixels), source.grid.on_canvas(window)


def as_layer_data(source: Slice, image: Array, grid: Grid) -> tuple[Array, dict[str, Any]]:
    """Return data and arguments that put a (rows, columns[, channels]) image in a slice's place."""
    plane: LayerGeometry = copy.copy(source.plane)
    layer: Layer = plane.layer
    plane.matrix = plane.matrix.copy()
    plane.matrix[:, -1] = plane.matrix @ [*source.index, 1]
    state = appearance_of(layer) | attributes_like_source(
        plane, plane.from_own_units.inverse @ grid.to_world
    )
    padded = np.expand_dims(image, tuple(range(2, layer.ndim)))
    return np.moveaxis(padded, (0, 1), plane.axes), state | {"visible": True, "multiscale": False}
