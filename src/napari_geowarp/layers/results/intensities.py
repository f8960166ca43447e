"""Change the intensities of an Image layer, pyramids included."""

from __future__ import annotations

import math

from napari.layers import Image as ImageLayer

from ...arrays.inputs import Image, is_lazy
from ...arrays.intensity import own_range
from ...core.errors import GeowarpError
from ...core.intensity.pointwise import Range, known_range
from ...recipes.operations import (
    ValueAdjustment,
)
from ...recipes.recipe import Recipe
from ...recipes.replaying import adjusted
from ..layer_geometry import LayerGeometry

_MOST_TO_SCAN = 2**28


def require_image(plane: LayerGeometry) -> None:
    if not isinstance(plane.layer, ImageLayer):
        raise GeowarpError(
            f"{plane.layer.name!r} is a {type(plane.layer).__name__} layer, which has no "
            "intensities. Choose an Image layer."
        )


def adjusted_data(recipe: Recipe, plane: LayerGeometry) -> Image | list[Image]:
    """Return the new data: an array, or a list of lazy levels."""
    require_image(plane)
    operation = recipe.operation
    needs_range = isinstance(operation, ValueAdjustment) and operation.value_range is None
    ends = default_range(plane) if needs_range else None
    levels = [
        adjusted(recipe, level, plane.grid_of(level), plane.axes, plane.has_opacity, ends)
        for level in (plane.lazy_levels if plane.layer.multiscale else plane.images)
    ]
    return levels if plane.layer.multiscale else levels[0]


def default_range(plane: LayerGeometry) -> Range | None:
    """Return one range for all of a layer, without reading a lazy one whole to find it."""
    image = plane.images[0]
    if ends := known_range(None, image.dtype):
        return ends
    if plane.layer.multiscale or is_lazy(image):
        low, high = plane.layer.contrast_limits_range
    else:
        low, high = own_range(image, plane.has_opacity)
    return (float(low), float(high)) if low < high else None


def used_top(plane: LayerGeometry) -> float | None:
    """Return the greatest value of a wide unsigned image, such as a 12-bit camera's."""
    image = plane.images[0]
    if image.dtype.kind != "u" or image.dtype.itemsize == 1:
        return None
    if plane.layer.multiscale or is_lazy(image) or math.prod(image.shape) > _MOST_TO_SCAN:
        return float(plane.layer.contrast_limits_range[1])
    return float(own_range(image, plane.has_opacity)[1])
