"""Accept the arrays that users have, for what they say they are, and without loading them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from ..core.checks import show
from ..core.errors import GeowarpError
from ..core.interpolation.options import Options

AnyArray: TypeAlias = Any
"""A NumPy, dask, zarr or xarray array, a Pillow image, or anything that `numpy.asarray` takes."""

_NAMES_OF_AXES = {
    "X": "x col cols column columns width w lon longitude easting",
    "Y": "y row rows height h lat latitude northing",
    "Z": "z plane planes slice slices depth",
    "C": "c ch channel channels band bands wavelength colour color rgb rgba s sample samples",
    "T": "t time frame frames timepoint",
}
_LETTERS = {name: letter for letter, names in _NAMES_OF_AXES.items() for name in names.split()}


def letter_for(name: object) -> str | None:
    """Return X, Y, Z, C or T if that is what an axis of this name is."""
    return _LETTERS.get(str(name).strip().casefold())


def as_image(image: AnyArray) -> AnyArray:
    """Return an array that can be sliced, without loading one that is not in memory."""
    if _comes_from(image, "napari.layers"):
        raise GeowarpError(
            f"This is a napari {image.__class__.__name__}, not an array. "
            "Use the function of the same name in gw.layers, which takes layers."
        )
    if _comes_from(image, "PIL"):
        image = _with_plain_values(image)
    elif _comes_from(image, "xarray"):
        if hasattr(image, "data_vars"):
            first = next(iter(image.data_vars), "name")
            raise GeowarpError(
                f"An xarray {type(image).__name__} holds several arrays. "
                f"Pass one of them, such as image[{first!r}]."
            )
        image = image.data
    if isinstance(image, np.ma.MaskedArray):
        raise GeowarpError(
            "A masked array would lose its mask. Pass image.astype(float).filled(np.nan)."
        )
    if isinstance(getattr(image, "_meta", None), np.ma.MaskedArray):
        raise GeowarpError(
            "A masked array would lose its mask. "
            "Pass dask.array.ma.filled(image.astype(float), np.nan)."
        )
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


def stated_options(image: AnyArray, ndim: int = 2) -> Options:
    """Return the `axes` and the `alpha` that an input states itself, for `ndim` axes to move."""
    if _comes_from(image, "PIL") and ndim == 2:
        has_opacity = _with_plain_values(image).mode in ("RGBA", "LA")
        return {"axes": (0, 1), "alpha": has_opacity}
    if _comes_from(image, "xarray") and (axes := _named_axes(image.dims, ndim)):
        return {"axes": axes}
    return {}


def is_lazy(image: AnyArray) -> bool:
    """Return whether an array is stored or computed in chunks, as dask, zarr and HDF5 are."""
    return all(hasattr(image, name) for name in ("chunks", "shape", "dtype", "__getitem__"))


def as_dask(image: AnyArray) -> Any:
    import dask.array as da  # noqa: PLC0415 - importing dask is slow

    # dask would name it after its path, and caches would show a file as it was before a write.
    return image if isinstance(image, da.Array) else da.asarray(image, name=False)


def _comes_from(value: object, package: str) -> bool:
    # __class__, unlike type(), sees through napari's proxy.
    return any(base.__module__.startswith(f"{package}.") for base in value.__class__.__mro__)


def _with_plain_values(image: Any) -> Any:
    """Return a Pillow image in a mode whose values can be blended."""
    if image.mode in ("LAB", "HSV"):
        raise GeowarpError(
            f"The values of a Pillow {image.mode} image wrap around, so they cannot be blended. "
            "Pass image.convert('RGB')."
        )
    if image.mode in ("P", "PA", "RGB") and image.has_transparency_data:
        return image.convert("RGBA")
    if image.mode in ("1", "L") and image.has_transparency_data:
        return image.convert("LA")
    return image.convert("RGB") if image.mode == "P" else image


def _named_axes(names: Sequence[object], ndim: int) -> tuple[int, ...] | None:
    letters, wanted = list(map(letter_for, names)), "ZYX"[-ndim:]
    if all(letters.count(letter) == 1 for letter in wanted):
        return tuple(map(letters.index, wanted))
    spatial = [axis for axis, letter in enumerate(letters) if letter not in ("C", "T")]
    return tuple(spatial[-ndim:]) if ndim <= len(spatial) < len(letters) else None
