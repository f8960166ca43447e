"""Find the images in a TIFF, and what their numbers mean."""

from __future__ import annotations

import dataclasses
import re
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from tifffile import EXTRASAMPLE, PHOTOMETRIC

from ....arrays.inputs import AnyArray
from ....core.errors import GeowarpError
from ....core.interpolation.dtypes import can_hold
from ....core.memory_limits import require_memory
from ....data import exif_orientation
from ....data.image import ImageData
from ....data.image_metadata import Channel, ImageMetadata, Meaning, Storage
from .. import geowarp_metadata
from ..series import Series, blank, guessed
from . import geotiff, imagej, vendors
from .pixels import levels_of

SIGNATURES = b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"
TEXT_TAGS = "TIFF's text tags"
_TEXTS = "DocumentName", "Make", "Model", "PageName", "DateTime", "Artist", "Copyright"
_UNCARRIED = {
    34665: "the EXIF",
    34853: "the GPS position",
    700: "the XMP",
    42112: "GDAL's metadata",
}
_UNITS = {2: "inch", 3: "centimeter", 4: "millimeter", 5: "micrometer"}
_ACCESSORIES = "thumbnail", "label", "macro", "map"
_OPACITY = {EXTRASAMPLE.UNASSALPHA: "straight", EXTRASAMPLE.ASSOCALPHA: "multiplied"}
_JPEG = 6, 7, 33003, 33005, 34712


def tiff_series(path: Path) -> list[Series]:
    with tifffile.TiffFile(path) as file:
        if file.is_ome:
            from . import ome  # noqa: PLC0415 - ome-types is slow to import

            ome.require_its_files(path, file.ome_metadata or "")
        found = file.series
        if not found:
            raise GeowarpError("It holds no image.")
        if _is_appended(found):
            return [Series("", partial(_read_appended, path))]
        return [_series(path, index, series) for index, series in enumerate(found)]


def _series(path: Path, index: int, series: Any) -> Series:
    name, is_ome = series.name or "", series.kind == "ome"
    # In these two kinds a user chooses the names, and "label" is as likely to be a mask.
    is_accessory = (
        index > 0 and name.lower() in _ACCESSORIES and series.kind not in ("ome", "shaped")
    )
    is_linked = is_ome and not any(page and page.parent is series.parent for page in series)
    return Series(name, partial(_read, path, index), is_accessory, is_linked)


def _is_appended(found: list[Any]) -> bool:
    """Return whether these are the like planes of one stack, each saved by itself."""
    kinds = {(s.kind, s.shape, s.dtype, len(s), s.keyframe.photometric, s.name) for s in found}
    return len(found) > 1 and len(kinds) == 1 and found[0].kind == "shaped" and len(found[0]) == 1


def _read_appended(path: Path, with_pixels: bool) -> ImageData:
    with tifffile.TiffFile(path) as file:
        first = file.series[0]
        require_memory((len(file.series), *first.shape), first.dtype)
        data = np.stack([series.asarray() for series in file.series])
        return _with_metadata(
            ImageData(data, ImageMetadata.lettered("Q" + _letters(first))), file, 0
        )


def _read(path: Path, index: int, with_pixels: bool) -> ImageData:
    with tifffile.TiffFile(path) as file:
        series = file.series[index]
        if series.kind != "imagej" and any(page is None for page in series):
            raise GeowarpError("Some of its planes are missing, and would be black.")
        levels = (
            levels_of(path, index, series) if with_pixels else [blank(series.shape, series.dtype)]
        )
        letters = _letters(series)
        is_plain = series.kind in ("shaped", "generic", "uniform")
        is_unnamed = (
            is_plain
            and set(letters) == set("QYX")
            and geowarp_metadata.TAG not in series.keyframe.tags
        )
        metadata = guessed(series.shape) if is_unnamed else ImageMetadata.lettered(letters)
        return _with_metadata(ImageData(levels[0], metadata, levels[1:]), file, index)


def _letters(series: Any) -> str:
    letters = "".join(letter if letter in "XYZTCS" else "Q" for letter in series.axes.upper())
    if letters.count("X") != 1 or letters.count("Y") != 1:
        raise GeowarpError(f"Its axes are {series.axes}, among which there is no plane.")
    return letters


def _with_metadata(image: ImageData, file: tifffile.TiffFile, index: int) -> ImageData:
    series = file.series[index]
    page = series.keyframe
    storage = Storage(
        tiled=page.is_tiled,
        compressed=page.compression != 1,
        planar=page.planarconfig == 2 and page.samplesperpixel > 1 and series.kind != "shaped",
        levels=len(series.levels),
    )
    is_array = series.kind == "shaped" and '"axes"' not in (page.shaped_description or "")
    image = _with_meaning(image.described(storage=storage), page, series.kind, is_array)
    metadata = _with_tags(image.metadata, page, series.dtype)
    if series.kind == "ome":
        from . import ome  # noqa: PLC0415

        return ome.with_metadata(image.described(metadata), file, index)
    if file.is_imagej:
        return imagej.with_metadata(image.described(metadata), file.imagej_metadata or {}, page)
    if vendors.FLAGS & file.flags:
        return vendors.with_metadata(image.described(metadata), file, index)
    if series.kind != "shaped" and page.description:
        metadata = metadata.dropping("the description")
    return image.described(metadata)


def _with_meaning(image: ImageData, page: Any, kind: str, is_array: bool) -> ImageData:
    photometric, samples = page.photometric, image.size("S")
    if page.colormap is not None:
        is_palette = photometric == PHOTOMETRIC.PALETTE and kind not in ("ome", "imagej", "lsm")
        channels = [Channel().with_table(page.colormap.T)] * image.size("C")
        image = image.described(channels=channels)
        if is_palette and "C" not in image.letters:
            return image.described(meaning=Meaning.PALETTE)
    if photometric == PHOTOMETRIC.YCBCR and page.compression not in _JPEG:  # those decode to RGB
        raise GeowarpError("Its colours are uncompressed YCbCr. Save it as RGB.")
    if photometric in (PHOTOMETRIC.CFA, PHOTOMETRIC.ITULAB, PHOTOMETRIC.LOGL, PHOTOMETRIC.LOGLUV):
        raise GeowarpError(
            f"Its colours are {photometric.name}, which cannot be blended. Save it as RGB."
        )
    if photometric == PHOTOMETRIC.MINISWHITE:
        image = image.described(inverted=True)
    elif page.bitspersample in (2, 4) and photometric == PHOTOMETRIC.MINISBLACK:
        image = image.described(channels=[Channel(window=(0, 2**page.bitspersample - 1))])
    if "S" not in image.letters or page.samplesperpixel == 1:
        return image
    # tifffile saves any array of three or four planes as RGB, unless it is told otherwise.
    is_planar_array = is_array and not image.letters.endswith("S")
    if (
        is_planar_array
        and photometric == PHOTOMETRIC.RGB
        and (samples > 3 or page.bitspersample != 8)
    ):
        doubt = (
            f"Its {samples} planes are marked as colours, which tifffile does to any such array, "
            f"so each is taken as a channel. If they are colours, pass --axes {image.letters}."
        )
        storage = dataclasses.replace(image.metadata.storage, marked_rgb=True)
        split = image.relettered(image.letters.replace("S", "C"))
        return split.described(doubts=(doubt,), storage=storage)
    opacity = _OPACITY.get(page.extrasamples[-1], "") if page.extrasamples else ""
    image = image.described(opacity=opacity)
    if photometric in (PHOTOMETRIC.CIELAB, PHOTOMETRIC.ICCLAB):
        return image.ending_in("S").mapped(partial(_signed_lab, photometric), meaning=Meaning.LAB)
    if photometric == PHOTOMETRIC.SEPARATED:
        return image.described(meaning=Meaning.CMYK)
    if photometric in (PHOTOMETRIC.RGB, PHOTOMETRIC.YCBCR, PHOTOMETRIC.LINEAR_RAW):
        return image.described(meaning=Meaning.RGB)
    if opacity or "C" in image.letters:
        return image
    return image.relettered(image.letters.replace("S", "C"))


def _signed_lab(photometric: int, level: AnyArray) -> AnyArray:
    """Return L, a and b in a type that holds them all: only a and b have a sign."""
    if level.dtype.kind == "f":
        return level
    size, half = level.dtype.itemsize, 2 ** (8 * level.dtype.itemsize - 1)
    values = level.astype(f"u{size}").astype(f"i{2 * size}")
    halves = np.array(
        [half * (sample in (1, 2)) for sample in range(level.shape[-1])], values.dtype
    )
    return (values ^ halves if photometric == PHOTOMETRIC.CIELAB else values) - halves


def _with_no_data(metadata: ImageMetadata, text: str, dtype: Any) -> ImageMetadata:
    # Windows' C library spells infinity 1.#INF, and NaN 1.#QNAN or 1.#IND.
    spelled = re.sub(r"1\.#(q?nan|ind)\d*", "nan", text.lower().replace(",", "."))
    try:
        value = float(re.sub(r"1\.#inf\d*", "inf", spelled))
    except ValueError:
        return metadata.dropping(f"the no-data value {text!r}") if text else metadata
    if dtype.kind == "f" and not can_hold(dtype, value):
        # In decimals, the type's lowest value is often a hair too low.
        value = float(np.sign(value) * np.finfo(dtype).max)
    return metadata.changed(no_data=value) if can_hold(dtype, value) else metadata


def _with_tags(metadata: ImageMetadata, page: Any, dtype: Any) -> ImageMetadata:
    tags = page.tags
    # With no unit and a resolution of one, a writer has only filled in what TIFF requires.
    is_stated = "XResolution" in tags and ("ResolutionUnit" in tags or page.resolution != (1, 1))
    if is_stated and (unit := _UNITS.get(page.resolutionunit)):
        metadata = metadata.with_resolution(page.resolution, unit)
    if 42113 in tags:
        metadata = _with_no_data(metadata, str(tags.valueof(42113)), dtype)
    metadata = metadata.changed(
        profile=page.iccprofile,
        orientation=exif_orientation.orientation_of(tags.valueof(274)),
    )
    texts = {tags[name].code: tags[name].value for name in _TEXTS if tags.valueof(name)}
    metadata = metadata.with_extra(TEXT_TAGS, texts)
    metadata = geowarp_metadata.attached(metadata, tags.valueof(geowarp_metadata.TAG))
    metadata = metadata.dropping(*(words for code, words in _UNCARRIED.items() if code in tags))
    return geotiff.with_metadata(metadata, tags)
