"""See any array as a dask array, without reading or copying it."""

from __future__ import annotations

from typing import Any

import numpy as np

from .inputs import AnyArray, as_dask, is_lazy


def lazily(image: AnyArray) -> Any:
    import dask.array as da  # noqa: PLC0415 - importing dask is slow

    if is_lazy(image):
        return as_dask(image)
    return da.from_array(_Uncopied(image), name=False, meta=np.empty(0, image.dtype))


class _Uncopied:
    """dask copies whatever has a ``copy`` method, even a memory map."""

    def __init__(self, image: AnyArray) -> None:
        self._image = image
        self.shape, self.dtype, self.ndim = image.shape, image.dtype, image.ndim

    def __getitem__(self, key: Any) -> Any:
        return self._image[key]
