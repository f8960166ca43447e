"""What every draft does first and last: find the layer's plane, and record it in the recipe."""

from __future__ import annotations

import dataclasses

from napari.layers import Layer

from ...core.engine.options import Options
from ...recipes.recipe import Recipe
from ..plane import Plane
from ..results.rasters import check_label_options


def plane_for(layer: Layer, options: Options) -> Plane:
    """Return the plane that the options name, and take `axes` out of them."""
    plane = Plane(layer, options.pop("axes", None))
    check_label_options(plane, options)
    return plane


def completed(recipe: Recipe, plane: Plane, options: Options, onto: Plane | None = None) -> Recipe:
    units = plane.unit, (onto or plane).unit
    return dataclasses.replace(recipe, options=options, axes=plane.axes_from_end, units=units)
