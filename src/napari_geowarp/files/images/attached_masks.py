"""The masks that belong to an image: on its grid while it is transformed, and named for saving."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np

from ...arrays.geometry import warp
from ...core import progress
from ...core.geometry.matrix_transform import affine
from ...data.image import ImageData

_UNFIT = re.compile(r'[<>:"/\\|?*\x00-\x1f]')
# Two of these, and an extension, must fit a file name.
_LONGEST_NAME = 80


def on_grid_of(image: ImageData, mask: ImageData, name: str) -> ImageData:
    """Return a mask with one pixel for each of its image's. It may have been coarser or cropped."""
    letters = "ZYX" if mask.size("Z") > 1 and "Z" in image.letters else "YX"
    is_placed = any(axis.step or axis.offset for axis in mask.metadata.axes)
    scales, shifts = [], []
    for letter in letters:
        theirs = image.metadata.axis(letter)
        if is_placed and (own := mask.metadata.axis(letter).in_unit(theirs.unit)):
            scales.append((own.step or 1) / (theirs.step or 1))
            shifts.append(((own.offset or 0) - (theirs.offset or 0)) / (theirs.step or 1))
        else:  # all that is known is that it covers the image
            scales.append(image.size(letter) / mask.size(letter))
            shifts.append((scales[-1] - 1) / 2)
    shape = tuple(map(image.size, letters))
    is_same = np.allclose(scales, 1, rtol=1e-7) and np.allclose(shifts, 0, atol=1e-3)
    if is_same and shape == tuple(map(mask.size, letters)):
        return mask.full_resolution
    progress.notify(f"The labels {name!r} are resampled to the image's pixels.")
    transform, axes = affine(np.diag(scales), shifts), mask.axes(len(letters))
    pixels = warp(mask.data, transform, shape=shape, method="nearest", axes=axes)
    return ImageData(pixels, mask.metadata)


def masks_to_save(image: ImageData) -> dict[str, ImageData]:
    """Return an image's masks. Those that came from its file take on its calibration."""
    result = {}
    for name, mask in image.metadata.masks.items():
        axes = (
            image.metadata.axis(a.letter) if a.letter in "ZYX" else a for a in mask.metadata.axes
        )
        result[name] = mask if image.metadata.from_layer else mask.described(axes=tuple(axes))
    return result


def file_names(names: Iterable[str]) -> list[str]:
    """Return names that any file system takes, and tells apart even if it ignores case."""
    result: dict[str, str] = {}
    for given in names:
        name = _UNFIT.sub("_", given)[:_LONGEST_NAME].strip(" .") or "result"
        while name.casefold() in result:
            name += "+"
        result[name.casefold()] = name
    return list(result.values())
