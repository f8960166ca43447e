"""Accept the arrays that users have, without loading those that are not in memory."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np

from ..core.checks import show
from ..core.errors import GeowarpError

Image: TypeAlias = Any
"""A NumPy, dask or zarr array, or anything that `numpy.asarray` takes."""


def as_image(image: Image) -> Image:
    """Return an array that can be sliced, without loading one that is not in memory."""
    kind = type(image)
    if any(base.__module__.startswith("napari.layers") for base in image.__class__.__mro__):
        raise GeowarpError(
            f"This is a napari {image.__class__.__name__}, not an array. "
            "Use the function of the same name in gw.layers, which takes layers."
        )
    if isinstance(image, np.ma.MaskedArray):
        raise GeowarpError("A masked array would lose its mask. Pass image.filled(np.nan).")
    if kind.__module__.startswith("xarray."):
        image = image.data
    if isinstance(image, np.memmap):
        return image
    if is_lazy(image):
        if not all(isinstance(size, int | np.integer) for size in image.shape):
            raise GeowarpError("The dask array's shape is unknown. Call compute_chunk_sizes().")
        return image
    try:
        return np.asarray(image)
    except (TypeError, ValueError):
        raise GeowarpError(f"The image must be an array of numbers, not {show(image)}.") from None


def is_lazy(image: Image) -> bool:
    """Return whether an array is stored or computed in chunks, as dask, zarr and HDF5 are."""
    return all(hasattr(image, name) for name in ("chunks", "shape", "dtype", "__getitem__"))


def as_dask(image: Image) -> Any:
    import dask.array as da  # noqa: PLC0415 - importing dask is slow

    return da.asarray(image)
