"""Resample a layer to another pixel grid."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Unpack

import numpy as np
from napari.layers import Layer

from ...core import checks
from ...core.errors import GeowarpError
from ...core.geometry.matrix_transform import scale_by
from ...core.interpolation.options import Options, documents_options
from ...recipes.canvases import respaced, upright
from ...recipes.operations import Regrid
from ...recipes.recipe import Recipe
from ...units import conversion
from ..layer_geometry import (
    RASTERS,
    LayerGeometry,
    checked_axes,
    data_to_world,
    image_plane,
    supported,
    tilted_toward,
)
from .shared_steps import applied, geometry_for


@documents_options
def regrid(
    layer: Layer,
    like: Layer | None = None,
    *,
    spacing: float | Sequence[float] | None = None,
    **options: Unpack[Options],
) -> Layer:
    """Express a layer on another pixel grid. Nothing moves in the world.

    An image is resampled. An annotation's ``data`` become the grid's pixel coordinates.
    It works in 3D if it is given three axes or three spacings, or if a layer is tilted.

    Parameters
    ----------
    layer : Image, Labels, Points, Shapes or Vectors
    like : Image or Labels, optional
        The image whose grid and units the result takes. The default is an upright
        grid around the layer, so its rotate, shear and affine go into its pixels.
    spacing : float or sequence of float, optional
        The size of a pixel: one for all the transformed axes, or one for each. It is
        in the units of `like`, or else of the layer.

    Returns
    -------
    Layer
        A new layer of the same kind, with its recipe in ``metadata["geowarp"]``.

    Examples
    --------
    >>> from napari.layers import Image, Points
    >>> image = Image(np.zeros((8, 6)), scale=(2, 2), translate=(10, 0))
    >>> gw.layers.regrid(Points([(14, 6)]), image).data
    array([[2., 3.]])
    >>> gw.layers.regrid(image, spacing=1).data.shape
    (16, 12)
    """
    sizes_given = 0 if spacing is None else checks.floats(spacing, "spacing").size
    _take_in_tilt([layer, like], options)
    here = geometry_for(layer, options, 3 if sizes_given == 3 else 2)
    there = here if like is None else image_plane(like, here.axes_from_end, "layer to be like")
    sizes = None if spacing is None else _sizes(spacing, there)
    if like is not None:
        target = there.grid if sizes is None else respaced(there.grid, sizes)
    else:  # an annotation has no edge to keep, so it keeps its origin
        target = upright(here.grid, sizes, from_origin=not isinstance(here.layer, RASTERS))
    if like is None and sizes is None:  # these pixels lose nothing, so a shear need not be blurred
        options.setdefault("antialias", False)
    placement = there.placement.placing(there.axes, there.from_own_units.inverse @ target.to_world)
    operation = Regrid(placement, None if like is None else there.layer.name, sizes)
    change_of_unit = scale_by([conversion(here.unit, there.unit)] * here.ndim)
    return applied(
        Recipe(operation, change_of_unit, here.grid, target), layer, here, options, there
    )


def _take_in_tilt(layers: Sequence[Layer | None], options: Options) -> None:
    """Add to two `axes` the one toward which any of the layers is tilted."""
    present = [supported(layer) for layer in layers if layer is not None]
    axes = [axis - present[0].ndim for axis in checked_axes(present[0], options.get("axes"))]
    matrices = [data_to_world(layer) for layer in present if layer.ndim >= -min(axes)]
    toward = {axis for matrix in matrices for axis in tilted_toward(matrix, axes)}
    if len(axes) == 2 and len(toward) == 1:
        options["axes"] = (*toward, *axes)


def _sizes(spacing: float | Sequence[float], plane: LayerGeometry) -> tuple[float, ...]:
    """Return a pixel's size along each of the plane's axes, in the plane's one unit."""
    given, count = checks.floats(spacing, "spacing"), len(plane.axes)
    if given.shape not in ((), (count,)):
        raise GeowarpError(
            f"The spacing must be one number, or one for each of the {count} axes, "
            f"not {checks.show(spacing)}."
        )
    sizes = [checks.positive(size, "spacing") for size in np.broadcast_to(given, count)]
    return tuple(plane.from_own_units(sizes).tolist() if given.ndim else sizes)
