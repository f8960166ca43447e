"""The OME-XML of an OME-TIFF, by way of ome-types."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import ome_types
from ome_types import model

from ....core import progress
from ....core.errors import GeowarpError
from ....units import factor_between, symbol, unit_named
from ..image import ImageData
from ..metadata import PLANES, Axis, Channel, ImageMetadata

DETAILS = "OME's acquisition details"
_STEPS = {
    "X": "physical_size_x",
    "Y": "physical_size_y",
    "Z": "physical_size_z",
    "T": "time_increment",
}
_OFFSETS = {"X": "position_x", "Y": "position_y", "Z": "position_z", "T": "delta_t"}
_TYPES = {
    "bool": "bit",
    "float32": "float",
    "float64": "double",
    "complex64": "complex",
    "complex128": "double-complex",
}
_OF_EVERY_CHANNEL = {"id", "name", "color", "samples_per_pixel", "light_path"}


def require_its_files(path: Path, xml: str) -> None:
    """Refuse a set of files that lacks one. tifffile would fill its planes with zeros."""
    root = ElementTree.fromstring(xml)
    names = {
        uuid.text: uuid.get("FileName", "") for uuid in root.iterfind(".//{*}TiffData/{*}UUID")
    }
    names.pop(root.get("UUID"), None)  # this file may have been renamed
    if root.get("UUID") is None and len(names) == 1:
        return
    for name in names.values():
        if not (path.parent / name).is_file():
            raise GeowarpError(f"Some of its planes are in {name}, which is missing.")
    if (binary := root.find("{*}BinaryOnly")) is not None:
        progress.notify(
            f"Its axes and calibration are in {binary.get('MetadataFile')}, and are not read."
        )


def described(image: ImageData, file: Any, index: int) -> ImageData:
    ome, is_whole = _parsed(file.ome_metadata)
    series, description = file.series[index], image.description
    ome_image = [ome_image for ome_image in ome.images if ome_image.pixels.tiff_data_blocks][index]
    pixels = ome_image.pixels
    for letter, name in _STEPS.items():
        if step := getattr(pixels, name):
            unit = getattr(pixels, f"{name}_unit").value
            unit = None if unit == "reference frame" else unit_named(unit)
            description = description.with_axis(letter, step=abs(step), unit=unit)
            description = description.changed(
                is_nominal=description.is_nominal and letter not in "XY"
            )
    description = _with_planes(description.measured(), pixels.planes)
    is_stepped_alone = any(getattr(pixels, _STEPS[k]) for k in "ZT" if k not in image.letters)
    if is_stepped_alone or _has_details(ome, ome_image):
        description = description.with_extra(DETAILS, _alone(ome, ome_image))
    description = description.dropping(*["OME's regions of interest"] * bool(ome_image.roi_refs))
    description = description.dropping(*[DETAILS] * (not is_whole))
    storage = dataclasses.replace(description.storage, kind="ome-tiff", planar=False)
    channels = _channels(image, series, pixels.channels)
    return image.described(
        description, name=ome_image.name or "", channels=channels, storage=storage
    )


def xml_for(image: ImageData) -> bytes:
    """Return the XML for an image whose named axes end in YX or YXS, a page for each plane."""
    description, samples = image.description, image.size("S")
    details = description.extras.get(DETAILS)
    ome = details.model_copy(deep=True) if details else model.OME()
    leading = image.letters.removesuffix("S")[:-2]
    sizes = {f"size_{letter.lower()}": image.size(letter) for letter in "XYZTC"}
    pixels = model.Pixels(
        id="Pixels:0",
        dimension_order="XY" + leading[::-1] + "".join(k for k in "CZT" if k not in leading),
        type=_TYPES.get(image.data.dtype.name, image.data.dtype.name),
        interleaved=samples > 1,
        channels=_channels_for(image, ome.images[0].pixels.channels if details else []),
        tiff_data_blocks=[
            model.TiffData(ifd=0, plane_count=int(np.prod([image.size(k) for k in leading])))
        ],
        planes=_planes_for(image),
        **sizes | {"size_c": sizes["size_c"] * samples},
    )
    for letter, name in _STEPS.items():
        if (axis := _in_omes_unit(description.axis(letter))) and axis.step:
            setattr(pixels, name, axis.step)
            setattr(pixels, f"{name}_unit", _symbol(axis.unit))
        elif details and letter not in image.letters:  # such as the thickness of one slice
            for field in {name, f"{name}_unit"} & ome.images[0].pixels.model_fields_set:
                setattr(pixels, field, getattr(ome.images[0].pixels, field))
    if details:
        ome.images[0].pixels = pixels
    else:
        ome.images = [model.Image(id="Image:0", pixels=pixels)]
    ome.images[0].name = "".join(c for c in description.name if c.isprintable()) or None
    ome.creator = "napari-geowarp"
    xml: str = ome_types.to_xml(ome, indent=0)
    return f'<?xml version="1.0" encoding="UTF-8"?>{xml}'.encode()


@functools.lru_cache(maxsize=1)  # each series of a file asks
def _parsed(xml: str) -> tuple[Any, bool]:
    """Return the model, and whether it holds all. Many files break the schema somewhere."""
    with contextlib.suppress(Exception):  # its parser and its models raise many kinds
        return ome_types.from_xml(xml), True
    images = []
    for pixels in ElementTree.fromstring(xml).iterfind("{*}Image/{*}Pixels"):
        fields = {
            _snake(key): text
            for key, text in pixels.items()
            if key.startswith(("Size", "Physical", "Time"))
        }
        fields = {k: v for k, v in fields.items() if k.endswith("unit") or float(v) > 0}
        fields |= {k: _symbol(unit_named(v)) for k, v in fields.items() if k.endswith("unit")}
        channels = [
            model.Channel(name=channel.get("Name")) for channel in pixels.iterfind("{*}Channel")
        ]
        blocks = [model.TiffData()] * len(pixels.findall("{*}TiffData"))
        images.append(
            model.Image(
                pixels=model.Pixels(
                    dimension_order="XYCZT",
                    type="uint8",
                    channels=channels,
                    tiff_data_blocks=blocks,
                    **fields,
                )
            )
        )
    return model.OME(images=images), False


def _symbol(unit: str | None) -> str:
    return symbol(unit) if unit else "pixel"


def _snake(name: str) -> str:
    return "".join(f"_{c.lower()}" if c.isupper() else c for c in name).lstrip("_")


def _has_details(ome: Any, ome_image: Any) -> bool:
    of_image = ome_image.model_fields_set - {"id", "name", "pixels", "roi_refs"}
    of_channels = {
        name for c in ome_image.pixels.channels for name in c.model_fields_set if getattr(c, name)
    }
    return bool(
        any(getattr(ome_image, name) for name in of_image)
        or of_channels - _OF_EVERY_CHANNEL
        or ome.structured_annotations
    )


def _alone(ome: Any, ome_image: Any) -> Any:
    """Return the model with one image, and with nothing that refers to the others."""
    kept = (
        "instruments",
        "experimenters",
        "experimenter_groups",
        "experiments",
        "structured_annotations",
    )
    parts = {name: getattr(ome, name) for name in kept if getattr(ome, name)}
    return model.OME.model_construct(
        images=[ome_image.model_copy(update={"roi_refs": []})], **parts
    )


def _channels(image: ImageData, series: Any, stated: list[Any]) -> list[Channel]:
    count, channels = image.size("C"), []
    if "S" in image.letters and count == 1:
        return []
    for index in range(count):
        channel = Channel()
        if len(stated) == count:
            has_colour = "color" in stated[index].model_fields_set
            colour = tuple(stated[index].color.as_rgb_tuple()[:3]) if has_colour else None
            channel = Channel(stated[index].name or None, colour)
        if series.keyframe.colormap is not None:  # Bio-Formats gives each channel's pages their own
            later = image.data.shape[image.letters.find("C") + 1 : -2] if count > 1 else ()
            table = series[index * int(np.prod(later))].aspage().colormap
            channel = channel.with_table(None if table is None else table.T)
        channels.append(channel)
    return channels if any(c.name or c.colour or c.table is not None for c in channels) else []


def _channels_for(image: ImageData, old: list[Any]) -> list[Any]:
    count = image.size("C")
    channels = (
        old if len(old) == count else [model.Channel(id=f"Channel:0:{i}") for i in range(count)]
    )
    for channel, known in zip(
        channels, image.description.channels or [Channel()] * count, strict=True
    ):
        channel.samples_per_pixel = image.size("S")
        if known.name:
            channel.name = "".join(c for c in known.name if c.isprintable())
        if known.colour:
            channel.color = known.colour
    return channels


def _with_planes(description: ImageMetadata, planes: list[Any]) -> ImageMetadata:
    """Take the first plane's place for the offsets, and keep the others' relative to it."""
    planes = sorted(
        (plane.model_copy() for plane in planes), key=lambda p: (p.the_t, p.the_z, p.the_c)
    )
    is_even = not any(plane.exposure_time or plane.annotation_refs for plane in planes)
    for letter, name in _OFFSETS.items():
        placed = [plane for plane in planes if getattr(plane, name) is not None]
        axis = description.axis(letter)
        factors = [
            factor_between(unit_named(getattr(p, f"{name}_unit").value), axis.unit) for p in placed
        ]
        if not placed:
            continue
        if not all(factors) or letter not in description.letters:
            is_even = False
            if letter in "XY":  # they cannot follow the image
                description = description.dropping("the plane positions")
                for plane in placed:
                    setattr(plane, name, None)
            continue
        values = np.array([getattr(plane, name) for plane in placed]) * factors
        indices = np.array([{"Z": p.the_z, "T": p.the_t}.get(letter, 0) for p in placed])
        offset = float(values[0] - indices[0] * (axis.step or 0))
        description = description.with_axis(letter, offset=offset)
        is_even &= np.allclose(values - offset, indices * (axis.step or 1))
        for plane, value in zip(placed, values, strict=True) if letter in "XY" else ():
            setattr(plane, name, value - offset)
            setattr(plane, f"{name}_unit", _symbol(axis.unit))
    return description if is_even else description.with_extra(PLANES, planes)


def _planes_for(image: ImageData) -> list[Any]:
    description = image.description
    planes = [plane.model_copy() for plane in description.extras.get(PLANES, ())]
    axes = [_in_omes_unit(description.axis(k)) for k in ("XY" if planes else "XYZT")]
    placed = [axis for axis in axes if axis and axis.offset is not None]
    if not planes and any(axis.offset for axis in placed):
        indices = np.ndindex(*(image.size(letter) for letter in "TZC"))
        planes = [model.Plane(the_t=t, the_z=z, the_c=c) for t, z, c in indices]
    for axis in placed:
        name = _OFFSETS[axis.letter]
        for plane in planes:
            own = factor_between(unit_named(getattr(plane, f"{name}_unit").value), axis.unit) or 0
            index = {"Z": plane.the_z, "T": plane.the_t}.get(axis.letter, 0)
            relative = (getattr(plane, name) or 0) * own + index * (axis.step or 1)
            setattr(plane, name, (axis.offset or 0) + relative)
            setattr(plane, f"{name}_unit", _symbol(axis.unit))
    return planes


def _in_omes_unit(axis: Axis) -> Axis | None:
    """Return the axis in a unit that OME has for it, if there is one."""
    if axis.letter == "T":
        is_known = axis.unit and symbol(axis.unit) in {unit.value for unit in model.UnitsTime}
        return axis if is_known else axis.in_unit("second")
    # Microscopy's programs expect micrometres where a scanner says inches or centimetres.
    is_known = axis.unit is None or symbol(axis.unit) in ("m", "mm", "µm", "nm", "Å", "pm")
    return axis if is_known else axis.in_unit("micrometer")
