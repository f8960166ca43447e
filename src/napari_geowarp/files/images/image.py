"""An image file's pixels, with their description."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...arrays.inputs import Image, as_dask, is_lazy
from ...core import progress
from ...core.errors import GeowarpError
from ...core.geometry.matrix_transform import affine
from ...core.interpolation.options import plane_axes
from ...recipes.grid import Grid
from . import exif
from .metadata import Axis, ImageMetadata, Meaning


@dataclass(frozen=True, eq=False)
class ImageData:
    data: Image
    description: ImageMetadata
    coarser: Sequence[Image] = ()
    """The other levels of a pyramid."""

    @classmethod
    def of_colours(cls, data: Image, **details: Any) -> ImageData:
        """Return an image of (rows, columns), or of grey or RGB and any opacity after them."""
        samples = data.shape[2] if data.ndim == 3 else 1
        meaning = Meaning.RGB if samples >= 3 else Meaning.MEASUREMENTS
        details = {"meaning": meaning, "opacity": "straight" * (samples in (2, 4)), **details}
        return cls(data, ImageMetadata.lettered("YXS"[: data.ndim], **details))

    @property
    def letters(self) -> str:
        return self.description.letters

    @property
    def levels(self) -> list[Image]:
        return [self.data, *self.coarser]

    @property
    def nbytes(self) -> int:
        return int(math.prod(self.data.shape) * self.data.dtype.itemsize)

    def size(self, letter: str) -> int:
        return int(self.data.shape[self.letters.index(letter)]) if letter in self.letters else 1

    def axes(self, ndim: int = 2) -> tuple[int, ...]:
        """Return the axes of the plane, or of the volume."""
        if ndim == 2:
            return self.letters.index("Y"), self.letters.index("X")
        if "Z" not in self.letters and "Q" not in self.letters:
            raise GeowarpError(
                f"It is no volume: its axes are {self.letters}. If one is Z, say so with --axes."
            )
        return self.letters.rindex("Z" if "Z" in self.letters else "Q"), *self.axes()

    def calibration(self, ndim: int = 2) -> list[Axis]:
        """Return the axes of the plane or the volume, in the unit of X where they convert."""
        unit, axes = self.description.axis("X").unit, self.description.axes
        return [axes[index].in_unit(unit) or axes[index] for index in self.axes(ndim)]

    def world(self, ndim: int = 2) -> tuple[Grid, str]:
        """Return where its pixels lie, and in which unit. A missing step is that of X."""
        axes = self.calibration(ndim)
        *_, across = axes
        width = abs(across.step or 1)
        steps = [(a.step if a.unit == across.unit else None) or width for a in axes]
        offsets = [(a.offset if a.unit == across.unit else None) or 0 for a in axes]
        shape = tuple(int(self.data.shape[axis]) for axis in self.axes(ndim))
        return Grid(shape, affine(np.diag(steps), offsets)), across.unit or "pixel"

    def grid(self, ndim: int = 2) -> Grid:
        """Return its pixels, in a world whose unit is their width."""
        grid, _ = self.world(ndim)
        return Grid(grid.shape, affine(np.diag(grid.spacing / grid.spacing[-1]), np.zeros(ndim)))

    def described(self, description: ImageMetadata | None = None, **changes: Any) -> ImageData:
        return ImageData(
            self.data, (description or self.description).changed(**changes), self.coarser
        )

    def mapped(self, change: Callable[[Image], Image], **changes: Any) -> ImageData:
        """Return it with NumPy's functions applied to every level, lazily if that is lazy."""
        data, *coarser = (change(as_dask(k) if is_lazy(k) else k) for k in self.levels)
        return ImageData(data, self.description.changed(**changes), coarser)

    def relettered(self, letters: str) -> ImageData:
        axes = zip(self.description.axes, letters, strict=True)
        return self.described(axes=tuple(dataclasses.replace(a, letter=k) for a, k in axes))

    def in_order(self, order: Sequence[int]) -> ImageData:
        if list(order) == sorted(order):
            return self
        axes = tuple(self.description.axes[index] for index in order)
        return self.mapped(lambda level: level.transpose(order), axes=axes)

    def ending_in(self, letters: str) -> ImageData:
        """Return it with the axes of these letters last, in this order."""
        ranks = [letters.find(letter) for letter in self.letters]
        return self.in_order(sorted(range(len(ranks)), key=ranks.__getitem__))

    def oriented(self, orientation: int) -> ImageData:
        """Return it as a viewer that honours this EXIF orientation shows it."""
        if orientation == 1:
            return self
        turned = self.mapped(lambda level: exif.oriented(level, orientation, self.axes()))
        description = turned.description
        if exif.swaps_axes(orientation):
            for letter, other in "XY", "YX":
                axis = self.description.axis(other)
                description = description.with_axis(letter, step=axis.step, unit=axis.unit)
        if description.georeference:
            description = description.changed(georeference=None).dropping("the georeference")
        return turned.described(description)

    def middle_planes(self) -> list[Image]:
        """Return each level's (rows, columns[, samples]) from the middle of a stack."""

        flat = self.ending_in("YXS")

        def middle(level: Image) -> Image:
            sizes = zip(flat.letters, level.shape, strict=True)
            return level[tuple(slice(None) if k in "YXS" else (n - 1) // 2 for k, n in sizes)]

        return flat.mapped(middle).levels


class Series(NamedTuple):
    """One of the images in a file, not yet read."""

    name: str
    read: Callable[[bool], ImageData]
    """It returns the axes in their stored order. Without True, the pixels are all zero."""
    is_accessory: bool = False
    """Whether it is a slide's label or thumbnail."""
    is_linked: bool = False
    """Whether all its pixels are in other files, to which this one refers."""


def guessed(shape: tuple[int, ...], **details: Any) -> ImageMetadata:
    """Return the description of an array whose file does not say what its axes are."""
    if plane_axes(shape, None)[1] == len(shape) - 1:
        return ImageMetadata.lettered("YX".rjust(len(shape), "Q"), **details)
    if shape[-1] < 3:
        return ImageMetadata.lettered("YXC".rjust(len(shape), "Q"), **details)
    return ImageMetadata.lettered(
        "YXS".rjust(len(shape), "Q"), **{**details, "meaning": Meaning.RGB}
    )


def note_doubtful_axes(image: ImageData) -> None:
    shape = image.data.shape
    if image.letters.endswith("QYX") and shape[-1] < min(shape[-3:-1]) / 4:
        progress.notify(
            "It does not name its axes, so the last two, {} x {}, are taken for the image. "
            "If the last holds channels, say so with --axes, as in YXC.".format(*shape[-2:])
        )


def blank(shape: Sequence[int], dtype: Any) -> Image:
    """Return zeros that take no memory, for an image that is only described."""
    return np.broadcast_to(np.zeros((), dtype), tuple(shape))
