"""OME-Zarr's metadata, by way of yaozarrs. Versions up to 0.6 are read, and 0.4 or 0.5 written."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pydantic
from yaozarrs import v04

from ....arrays.inputs import letter_for
from ....core.errors import GeowarpError
from ....core.interpolation.dtypes import limits
from ....data.image import ImageData
from ....data.image_metadata import LABEL_DETAILS, Axis, Channel, ImageMetadata, Meaning, Storage
from ....units import factor_between, tidy, unit_named
from .coordinate_systems import as_version_05

_TYPES = {"T": "time", "C": "channel", "Z": "space", "Y": "space", "X": "space"}
_UNITS = "meter", "centimeter", "millimeter", "micrometer", "nanometer", "angstrom", "picometer"
_TIME_UNITS = "day", "hour", "minute", "second", "millisecond", "microsecond", "nanosecond"
_DATASETS = pydantic.TypeAdapter(list[v04.Dataset])
_COLOURS = [(255, 0, 0), (0, 255, 0), (0, 0, 255), (255, 255, 255)]


def level_paths(attributes: Mapping[str, Any]) -> list[str]:
    return [dataset["path"] for dataset in attributes["multiscales"][0]["datasets"]]


def metadata_in(
    attributes: Mapping[str, Any], shape: tuple[int, ...], is_mask: bool
) -> ImageMetadata:
    multiscale = attributes["multiscales"][0]
    version = str(attributes.get("version") or multiscale.get("version") or "0.4")
    if not re.match(r"0\.[1-6]\b", version):
        raise GeowarpError(f"It is OME-Zarr {version}, and GeoWarp reads up to 0.6.")
    multiscale = as_version_05(multiscale)
    # Before 0.4 an axis was only a name, and before 0.3 there were always these five.
    stated = [
        a if isinstance(a, Mapping) else {"name": a}
        for a in multiscale.get("axes", "tczyx"[-len(shape) :])
    ]
    if len(stated) != len(shape):
        raise GeowarpError(
            f"Its metadata names {len(stated)} axes, and its array has {len(shape)}."
        )
    steps, offsets = _placement(multiscale, len(shape))
    axes, is_placed = [], any(a.get("unit") for a in stated) or (steps != 1).any() or offsets.any()
    for letter, axis, step, offset in zip(_letters(stated), stated, steps, offsets, strict=True):
        unit, name = unit_named(axis.get("unit")), str(axis["name"])
        has_step = letter != "C" and (
            unit or step != 1 or (letter in "YX" and (steps[-2:] != 1).any())
        )
        label = None if name.upper() == letter else name
        axes.append(
            Axis(
                letter,
                tidy(step) if has_step else None,
                unit,
                float(offset) if is_placed and letter != "C" else None,
                label,
            )
        )
    metadata = ImageMetadata(
        tuple(axes),
        Meaning.IDS if is_mask or "image-label" in attributes else Meaning.MEASUREMENTS,
        name=str(multiscale.get("name") or "").strip("/"),
        storage=Storage("ome-zarr", levels=len(multiscale["datasets"])),
    )
    details = {
        k: v for k, v in attributes.get("image-label", {}).items() if k in ("colors", "properties")
    }
    count = shape[metadata.letters.index("C")] if "C" in metadata.letters else 1
    shown = attributes.get("omero", {}).get("channels", ())
    channels = list(map(_channel, shown))
    return metadata.with_extra(LABEL_DETAILS, details).changed(
        channels=channels * (len(channels) == count),
        inverted=len(shown) == count and all(k.get("inverted") is True for k in shown),
    )


def attributes_for(image: ImageData, levels: Sequence[Any]) -> dict[str, Any]:
    """Return the attributes of a group whose arrays are these levels, with axes in OME's order."""
    metadata = image.metadata
    axes = [_in_ome_unit(axis) for axis in metadata.axes]
    steps, offsets = (
        np.array([getattr(a, name) or default for a in axes], float)
        for name, default in (("step", 1), ("offset", 0))
    )
    datasets = []
    for index, level in enumerate(levels):
        # Each level covers the same area, so its first pixel's centre lies further in.
        scale = steps * np.divide(levels[0].shape, level.shape)
        transforms: list[Any] = [v04.ScaleTransformation(scale=scale.tolist())]
        if (translation := offsets + (scale - steps) / 2).any():
            transforms.append(v04.TranslationTransformation(translation=translation.tolist()))
        datasets.append(v04.Dataset(path=str(index), coordinateTransformations=transforms))
    named: Any = [
        {"name": a.letter.lower(), "type": _TYPES[a.letter], "unit": a.unit} for a in axes
    ]
    multiscale = v04.Multiscale(name=metadata.name or None, axes=named, datasets=datasets)
    attributes: dict[str, Any] = {
        "multiscales": [multiscale.model_dump(exclude_none=True) | {"version": "0.4"}]
    }
    if metadata.meaning == Meaning.IDS:
        attributes["image-label"] = {"version": "0.4", **metadata.extras.get(LABEL_DETAILS, {})}
    elif shown := metadata.channels or [Channel()] * (metadata.inverted * image.size("C")):
        channels = [_channel_for(channel, levels[-1], image) for channel in shown]
        attributes["omero"] = v04.Omero(channels=channels, version="0.4").model_dump(
            exclude_none=True
        )
    return attributes


def in_version(attributes: dict[str, Any], version: str) -> dict[str, Any]:
    """Return the attributes of 0.4 in this version. 0.5 has them all under one key."""
    if version == "0.4":
        return attributes
    for part in *attributes.get("multiscales", ()), *attributes.values():
        if isinstance(part, dict):
            part.pop("version", None)
    return {"ome": {"version": version, **attributes}}


def reconciled(private: Any, stated: ImageMetadata, dtype: Any) -> dict[str, Any] | None:
    """Return our private metadata, corrected wherever the standard fields have changed since."""
    with contextlib.suppress(KeyError, TypeError, ValueError):
        letters, was_mask = private["axes"], private["meaning"] == Meaning.IDS
        colours = [channel.colour for channel in stated.channels if not channel.name]
        if sorted(letters.replace("S", "C")) != sorted(stated.letters) or (
            private["meaning"] == Meaning.RGB and colours != _COLOURS[: len(stated.channels)]
        ):
            return None
        result = {**private, "dtype": dtype.name, "calibration": []}
        if was_mask != (stated.meaning == Meaning.IDS):
            result["meaning"] = stated.meaning
        for letter, fields in zip(letters, private["calibration"], strict=True):
            step, unit, offset, label = fields
            written, now = _in_ome_unit(Axis(letter, step, unit, offset)), stated.axis(letter)
            before, after = ((axis.step or 1, axis.offset or 0) for axis in (written, now))
            if written.unit != now.unit or not np.allclose(before, after, rtol=1e-9, atol=0):
                step, unit, offset, result["to_world"] = now.step, now.unit, now.offset, None
            result["calibration"].append([step, unit, offset, now.label or label])
        return result
    return None


def with_samples_as_channels(image: ImageData) -> ImageData:
    if "S" not in image.letters:
        return image
    if "C" in image.letters:
        raise GeowarpError("OME-Zarr cannot hold colours within channels. Write an OME-TIFF.")
    is_rgb, dtype = image.metadata.meaning == Meaning.RGB, image.data.dtype
    window = (0, limits(dtype)[1] if dtype.kind in "iu" else 1)
    channels = [
        Channel(colour=colour, window=window) for colour in _COLOURS[: image.size("S") * is_rgb]
    ]
    return image.relettered(image.letters.replace("S", "C")).described(
        channels=channels * (len(channels) == image.size("S"))
    )


def _placement(multiscale: Mapping[str, Any], ndim: int) -> tuple[Any, Any]:
    """Return the first level's steps and offsets, after its own and the shared transformations."""
    steps, offsets = np.ones(ndim), np.zeros(ndim)
    parts = [
        part
        for part in (multiscale["datasets"][0], {"path": "0", **multiscale})
        if part.get("coordinateTransformations")
    ]
    try:
        datasets = _DATASETS.validate_python(parts)
    except pydantic.ValidationError as error:
        raise GeowarpError(
            f"Its scale or translation is damaged ({error.errors()[0]['msg']})."
        ) from None
    for transform in (k for dataset in datasets for k in dataset.coordinateTransformations):
        if isinstance(transform, v04.ScaleTransformation):
            steps, offsets = steps * transform.scale, offsets * transform.scale
        else:
            offsets = offsets + transform.translation
    if not (np.isfinite(steps + offsets).all() and steps.all()):
        raise GeowarpError(f"Its scale, {steps.tolist()}, is not a size for each axis.")
    return steps, offsets


def _letters(axes: Sequence[Mapping[str, Any]]) -> str:
    by_type = {"time": "T", "channel": "C"}
    letters = [
        by_type.get(axis.get("type", "")) or letter_for(axis["name"]) or "Q" for axis in axes
    ]
    if not all(letters.count(letter) == 1 for letter in "YX"):  # then by the order that OME advises
        spatial = [
            i
            for i, a in enumerate(axes)
            if a.get("type", "space") == "space" and letters[i] not in "TC"
        ]
        for index, letter in zip(reversed(spatial), "XYZ", strict=False):
            letters[index] = letter
    return "".join(k if k not in letters[index + 1 :] else "Q" for index, k in enumerate(letters))


def _channel(stated: Mapping[str, Any]) -> Channel:
    # Writers leave out parts that the specification requires, so this goes by what is there.
    text, window = str(stated.get("color", "")).lstrip("#"), stated.get("window") or {}
    colour = tuple(bytes.fromhex(text[:6])) if re.fullmatch("[0-9A-Fa-f]{6,8}", text) else None
    ends: Any = window.get("start"), window.get("end")
    is_range = all(isinstance(end, int | float) for end in ends) and ends[0] < ends[1]
    return Channel(stated.get("label") or None, colour, window=ends if is_range else None)


def _channel_for(channel: Channel, coarsest: Any, image: ImageData) -> Any:
    dtype = image.data.dtype
    window = channel.window
    if window is None:  # OME requires one
        sample = np.asarray(coarsest[tuple(slice(None, None, n // 64 + 1) for n in coarsest.shape)])
        finite = np.abs(sample) if dtype.kind == "c" else sample[np.isfinite(sample)].astype(float)
        window = float(finite.min(initial=0)), float(finite.max(initial=1))
    low, high = limits(dtype) if dtype.kind in "iu" else window
    return v04.OmeroChannel(
        label=channel.name,
        color=bytes(channel.colour or _COLOURS[-1]).hex(),
        window=v04.OmeroWindow(start=window[0], end=window[1], min=low, max=high),
        active=True,
        inverted=image.metadata.inverted or None,
    )


def _in_ome_unit(axis: Axis) -> Axis:
    """Return an axis in a unit that OME has for its kind, or else with no calibration."""
    base = "second" if axis.letter == "T" else "micrometer"
    if axis.letter != "C" and (axis.unit is None or factor_between(axis.unit, base)):
        return axis if axis.unit in (None, *_UNITS, *_TIME_UNITS) else axis.in_unit(base) or axis
    return Axis(axis.letter)
