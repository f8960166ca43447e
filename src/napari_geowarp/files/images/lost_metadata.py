"""Find what a saved file lacks, by comparing its metadata with that of the image that was saved."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ...core.type_aliases import Array
from ...data.image import ImageData
from ...data.image_metadata import Axis, Channel, ImageMetadata, Meaning, ramp_colour
from . import geowarp_metadata

_STEPS = {"X": "the pixel size", "Y": "the pixel size", "Z": "the Z step", "T": "the time step"}
_WHITE = 255, 255, 255


def lost(given: ImageData, stored: ImageData) -> list[str]:
    """Return the words for each thing that `given` has and `stored` lacks."""
    # A layer is saved to be opened again here, so for it the private metadata counts as kept.
    # Not so a direction, without which other programs would show a mirror image.
    saved = geowarp_metadata.restored(stored) if given.metadata.from_layer else stored
    before, after = given.metadata.measured(), saved.metadata
    words = [
        *_of_axes(given, saved),
        *_of_directions(given, stored),
        *_of_values(before, after),
        *([] if before.from_layer else _of_channels(before, after)),  # napari chose those
        *(name for name in before.extras if name not in after.extras),
        *before.dropped,
    ]
    return list(dict.fromkeys(words))


def _of_axes(given: ImageData, saved: ImageData) -> Iterator[str]:
    for axis, size in zip(given.metadata.measured().axes, given.data.shape, strict=True):
        same = saved.metadata.axis(axis.letter)
        if axis.letter == "Q":
            same = next((other for other in saved.metadata.axes if other == axis), same)
        converted = same.in_unit(axis.unit) or Axis(axis.letter)
        if size == 1 and axis.letter not in "XY" and axis.letter not in saved.letters:
            continue
        if axis.step and not math.isclose(abs(converted.step or 0), abs(axis.step), rel_tol=2e-3):
            yield _STEPS.get(axis.letter, "the step of an axis")
        if abs((converted.offset or 0) - (axis.offset or 0)) > 1e-3 * abs(axis.step or 1):
            yield "the position"
        is_colour_now = axis.letter == "C" and "S" in saved.letters
        is_unnamed = axis.letter in "ZTC" and axis.letter not in saved.letters and not is_colour_now
        if is_unnamed or (axis.label and same.label != axis.label):
            yield "the axis labels"
    if given.metadata.to_world is not None and saved.metadata.to_world is None:
        yield "the layer's rotation or shear"


def _of_directions(given: ImageData, stored: ImageData) -> Iterator[str]:
    for axis, size in zip(given.metadata.axes, given.data.shape, strict=True):
        if size > 1 and (axis.step or 0) < 0 <= (stored.metadata.axis(axis.letter).step or 0):
            yield f"that {axis.letter if axis.letter != 'Q' else 'an axis'} runs backwards"


def _of_values(before: ImageMetadata, after: ImageMetadata) -> Iterator[str]:
    if before.opacity != after.opacity and before.opacity:
        yield "which channel is opacity" if "C" in after.letters else "the opacity"
    if before.meaning in (Meaning.CMYK, Meaning.LAB) and after.meaning != before.meaning:
        yield f"that the channels are {before.meaning}"
    if before.no_data is not None and after.no_data is None:
        yield f"the no-data value {before.no_data:g}"
    if before.inverted and not after.inverted:
        yield "the inverted display"
    if before.profile and not after.profile:
        yield "the colour profile"
    if before.georeference and not after.georeference:
        yield "the georeference"


def _of_channels(before: ImageMetadata, after: ImageMetadata) -> Iterator[str]:
    for index, old in enumerate(before.channels):
        new = after.channels[index] if index < len(after.channels) else Channel()
        if old.name and old.name != new.name:
            yield "the channel names"
        if old.table is not None and not ramp_colour(old.table):
            if not _same_colours(old.table, new.table):
                yield "the palette" if before.meaning == Meaning.IDS else "the lookup table"
        elif (old.colour or _WHITE) != (new.colour or _WHITE):
            yield "the channel colours"
        if old.window and not (new.window and np.allclose(old.window, new.window)):
            yield "the display range"


def _same_colours(table: Array, other: Array | None) -> bool:
    if other is None or len(other) < len(table) or other.shape[1] < table.shape[1]:
        return False
    return bool((table >> 8 == other[: len(table), : table.shape[1]] >> 8).all())
