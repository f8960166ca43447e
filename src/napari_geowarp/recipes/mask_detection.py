"""Notice a label mask that is not marked as one, before its IDs are blended in silence."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from ..core.interpolation.kernels import KERNELS
from ..data.image import ImageData
from ..data.image_metadata import Meaning
from .recipe import Recipe

_MASK_WORDS = re.compile("mask|label|seg", re.IGNORECASE)
_SAMPLE_SIDE = 1024
# Within an object, a mask's neighbouring pixels are equal. A camera's noise leaves few so.
_SHARE_OF_EQUAL_NEIGHBOURS = 0.7


def blends_a_mask(
    image: ImageData,
    recipe: Recipe,
    name: str,
    image_names: Collection[str] = (),
    options: Mapping[str, Any] | None = None,
) -> bool:
    """Most formats cannot mark a mask, so this goes by the name and the pixels.

    A name suggests a mask by its words, or by adding a suffix to one of the `image_names`.
    `options` replace the recipe's own.
    """
    if not (moving := [step for step in recipe.steps if step.operation.resamples]):
        return False
    method = {**moving[-1].options, **(options or {})}.get("method")
    is_plain = image.metadata.meaning != Meaning.IDS and image.size("C") == image.size("S") == 1
    if not (is_plain and image.data.dtype.kind in "iu" and KERNELS[method or "bilinear"].blends):
        return False
    has_suffix = any(name[: gap.start()] in image_names for gap in re.finditer("[ _.-]", name))
    return bool(has_suffix or _MASK_WORDS.search(name)) and _has_flat_patches(image)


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
