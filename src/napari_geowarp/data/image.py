"""An image: pixels with their metadata."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays.inputs import AnyArray, as_dask, is_lazy
from ..core.errors import GeowarpError
from ..core.geometry.matrix_transform import affine
from . import exif_orientation
from .grid import Grid
from .image_metadata import Axis, ImageMetadata, Meaning


@dataclass(frozen=True, eq=False)
class ImageData:
    data: AnyArray
    metadata: ImageMetadata
    coarser: Sequence[AnyArray] = ()
    """The other levels of a pyramid."""

    @classmethod
    def of_colours(cls, data: AnyArray, **details: Any) -> ImageData:
        """Return an image of (rows, columns), or of grey or RGB and any opacity after them."""
        samples = data.shape[2] if data.ndim == 3 else 1
        meaning = Meaning.RGB if samples >= 3 else Meaning.MEASUREMENTS
        details = {"meaning": meaning, "opacity": "straight" * (samples in (2, 4)), **details}
        return cls(data, ImageMetadata.lettered("YXS"[: data.ndim], **details))

    @property
    def letters(self) -> str:
        return self.metadata.letters

    @property
    def levels(self) -> list[AnyArray]:
        return [self.data, *self.coarser]

    @property
    def full_resolution(self) -> ImageData:
        return dataclasses.replace(self, coarser=())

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
        unit, axes = self.metadata.axis("X").unit, self.metadata.axes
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

    def described(self, metadata: ImageMetadata | None = None, **changes: Any) -> ImageData:
        return ImageData(self.data, (metadata or self.metadata).changed(**changes), self.coarser)

    def mapped(self, change: Callable[[AnyArray], AnyArray], **changes: Any) -> ImageData:
        """Return it with NumPy's functions applied to every level, lazily if that is lazy."""
        data, *coarser = (change(as_dask(k) if is_lazy(k) else k) for k in self.levels)
        return ImageData(data, self.metadata.changed(**changes), coarser)

    def relettered(self, letters: str) -> ImageData:
        axes = zip(self.metadata.axes, letters, strict=True)
        return self.described(axes=tuple(dataclasses.replace(a, letter=k) for a, k in axes))

    def in_order(self, order: Sequence[int]) -> ImageData:
        if list(order) == sorted(order):
            return self
        axes = tuple(self.metadata.axes[index] for index in order)
        return self.mapped(lambda level: level.transpose(order), axes=axes)

    def ending_in(self, letters: str) -> ImageData:
        """Return it with the axes of these letters last, in this order."""
        ranks = [letters.find(letter) for letter in self.letters]
        return self.in_order(sorted(range(len(ranks)), key=ranks.__getitem__))

    def oriented(self, orientation: int) -> ImageData:
        """Return it as a viewer that honours this EXIF orientation shows it."""
        if orientation == 1:
            return self
        turned = self.mapped(
            lambda level: exif_orientation.oriented(level, orientation, self.axes())
        )
        masks = {name: mask.oriented(orientation) for name, mask in self.metadata.masks.items()}
        metadata = turned.metadata.changed(masks=masks)
        if exif_orientation.swaps_axes(orientation):
            for letter, other in "XY", "YX":
                axis = self.metadata.axis(other)
                metadata = metadata.with_axis(letter, step=axis.step, unit=axis.unit)
        if metadata.georeference:
            metadata = metadata.changed(georeference=None).dropping("the georeference")
        return turned.described(metadata)

    def middle_planes(self, chosen: Mapping[str, int] | None = None) -> list[AnyArray]:
        """Return each level's (rows, columns[, samples]) from the middle of a stack.

        `chosen` gives the index instead for the axes of some letters.
        """
        flat, fixed = self.ending_in("YXS"), dict.fromkeys("YXS", slice(None)) | dict(chosen or {})

        def middle(level: AnyArray) -> AnyArray:
            sizes = zip(flat.letters, level.shape, strict=True)
            return level[tuple(fixed.get(k, (n - 1) // 2) for k, n in sizes)]

        return flat.mapped(middle).levels
