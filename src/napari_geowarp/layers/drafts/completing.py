"""What every draft does first and last: find the layer's plane, and record it in the recipe."""

from __future__ import annotations

import dataclasses

from napari.layers import Layer

from ...core.errors import GeowarpError
from ...core.interpolation.options import Options
from ...recipes.recipe import Recipe
from ..io.source_file import unapplied_orientation
from ..layer_geometry import LayerGeometry, usual_volume
from ..results.rasters import check_label_options


def plane_for(layer: Layer, options: Options, ndim: int = 2) -> LayerGeometry:
    """Return the axes that the options name, or else the usual ones. Take `axes` out of them."""
    axes = options.pop("axes", None)
    plane = LayerGeometry(layer, usual_volume(layer) if axes is None and ndim == 3 else axes)
    check_label_options(plane, options)
    return plane


def flat_plane_for(layer: Layer, options: Options) -> LayerGeometry:
    plane = plane_for(layer, options)
    if plane.ndim == 3:
        raise GeowarpError(
            "This works plane by plane, so it takes two axes. "
            "For 3D there are resize, rescale, warp, align and regrid."
        )
    return plane


def completed(
    recipe: Recipe, plane: LayerGeometry, options: Options, onto: LayerGeometry | None = None
) -> Recipe:
    units = plane.unit, (onto or plane).unit
    return dataclasses.replace(
        recipe,
        options=options,
        axes=plane.axes_from_end,
        units=units,
        orientation=unapplied_orientation(plane.layer),
    )
