"""The images in a file before they are read, and a guess at axes that it does not name."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...arrays.inputs import AnyArray
from ...core import progress
from ...core.interpolation.options import plane_axes
from ...data.image import ImageData
from ...data.image_metadata import ImageMetadata, Meaning


class Series(NamedTuple):
    """One of the images in a file, not yet read."""

    name: str
    read: Callable[[bool], ImageData]
    """The axes are in stored order. If given False, only the metadata is read; pixels are zeros."""
    is_accessory: bool = False
    """Whether it is a slide's label or thumbnail."""
    is_linked: bool = False
    """Whether all its pixels are in other files, to which this one refers."""
    labels_of: str | None = None
    """If it is one of an OME-Zarr's label images: the name of the series that it belongs to."""


def guessed(shape: tuple[int, ...]) -> ImageMetadata:
    """Return the metadata of an array whose file does not say what its axes are."""
    if plane_axes(shape, None)[1] == len(shape) - 1:
        return ImageMetadata.lettered("YX".rjust(len(shape), "Q"))
    if shape[-1] < 3:
        return ImageMetadata.lettered("YXC".rjust(len(shape), "Q"))
    return ImageMetadata.lettered("YXS".rjust(len(shape), "Q"), meaning=Meaning.RGB)


def note_doubtful_axes(image: ImageData) -> None:
    shape = image.data.shape
    if image.letters.endswith("QYX") and shape[-1] < min(shape[-3:-1]) / 4:
        progress.notify(
            "It does not name its axes, so the last two, {} x {}, are taken for the image. "
            "If the last holds channels, say so with --axes, as in YXC.".format(*shape[-2:])
        )


def blank(shape: Sequence[int], dtype: Any) -> AnyArray:
    """Return zeros that take no memory, for an image of which only the metadata is read."""
    return np.broadcast_to(np.zeros((), dtype), tuple(shape))
