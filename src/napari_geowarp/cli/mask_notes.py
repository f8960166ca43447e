"""Warn of a batch that takes a mask for an image, or an image for a mask."""

from __future__ import annotations

import re
from collections.abc import Collection

import numpy as np

from ..core import progress
from ..core.interpolation.kernels import KERNELS
from ..data.image import ImageData
from ..data.image_metadata import Meaning

_MASK_WORDS = re.compile("mask|label|seg", re.IGNORECASE)
_SAMPLE_SIDE = 1024
# Within an object, a mask's neighbouring pixels are equal. A camera's noise leaves few so.
_SHARE_OF_EQUAL_NEIGHBOURS = 0.7


def note_if_a_mask_is_blended(
    image: ImageData, method: str | None, stem: str, stems: Collection[str]
) -> None:
    """Most formats cannot mark a mask, so this goes by the name and the pixels, and only warns."""
    is_plain = image.metadata.meaning != Meaning.IDS and image.size("C") == image.size("S") == 1
    if not (is_plain and image.data.dtype.kind in "iu" and KERNELS[method or "bilinear"].blends):
        return
    is_beside_image = any(stem[: gap.start()] in stems for gap in re.finditer("[ _.-]", stem))
    if (is_beside_image or _MASK_WORDS.search(stem)) and _has_flat_patches(image):
        progress.notify(
            "It looks like a label mask, but is not marked as one, so its IDs are blended. "
            "If it is one, apply the recipe to it with --labels."
        )


def note_if_channels_are_masks(image: ImageData) -> None:
    """For a recipe that implies --labels."""
    if (count := image.size("C")) > 1:
        progress.notify(
            f"The recipe was made on a mask, so these {count} channels are taken for masks too. "
            "If they are not, save the recipe of a channel's result."
        )


def _has_flat_patches(image: ImageData) -> bool:
    middle = (
        slice(max(size - _SAMPLE_SIDE, 0) // 2, (size + _SAMPLE_SIDE) // 2)
        if letter in "YX"
        else size // 2
        for letter, size in zip(image.letters, image.data.shape, strict=True)
    )
    plane = np.asarray(image.data[tuple(middle)])
    is_equal = (plane[:, 1:] == plane[:, :-1])[plane[:, 1:] > plane.min()]
    return bool(is_equal.size and is_equal.mean() > _SHARE_OF_EQUAL_NEIGHBOURS)
