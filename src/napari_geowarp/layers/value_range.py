"""The range of values that a layer's intensities span."""

from __future__ import annotations

import math

from ..arrays.inputs import is_lazy
from ..arrays.intensity import own_range
from ..core.intensity.pointwise import Range, known_range
from .layer_geometry import LayerGeometry

_MOST_TO_SCAN = 2**28


def default_range(geometry: LayerGeometry) -> Range | None:
    """Return one range for all of a layer, without reading a lazy one whole to find it."""
    image = geometry.image
    ends = known_range(None, image.data.dtype) or image.metadata.value_range
    if ends or image.coarser or is_lazy(image.data):
        return ends
    low, high = map(float, own_range(image.data, image.metadata.has_opacity))
    return (low, high) if low < high else None


def used_top(geometry: LayerGeometry) -> float | None:
    """Return the greatest value of a wide unsigned image, such as a 12-bit camera's."""
    image = geometry.image
    if image.data.dtype.kind != "u" or image.data.dtype.itemsize == 1:
        return None
    if image.coarser or is_lazy(image.data) or math.prod(image.data.shape) > _MOST_TO_SCAN:
        return float(geometry.layer.contrast_limits_range[1])
    return float(own_range(image.data, image.metadata.has_opacity)[1])
