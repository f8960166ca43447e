"""The axes, calibration and display settings of ImageJ's TIFFs."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from ....data.image import ImageData
from ....data.image_metadata import Channel
from ....units import symbol, unit_named
from .imagej_values import VALUE_UNIT

DETAILS, SLICE_LABELS = "ImageJ's info", "ImageJ's slice labels"
# The keys that we interpret. Any others are passed on as they are.
_KNOWN_KEYS = {
    *("ImageJ", "images", "channels", "slices", "frames", "hyperstack", "mode", "loop", "axes"),
    *("unit", "yunit", "zunit", "tunit", "spacing", "finterval", "xorigin", "yorigin", "zorigin"),
    *("min", "max", "Ranges", "LUTs", "Labels", "ROI", "Overlays"),
}


def with_metadata(image: ImageData, details: Mapping[str, Any], page: Any) -> ImageData:
    if image.letters.startswith("QYX") and details.keys() & {"unit", "spacing"}:
        image = image.relettered("Z" + image.letters[1:])  # to ImageJ, any other stack is slices
    metadata, unit = image.metadata, details.get("unit")
    if unit is not None:
        metadata = metadata.changed(is_nominal=True).measured()  # it outranks TIFF's own unit
        if unit_named(unit) or page.resolution != (1, 1):
            metadata = metadata.with_resolution(page.resolution, unit_named(unit))
            metadata = metadata.with_axis("Y", unit=unit_named(details.get("yunit", unit)))
        metadata = metadata.changed(is_nominal=False)
    depth_unit = unit_named(details.get("zunit", unit))
    # ImageJ leaves out a spacing of 1, and ignores its sign.
    if step := abs(_number(details.get("spacing"))) or float(bool(depth_unit)):
        metadata = metadata.with_axis("Z", step=step, unit=depth_unit)
    if step := abs(_number(details.get("finterval"))):
        metadata = metadata.with_axis("T", step=step, unit=unit_named(details.get("tunit", "s")))
    for letter in "XYZ":
        if origin := _number(details.get(f"{letter.lower()}origin")):
            offset = -origin * (metadata.axis(letter).step or 1)
            metadata = metadata.with_axis(letter, offset=offset)
    rest = {k: v for k, v in details.items() if k not in _KNOWN_KEYS}
    values = {
        k: rest.pop(k) for k in list(rest) if k in ("cf", "vunit", "zeroclip") or k[1:].isdecimal()
    }
    metadata = metadata.with_extra(DETAILS, rest).with_extra(VALUE_UNIT, values)
    channels = _channels(image, details)
    if not any(channel.name for channel in channels):
        metadata = metadata.with_extra(SLICE_LABELS, details.get("Labels"))
    if {"ROI", "Overlays"} & details.keys():
        metadata = metadata.dropping("ImageJ's selections and overlays")
    storage = dataclasses.replace(metadata.storage, kind="imagej", mode=details.get("mode"))
    return image.described(metadata, channels=channels, storage=storage)


def can_hold(image: ImageData) -> bool:
    is_plain = image.data.dtype.char in "BHhf" and "Q" not in image.letters
    return is_plain and ("S" not in image.letters or image.data.dtype == np.uint8)


def arguments_for(image: ImageData) -> dict[str, Any]:
    """Return tifffile's arguments, for an image whose axes are in ImageJ's order."""
    metadata = image.metadata
    details: dict[str, Any] = {"axes": image.letters}
    for words in DETAILS, VALUE_UNIT:
        details |= metadata.extras.get(words, {})
    details |= _calibration(image) | _display(image)
    if metadata.storage.mode:
        details["mode"] = metadata.storage.mode
    if labels := metadata.extras.get(SLICE_LABELS):
        details["Labels"] = labels
    escaped = {
        k: _ascii(v) if isinstance(v, str) and k[0].islower() else v for k, v in details.items()
    }
    down, across = image.calibration()
    arguments: dict[str, Any] = {"imagej": True, "metadata": escaped}
    if down.step and across.step:
        arguments.update(
            resolution=(1 / abs(across.step), 1 / abs(down.step)), resolutionunit="none"
        )
    return arguments


def _calibration(image: ImageData) -> dict[str, Any]:
    metadata, details = image.metadata, dict[str, Any]()
    down, across = image.calibration()
    depth, time = metadata.axis("Z"), metadata.axis("T")
    # Most readers take the step to be in the unit of the plane.
    depth = depth.in_unit(across.unit) or depth
    for key, axis in ("unit", across), ("yunit", down), ("zunit", depth):
        if axis.step and (axis is across or axis.unit != across.unit):
            details[key] = "um" if axis.unit == "micrometer" else _spelled(axis.unit)
    if depth.step:
        details["spacing"] = abs(depth.step)
    elif "Z" in image.letters and "unit" in details:
        details["zunit"] = "pixel"  # or it would be read as a step of one unit
    if time.step:
        details.update(
            finterval=abs(time.step), tunit="sec" if time.unit == "second" else _spelled(time.unit)
        )
    for axis in depth, down, across:
        if axis.offset:
            details[f"{axis.letter.lower()}origin"] = -axis.offset / abs(axis.step or 1)
    return details


def _display(image: ImageData) -> dict[str, Any]:
    channels, details = image.metadata.channels, dict[str, Any]()
    if channels and channels[0].window:
        details["min"], details["max"] = channels[0].window
    if len(channels) < 2:
        return details
    if all(channel.window for channel in channels):
        details["Ranges"] = tuple(end for channel in channels for end in channel.window or ())
    if all(channel.table is not None and len(channel.table) == 256 for channel in channels):
        details["LUTs"] = [
            (np.asarray(channel.table).T >> 8).astype(np.uint8) for channel in channels
        ]
    if all(channel.name for channel in channels):
        details["Labels"] = [channel.name for channel in channels] * (
            image.size("Z") * image.size("T")
        )
    return details


def _channels(image: ImageData, details: Mapping[str, Any]) -> list[Channel]:
    count = image.size("C")
    if "S" in image.letters:
        return []
    tables = np.reshape(details.get("LUTs", ()), (-1, 3, 256))
    windows = np.reshape(details.get("Ranges", ()), (-1, 2)).tolist()
    if not windows and "min" in details and "max" in details and count == 1:
        windows = [[_number(details["min"]), _number(details["max"])]]
    labels = details.get("Labels", ())
    are_names = (
        count > 1
        and len(labels) >= count
        and list(labels) == list(labels[:count]) * (len(labels) // count)
    )
    channels = []
    for index, old in enumerate(image.metadata.channels or [Channel()] * count):
        window = (windows[index][0], windows[index][1]) if index < len(windows) else None
        channel = dataclasses.replace(old, name=labels[index] if are_names else None, window=window)
        channels.append(channel.with_table(tables[index].T if index < len(tables) else None))
    return channels if any(c.name or c.window or c.table is not None for c in channels) else []


def _spelled(unit: str | None) -> str:
    return {None: "pixel", "inch": "inch"}.get(unit) or symbol(unit or "")


def _ascii(text: str) -> str:
    """Escape as ImageJ does, since a TIFF's description is ASCII."""
    return "".join(c if c.isascii() else f"\\u{ord(c):04X}" for c in text)


def _number(value: Any) -> float:
    return float(value) if isinstance(value, int | float) and np.isfinite(value) else 0.0
