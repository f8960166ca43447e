"""An image with the reduced copy in which pairs are searched for."""

from __future__ import annotations

import math
from typing import NamedTuple

from ...core.geometry.matrix_transform import Transform
from ...core.type_aliases import Floats
from ..background_mask import mask_background
from ..greyscale import GreyImage
from ..pyramid import Pyramid
from .specimen_box import find_specimen

_COPY_SIDE = 1400


class SearchImage(NamedTuple):
    full: GreyImage
    copy: Floats
    to_copy: Transform
    holds_all: bool = True
    """Whether the copy shows nearly all that there is to match."""

    @classmethod
    def of(cls, image: GreyImage, side: int = _COPY_SIDE) -> SearchImage:
        copy, to_copy = image.reduced(min(side / math.sqrt(math.prod(image.size)), 1))
        return cls(image if image.is_cropped else image.with_copies(copy), copy, to_copy)

    def cropped_to_specimen(self) -> SearchImage:
        """Return a small specimen by itself, read again at a higher resolution, or else self."""
        if not (specimen := find_specimen(self.copy)):
            return self
        cropped = self.of(self.full.cropped(self.to_copy.inverse(specimen.box)))
        return cropped._replace(holds_all=specimen.is_alone)

    def pyramid(self, keep_outline: bool) -> Pyramid:
        return Pyramid(mask_background(self.copy, keep_outline), self.to_copy, self.full.spacing)
