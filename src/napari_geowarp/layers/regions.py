"""Turn a drawn or painted region into a mask on an image's pixels."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from napari.layers import Labels, Layer, Shapes
from numpy.typing import ArrayLike
from scipy import ndimage
from skimage.draw import polygon2mask

from ..arrays.inputs import as_dask, is_lazy
from ..core.errors import GeowarpError
from ..core.type_aliases import Bools, Floats
from ..data.annotations import CLOSED_KINDS
from ..data.grid import Grid
from ..recipes.outlines import as_polygons
from .layer_geometry import LayerGeometry, unwrapped
from .results.annotation_layers import annotations_of


def region_of(region: Layer | ArrayLike, plane: LayerGeometry) -> Callable[[Grid], Bools]:
    """Return what gives the region's mask on any grid in the world of `plane`.

    Shapes and labels count whichever slice they are on. An array is two opposite corners.
    """
    region = unwrapped(region)
    if isinstance(region, Labels):
        return _painted(LayerGeometry(region, plane.axes_from_end, plane.unit))
    if isinstance(region, Shapes):
        return _enclosed(_outlines(LayerGeometry(region, plane.axes_from_end, plane.unit)))
    if isinstance(region, Layer) or len(corners := plane.world_points(region, "region")) != 2:
        raise GeowarpError("The region must be a Shapes layer, a Labels layer, or two corners.")
    (top, left), (bottom, right) = corners
    return _enclosed([np.array([(top, left), (top, right), (bottom, right), (bottom, left)])])


def _outlines(drawn: LayerGeometry) -> list[Floats]:
    shapes = annotations_of(drawn.layer)
    shapes = as_polygons(shapes, shapes.is_kind("ellipse"))
    parts = zip(shapes.parts, shapes.is_kind(*CLOSED_KINDS), strict=True)
    outlines = [drawn.to_world(part[:, drawn.axes]) for part, is_closed in parts if is_closed]
    if not outlines:
        raise GeowarpError(f"Draw a rectangle, an ellipse or a polygon in {drawn.layer.name!r}.")
    return outlines


def _enclosed(outlines: list[Floats]) -> Callable[[Grid], Bools]:
    def mask(grid: Grid) -> Bools:
        inside = np.zeros(grid.shape, bool)
        for outline in outlines:
            inside |= polygon2mask(grid.shape, grid.to_world.inverse(outline))
        return inside

    return mask


def _painted(labels: LayerGeometry) -> Callable[[Grid], Bools]:
    others = tuple(axis for axis in range(labels.layer.ndim) if axis not in labels.axes)
    level = labels.image.levels[-1]
    painted = np.asarray(np.any(as_dask(level) if is_lazy(level) else level, axis=others))
    painted = painted if labels.axes[0] < labels.axes[1] else painted.T
    to_labels = labels.grid.of_level(level, labels.axes).to_world.inverse

    def mask(grid: Grid) -> Bools:
        matrix = (to_labels @ grid.to_world).matrix
        inside: Bools = ndimage.affine_transform(
            painted, matrix, output_shape=grid.shape, order=0, mode="grid-constant"
        )
        return inside

    return mask
