"""Metadata that only GeoWarp reads, for what a file's format has no standard field for.

It lets a layer come back as it was: the order and labels of its axes, its units, and that it
held IDs. Other programs ignore it, and a standard field that they have changed outranks it.
"""

from __future__ import annotations

import contextlib
import dataclasses
import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...core.type_aliases import DType
from ...data.image import ImageData
from ...data.image_metadata import Axis, Channel, ImageMetadata, Meaning

KEY = "GeoWarp's private metadata"
TAG = 65270
"""Its number among TIFF's and EXIF's tags, from the range that is free for private use."""
# OME-TIFF lacks these dtypes, and holds the same values in the others.
_SUBSTITUTES = {
    "int64": ("int32", "uint32"),
    "uint64": ("int32", "uint32"),
    "float16": ("float32",),
}


def private_metadata_of(image: ImageData) -> dict[str, Any]:
    metadata = image.metadata.measured()
    matrix = metadata.to_world
    channels = [[k.name, k.colour, k.window, k.display] for k in metadata.channels if k.display]
    return {
        "axes": image.letters,
        "opacity": metadata.has_opacity,
        "shape": list(map(int, image.data.shape)),
        "dtype": image.data.dtype.name,
        "meaning": metadata.meaning.value,
        "calibration": [[a.step, a.unit, a.offset, a.label] for a in metadata.axes],
        "to_world": None if matrix is None else matrix.tolist(),
        "from_layer": metadata.from_layer,
    } | ({"channels": channels} if channels else {})


def as_text(image: ImageData) -> str:
    return json.dumps(private_metadata_of(image))


def attached(metadata: ImageMetadata, text: Any) -> ImageMetadata:
    """Return the metadata with the JSON of a tag among its extras, for `restored` to apply."""
    with contextlib.suppress(TypeError, ValueError, RecursionError):
        return metadata.with_extra(KEY, json.loads(text))
    return metadata


def restored(image: ImageData) -> ImageData:
    """Take the private metadata out of an image's extras, and apply it if it still fits."""
    extras = dict(image.metadata.extras)
    private = extras.pop(KEY, None)
    image = image.described(extras=extras)
    if private:
        with contextlib.suppress(KeyError, TypeError, ValueError, AttributeError):
            return _restored(image, private)
    return image


def _restored(image: ImageData, noted: Mapping[str, Any]) -> ImageData:
    """Raise ValueError if the private metadata no longer describes this image."""
    letters, stated = noted["axes"], image.metadata
    if "shape" not in noted:
        return _restored_from_first_release(image, letters, noted["opacity"] is True)
    if "S" in letters and any(channel.name for channel in stated.channels):
        raise ValueError("another program has turned its colours into named channels")
    is_rgb_photo = stated.storage.kind == "photo" and image.size("S") == 3
    if is_rgb_photo and "S" not in letters and np.ptp(image.data, axis=-1).max() <= 1:
        image = image.mapped(lambda level: level[..., 0], axes=stated.axes[:2])  # WebP has no grey
    from_layer, meaning = noted["from_layer"] is True, Meaning(noted["meaning"])
    result = _retyped(_arranged(image, letters, noted["shape"]), np.dtype(noted["dtype"]), meaning)
    axes, matrix = [], noted["to_world"]
    standard_axes = result.metadata.measured().axes
    for letter, fields, standard in zip(letters, noted["calibration"], standard_axes, strict=True):
        axis = Axis(letter, *fields)
        if (edited := _as_edited(axis, standard, stated.storage.kind)) is not None:
            axis, matrix = edited, None
        elif not from_layer and standard.step:  # only a layer needs its own units back
            axis = axis.in_unit(standard.unit) or standard
        axes.append(dataclasses.replace(axis, letter=letter, label=standard.label or axis.label))
    is_explicit = stated.meaning in (Meaning.IDS, Meaning.CMYK, Meaning.LAB)
    restored = result.described(
        axes=tuple(axes),
        is_nominal=False,
        meaning=stated.meaning if is_explicit else meaning,
        opacity=stated.opacity or "straight" * bool(noted["opacity"]),
        channels=() if "S" in letters else _channels(stated.channels, noted.get("channels", ())),
        to_world=None if matrix is None else np.reshape(matrix, (len(matrix),) * 2).astype(float),
        from_layer=from_layer,
    )
    if stated.is_nominal and not from_layer and not restored.metadata.axis("X").step:
        dots = stated.dots_per_inch or (0, 0)
        return restored.described(restored.metadata.with_resolution(dots, "inch"))
    return restored


def _channels(stated: Sequence[Channel], noted: Sequence[Any]) -> Sequence[Channel]:
    """Fill in what the standard fields do not say of channels that were saved from layers."""
    result = []
    for own, fields in zip(stated or [Channel()] * len(noted), noted, strict=False):
        name, (red, green, blue), (low, high), display = fields
        colour, window = tuple(bytes([red, green, blue])), own.window or (float(low), float(high))
        # A colour that another program has set since replaces the colormap.
        display = dict(display) if own.colour in (None, colour) else {"gamma": display["gamma"]}
        name = own.name or (name and str(name))
        result.append(Channel(name, own.colour or colour, own.table, window, display))
    return result if len(result) >= len(stated) else stated


def _restored_from_first_release(image: ImageData, letters: str, has_opacity: bool) -> ImageData:
    """The first release recorded only the axes' letters and the opacity."""
    if image.metadata.storage.kind in ("imagej", "ome-tiff", "ome-zarr"):
        raise ValueError("the format names its own axes")
    is_rgb = "S" in letters and image.data.shape[-1] > 2
    named = image.relettered(letters)
    named.axes()
    return named.described(
        meaning=Meaning.RGB if is_rgb else Meaning.MEASUREMENTS, opacity="straight" * has_opacity
    )


def _as_edited(noted: Axis, standard: Axis, kind: str) -> Axis | None:
    """Return the axis as the standard fields have it, or None if they agree with `noted`."""
    same_unit = noted.in_unit(standard.unit)
    # OME-Zarr requires a scale, so 1 with no unit stands in for a unit that it lacks.
    if standard.step and (standard.step, standard.unit, kind) != (1, None, "ome-zarr"):
        step = (same_unit.step if same_unit else None) or 0
        tolerance = 1e-4
        if kind == "photo" and (inches := (standard.in_unit("inch") or standard).step):
            tolerance = 2e-3 + 0.02 * inches  # JPEG rounds to dots an inch, PNG to dots a metre
        # Most formats have no sign for a step. OME-TIFF's is in the positions of its planes.
        has_sign = kind == "ome-tiff" and standard.letter in "ZT" and standard.offset is not None
        is_same = math.isclose(abs(standard.step), abs(step), rel_tol=tolerance)
        if not is_same or (standard.step * step < 0 and (has_sign or standard.step < 0)):
            return dataclasses.replace(standard, label=noted.label)
    if standard.offset is None or same_unit is None:
        return None
    if abs(standard.offset - (same_unit.offset or 0)) <= 1e-3 * abs(same_unit.step or 1):
        return None
    return dataclasses.replace(same_unit, offset=standard.offset)


def _retyped(image: ImageData, dtype: DType, meaning: Meaning) -> ImageData:
    """Give back a dtype that the format lacks, unless another program has converted the values."""
    stored = image.data.dtype
    if stored.name == dtype.name:
        return image
    if image.metadata.storage.kind == "photo":
        is_binary = dtype.kind == "b" and np.isin(image.data, (0, 255)).all()
        is_wide = dtype.kind == "b" or meaning == Meaning.IDS
        fits = is_binary or (is_wide and (image.data.astype(dtype) == image.data).all())
    else:
        fits = stored.name in _SUBSTITUTES.get(dtype.name, ())
    return image.mapped(lambda level: level.astype(dtype)) if fits else image


def _arranged(image: ImageData, letters: str, shape: list[int]) -> ImageData:
    """Give back the order of the axes, and those of length one, which formats leave out."""
    stored = image.letters if "C" in letters else image.letters.replace("C", "S")
    if list(image.data.shape) == shape and all(
        own in ("Q", letter) for own, letter in zip(stored, letters, strict=True)
    ):
        return image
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
    kept = [axis for axis in order if axis is not None]
    unused = [axis for axis in range(len(stored)) if axis not in kept]
    key = (*(None if axis is None else slice(None) for axis in order), *[0] * len(unused))
    axes = tuple(Axis("Q") if axis is None else image.metadata.axes[axis] for axis in order)
    return image.mapped(lambda level: level.transpose(kept + unused)[key], axes=axes)
