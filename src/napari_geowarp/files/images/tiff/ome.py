"""The OME-XML of an OME-TIFF, by way of ome-types."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import re
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import ome_types
from ome_types import model

from ....core import progress
from ....core.errors import GeowarpError
from ....data.image import ImageData
from ....data.image_metadata import PLANES, Channel, ImageMetadata
from ....units import unit_named
from .ome_modulo import TYPES, annotate, folds_of, page_order
from .ome_planes import in_ome_unit, planes_for, unit_symbol, with_planes

DETAILS = "OME's acquisition details"
_STEPS = {
    "X": "physical_size_x",
    "Y": "physical_size_y",
    "Z": "physical_size_z",
    "T": "time_increment",
}
_TYPES = {
    "bool": "bit",
    "float32": "float",
    "float64": "double",
    "complex64": "complex",
    "complex128": "double-complex",
}
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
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


def with_metadata(image: ImageData, file: Any, index: int) -> ImageData:
    ome, is_whole = _parsed(file.ome_metadata)
    series, metadata = file.series[index], image.metadata
    ome_image = [ome_image for ome_image in ome.images if ome_image.pixels.tiff_data_blocks][index]
    pixels = ome_image.pixels
    for letter, name in _STEPS.items():
        if step := getattr(pixels, name):
            unit = getattr(pixels, f"{name}_unit").value
            unit = None if unit == "reference frame" else unit_named(unit)
            metadata = metadata.with_axis(letter, step=step, unit=unit)
            metadata = metadata.changed(is_nominal=metadata.is_nominal and letter not in "XY")
    metadata = with_planes(metadata.measured(), pixels.planes, folds_of(ome, ome_image))
    labels = (TYPES.get(letter) for letter in series.axes)
    axes = (dataclasses.replace(a, label=k) for a, k in zip(metadata.axes, labels, strict=True))
    metadata = metadata.changed(axes=tuple(axes))
    has_unused_step = any(getattr(pixels, _STEPS[k]) for k in "ZT" if k not in image.letters)
    if has_unused_step or _has_details(ome, ome_image):
        metadata = metadata.with_extra(DETAILS, _with_only(ome, ome_image))
    metadata = metadata.dropping(*["OME's regions of interest"] * bool(ome_image.roi_refs))
    metadata = metadata.dropping(*[DETAILS] * (not is_whole))
    storage = dataclasses.replace(metadata.storage, kind="ome-tiff", planar=False)
    channels = _channels(image, series, pixels.channels)
    return image.described(metadata, name=ome_image.name or "", channels=channels, storage=storage)


def for_channels(metadata: ImageMetadata, indices: list[int]) -> ImageMetadata:
    """Return the acquisition details and planes of some of the channels, in this order."""
    extras = dict(metadata.extras)
    if DETAILS in extras:
        extras[DETAILS] = extras[DETAILS].model_copy(deep=True)
        pixels = extras[DETAILS].images[0].pixels
        is_whole = max(indices) < len(pixels.channels)
        pixels.channels = [
            pixels.channels[old].model_copy(update={"id": f"Channel:0:{new}"})
            for new, old in enumerate(indices * is_whole)
        ]
    if PLANES in extras:
        extras[PLANES] = [
            plane.model_copy(update={"the_c": new})
            for plane in extras[PLANES]
            for new, old in enumerate(indices)
            if plane.the_c == old
        ]
    return metadata.changed(extras={words: value for words, value in extras.items() if value})


def xml_for(image: ImageData) -> bytes:
    """Return the XML for an image whose named axes end in YX or YXS, a page for each plane."""
    metadata, samples = image.metadata, image.size("S")
    details = metadata.extras.get(DETAILS)
    ome = details.model_copy(deep=True) if details else model.OME()
    leading, folds = page_order(image, ome)
    sizes = {k: image.size(k) * (folds[k].size if k in folds else 1) for k in "XYZTC"}
    pixels = model.Pixels(
        id="Pixels:0",
        dimension_order="XY" + leading[::-1] + "".join(k for k in "CZT" if k not in leading),
        type=_TYPES.get(image.data.dtype.name, image.data.dtype.name),
        interleaved=samples > 1,
        channels=_channels_for(image, sizes["C"], ome.images[0].pixels.channels if details else []),
        tiff_data_blocks=[
            model.TiffData(ifd=0, plane_count=int(np.prod([sizes[k] for k in leading])))
        ],
        planes=planes_for(metadata, sizes, folds),
        **{f"size_{k.lower()}": size * (samples if k == "C" else 1) for k, size in sizes.items()},
    )
    for letter, name in _STEPS.items():
        if (axis := in_ome_unit(metadata.axis(letter))) and axis.step:
            setattr(pixels, name, abs(axis.step))
            setattr(pixels, f"{name}_unit", unit_symbol(axis.unit))
        elif details and letter not in image.letters:  # such as the thickness of one slice
            for field in {name, f"{name}_unit"} & ome.images[0].pixels.model_fields_set:
                setattr(pixels, field, getattr(ome.images[0].pixels, field))
    if details:
        ome.images[0].pixels = pixels
    else:
        ome.images = [model.Image(id="Image:0", pixels=pixels)]
    annotate(ome, folds)
    ome.images[0].name = _NOT_IN_XML.sub("", metadata.name) or None
    ome.creator = "napari-geowarp"
    xml: str = ome_types.to_xml(ome, indent=0)
    return f'<?xml version="1.0" encoding="UTF-8"?>{xml}'.encode()


@functools.lru_cache(maxsize=1)  # each series of a file asks
def _parsed(xml: str) -> tuple[Any, bool]:
    """Return the model, and whether it holds all. Many files break the schema somewhere."""
    with contextlib.suppress(Exception):  # its parser and its models raise many kinds
        return ome_types.from_xml(xml), True
    found = ElementTree.fromstring(xml).iterfind("{*}Image/{*}Pixels")
    return model.OME(images=[model.Image(pixels=_salvaged(pixels)) for pixels in found]), False


def _salvaged(element: ElementTree.Element) -> Any:
    """Return the calibration, channel names and planes of a Pixels element that is not valid."""
    fields = _fields(element, ("Size", "Physical", "Time"))
    steps = {name: float(fields.pop(name)) for name in _STEPS.values() if name in fields}
    pixels = model.Pixels(
        dimension_order="XYCZT",
        type="uint8",
        channels=[model.Channel(name=c.get("Name")) for c in element.iterfind("{*}Channel")],
        tiff_data_blocks=[model.TiffData()] * len(element.findall("{*}TiffData")),
        **fields,
    )
    with contextlib.suppress(ValueError):
        kept = "The", "Position", "DeltaT"
        pixels.planes = [model.Plane(**_fields(p, kept)) for p in element.iterfind("{*}Plane")]
    # A copy is not validated, so a negative step can stay, for an axis that runs backwards.
    return pixels.model_copy(update={k: step for k, step in steps.items() if np.isfinite(step)})


def _fields(element: ElementTree.Element, prefixes: tuple[str, ...]) -> dict[str, Any]:
    return {
        _snake(key): unit_symbol(unit_named(text)) if key.endswith("Unit") else text
        for key, text in element.items()
        if key.startswith(prefixes)
    }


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


def _with_only(ome: Any, ome_image: Any) -> Any:
    """Return the model with one image, and with nothing that refers to the others."""
    kept = "instruments", "experimenters", "experimenter_groups", "experiments"
    parts = {
        name: part for name in (*kept, "structured_annotations") if (part := getattr(ome, name))
    }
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


def _channels_for(image: ImageData, count: int, old: list[Any]) -> list[Any]:
    channels = (
        old if len(old) == count else [model.Channel(id=f"Channel:0:{i}") for i in range(count)]
    )
    described = image.metadata.channels or [Channel()]
    for index, channel in enumerate(channels):
        known = described[index * len(described) // count]  # there are more if an axis is folded in
        channel.samples_per_pixel = image.size("S")
        if known.name:
            channel.name = _NOT_IN_XML.sub("", known.name)
        if known.colour:
            channel.color = known.colour
    return channels
