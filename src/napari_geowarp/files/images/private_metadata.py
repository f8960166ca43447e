"""GeoWarp's own record in a file, of what its format has no place for.

It lets a layer come back as it was: the order and labels of its axes, its units, and that it
held IDs. Other programs ignore it, and it is itself ignored once they have changed the file.
"""

from __future__ import annotations

import contextlib
import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .image import ImageData
from .metadata import Axis, Meaning

FOOTNOTE = "GeoWarp's footnote"
TAG = 65270
"""Its number among TIFF's and EXIF's tags, from the range that is free for private use."""


def private_metadata_of(image: ImageData) -> dict[str, Any]:
    description = image.description.measured()
    matrix = description.to_world
    return {
        "axes": image.letters,
        "opacity": description.has_opacity,
        "shape": list(map(int, image.data.shape)),
        "dtype": image.data.dtype.name,
        "meaning": description.meaning.value,
        "calibration": [[a.step, a.unit, a.offset, a.label] for a in description.axes],
        "to_world": None if matrix is None else matrix.tolist(),
        "from_layer": description.from_layer,
    }


def as_text(image: ImageData) -> str:
    return json.dumps(private_metadata_of(image))


def parsed(text: object) -> Any:
    with contextlib.suppress(TypeError, ValueError):
        return json.loads(text)  # type: ignore[arg-type]
    return None


def restored(image: ImageData, *, heed: bool = True) -> ImageData:
    """Return an image as its footnote says that it was, if that still fits it."""
    extras = dict(image.description.extras)
    footnote = extras.pop(FOOTNOTE, None)
    image = image.described(extras=extras)
    if heed and footnote:
        with contextlib.suppress(KeyError, TypeError, ValueError, AttributeError):
            return _restored(image, footnote)
    return image


def _restored(image: ImageData, footnote: Mapping[str, Any]) -> ImageData:
    letters, description = footnote["axes"], image.description
    if "shape" not in footnote:  # the first release wrote only the letters and the opacity
        meaning = (
            Meaning.RGB if "S" in letters and image.data.shape[-1] > 2 else Meaning.MEASUREMENTS
        )
        named = image.relettered(letters)
        named.axes()
        return named.described(meaning=meaning, opacity="straight" * (footnote["opacity"] is True))
    axes = tuple(Axis(k, *rest) for k, rest in zip(letters, footnote["calibration"], strict=True))
    for axis in axes:
        stated = description.measured().axis(axis.letter).in_unit(axis.unit)
        if stated and stated.step and not math.isclose(stated.step, axis.step or 0, rel_tol=0.02):
            raise ValueError("another program has calibrated it since")
    is_nominal = (
        description.is_nominal and not axes[letters.index("X")].step and not footnote["from_layer"]
    )
    if footnote["from_layer"] is not True:  # the format's own units do
        axes = tuple(_as_stated(axis, description.axis(axis.letter)) for axis in axes)
    result, matrix = _arranged(image, letters, footnote["shape"]), footnote["to_world"]
    meaning, dtype = Meaning(footnote["meaning"]), np.dtype(footnote["dtype"])
    # These are stored with the same values in another type, where a format lacks theirs.
    was_retyped = meaning == Meaning.IDS or dtype.name in ("bool", "float16", "int64", "uint64")
    if was_retyped and dtype.name != result.data.dtype.name:
        result = result.mapped(lambda level: level.astype(dtype))
    return result.described(
        axes=axes,
        is_nominal=is_nominal,
        meaning=meaning,
        opacity="straight" if footnote["opacity"] else description.opacity,
        channels=() if "S" in letters else description.channels,
        to_world=None if matrix is None else np.reshape(matrix, (len(matrix),) * 2).astype(float),
        from_layer=footnote["from_layer"] is True,
    )


def _as_stated(noted: Axis, stated: Axis) -> Axis:
    if not stated.step:
        return noted
    offset = (noted.in_unit(stated.unit) or stated).offset
    return Axis(noted.letter, stated.step, stated.unit, offset, noted.label)


def _arranged(image: ImageData, letters: str, shape: list[int]) -> ImageData:
    """Give back the order of the axes, and those of length one, which formats leave out."""
    if list(image.data.shape) == shape and set(image.letters) - set("YX") <= set("Q"):
        return image
    stored = image.letters if "C" in letters else image.letters.replace("C", "S")
    free = [axis for axis, size in enumerate(image.data.shape) if size > 1 or stored[axis] in "YX"]
    order = []
    for letter, size in zip(letters, shape, strict=True):
        matches = [a for a in free if stored[a] == letter and image.data.shape[a] == size]
        if matches:
            free.remove(matches[0])
        elif size > 1:
            raise ValueError("another program has resized it since")
        order.append(matches[0] if matches else None)
    if free:
        raise ValueError("another program has added an axis since")
    if order == list(range(len(stored))):
        return image
    kept = [axis for axis in order if axis is not None]
    unused = [axis for axis in range(len(stored)) if axis not in kept]
    key = (*(None if axis is None else slice(None) for axis in order), *[0] * len(unused))
    return image.mapped(lambda level: level.transpose(kept + unused)[key])
