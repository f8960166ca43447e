"""Convert Image and Labels layers to images, without reading their pixels."""

from __future__ import annotations

import numpy as np
from napari.layers import Image, Labels, Layer

from ..arrays.dask_wrapping import lazily
from ..arrays.inputs import AnyArray, as_image, is_lazy
from ..core.errors import GeowarpError
from ..core.intensity.pointwise import known_range
from ..data.image import ImageData
from ..data.image_metadata import ImageMetadata, Meaning


def image_data_of(layer: Layer) -> ImageData:
    """Return a layer's levels, and what their numbers mean. Its axes are not named."""
    data, *coarser = (
        _array_of(layer, k) for k in (layer.data if layer.multiscale else [layer.data])
    )
    data = lazily(data) if layer.multiscale and not coarser else data
    is_rgb, is_mask, value_range = getattr(layer, "rgb", False), isinstance(layer, Labels), None
    # A lazy layer is not read whole to find its range.
    if not is_mask and (coarser or is_lazy(data)) and not known_range(None, data.dtype):
        low, high = map(float, layer.contrast_limits_range)
        value_range = (low, high) if low < high else None
    metadata = ImageMetadata.lettered(
        "YX".rjust(layer.ndim, "Q") + "S" * is_rgb,
        meaning=Meaning.IDS if is_mask else Meaning.RGB if is_rgb else Meaning.MEASUREMENTS,
        opacity="straight" if is_rgb and data.shape[-1] == 4 else "",
        value_range=value_range,
    )
    return ImageData(data, metadata, coarser)


def require_image(layer: Layer) -> None:
    if not isinstance(layer, Image):
        raise GeowarpError(
            f"{layer.name!r} is a {type(layer).__name__} layer, which has no "
            "intensities. Choose an Image layer."
        )


def _array_of(layer: Layer, level: AnyArray) -> AnyArray:
    if isinstance(level, np.ma.MaskedArray) and not np.ma.is_masked(level):
        return level.data
    if isinstance(getattr(level, "_meta", level), np.ma.MaskedArray):
        module = "dask.array" if is_lazy(level) else "numpy"
        filling = "data, 0" if isinstance(layer, Labels) else "data.astype(float), numpy.nan"
        raise GeowarpError(
            f"{layer.name!r} holds a masked array, which would lose its mask. "
            f"Replace its data by {module}.ma.filled({filling})."
        )
    return as_image(level)
