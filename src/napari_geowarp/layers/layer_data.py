"""The arrays that Image and Labels layers hold."""

from __future__ import annotations

from typing import Any

import dask.array as da
import numpy as np
from napari.layers import Labels, Layer

from ..arrays.inputs import Image, as_dask, as_image, is_lazy
from ..core.errors import GeowarpError


def image_of(layer: Layer, level: Any) -> Image:
    """Return one of a layer's arrays as the array verbs take it, without reading it."""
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


def lazily(image: Image) -> da.Array:
    """Return any image as a dask array, without reading or copying it."""
    if is_lazy(image):
        lazy: da.Array = as_dask(image)
    else:
        lazy = da.from_array(_Uncopied(image), name=False, meta=np.empty(0, image.dtype))
    return lazy


class _Uncopied:
    """dask copies whatever has a ``copy`` method, even a memory map."""

    def __init__(self, image: Image) -> None:
        self._image = image
        self.shape, self.dtype, self.ndim = image.shape, image.dtype, image.ndim

    def __getitem__(self, key: Any) -> Any:
        return self._image[key]
