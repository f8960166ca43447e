"""TIFF, with ImageJ's and OME's axes and pixel sizes."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from tifffile import EXTRASAMPLE, PHOTOMETRIC

from ...core import progress
from ...core.engine.dtypes import limits
from ...core.errors import GeowarpError
from ...core.limits import fits_memory, require_memory
from . import ome
from .picture import Picture

_UNITS = {2: "inch", 3: "cm", 4: "mm", 5: "um"}
# tifffile works these out again from the data. Overlays would be in the wrong place.
_IMAGEJ_LEFT_BEHIND = {"ImageJ", "images", "channels", "slices", "frames", "hyperstack"}
_IMAGEJ_LEFT_BEHIND |= {"ROI", "Overlays", "xorigin", "yorigin", "yunit"}


def read_tiff(path: Path, is_mask: bool) -> Picture:
    with tifffile.TiffFile(path) as file:
        series = file.series[0]
        page = series.keyframe
        if len(file.series) > 1:
            progress.notify(f"Only the first of its {len(file.series)} images is used.")
        if series.dataoffset is not None and not fits_memory(series.shape, series.dtype):
            data: Any = tifffile.memmap(path, series=0, mode="r")
        else:
            require_memory(series.shape, series.dtype)
            data = series.asarray()
        letters = series.axes
        if "S" in letters:
            data, letters = (
                np.moveaxis(data, letters.index("S"), -1),
                letters.replace("S", "") + "S",
            )
        is_unnamed = set(letters) == set("QYX")
        picture = Picture.unnamed(data) if is_unnamed else Picture(data, letters)
        picture = _with_colours(picture.changed(profile=page.iccprofile), file, page, is_mask)
        return _with_calibration(picture, file, page).upright(page.tags.valueof(274, 1))


def _with_colours(picture: Picture, file: tifffile.TiffFile, page: Any, is_mask: bool) -> Picture:
    data, kind = picture.data, page.photometric
    extras: dict[str, Any] = {"tiff": {"extrasamples": page.extrasamples or None}}
    if kind == PHOTOMETRIC.PALETTE and file.is_imagej:  # there it is only a display setting
        extras["colormap"] = page.colormap
    elif kind == PHOTOMETRIC.PALETTE:
        palette = page.colormap.T
        is_deep = palette.max() > 255 and (palette % 257).any() and (palette % 256).any()
        shallow = (palette >> 8 * int(palette.max() > 255)).astype(np.uint8)
        if is_mask:
            return picture.changed(palette=shallow)
        colours = (palette if is_deep else shallow).take(data, axis=0)
        return picture.changed(data=colours, letters=picture.letters + "S")
    elif kind == PHOTOMETRIC.MINISWHITE and data.dtype.kind in "bu" and not file.is_imagej:
        top = min(2**page.bitspersample - 1, limits(data.dtype)[1])
        data = ~data if data.dtype.kind == "b" else top - data
    elif kind == PHOTOMETRIC.YCBCR and page.compression not in (6, 7):  # JPEG decodes to RGB
        raise GeowarpError("Its colours are uncompressed YCbCr. Save it as RGB.")
    elif kind in (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.SEPARATED, PHOTOMETRIC.CIELAB):
        extras["tiff"]["photometric"], extras["is_lab"] = kind, kind == PHOTOMETRIC.CIELAB
    last = page.extrasamples[-1] if page.extrasamples else None
    # Associated opacity is multiplied in already, and is resampled like any channel.
    return picture.changed(data=data, has_opacity=last == EXTRASAMPLE.UNASSALPHA, extras=extras)


def _with_calibration(picture: Picture, file: tifffile.TiffFile, page: Any) -> Picture:
    extras, (across, down) = dict(picture.extras), page.resolution
    unit = _UNITS.get(page.resolutionunit) if "XResolution" in page.tags else None
    if file.is_ome:
        picture = ome.described(picture, file.ome_metadata or "")
        if picture.spacing:
            return picture
        extras = dict(picture.extras)
    elif file.is_imagej:
        details = file.imagej_metadata or {}
        extras["imagej"] = {k: v for k, v in details.items() if k not in _IMAGEJ_LEFT_BEHIND}
        unit = details.get("unit", unit)
    if unit and across > 0 and down > 0:
        picture = picture.changed(spacing=(1 / down, 1 / across), unit=unit)
    return picture.changed(extras=extras)


def write_tiff(path: Path, picture: Picture) -> None:
    data, extras = picture.in_memory(), picture.extras
    channels = data.shape[-1] if picture.letters.endswith("S") else 1
    arguments: dict[str, Any] = {
        "photometric": "rgb" if channels - picture.has_opacity >= 3 else "minisblack",
        "planarconfig": "contig" if channels > 1 else None,
        "extrasamples": ["unassalpha"] if picture.has_opacity else None,
        "iccprofile": picture.profile,
        "metadata": {"axes": picture.letters},
        **extras.get("tiff", {}),
    }
    if "ome" in extras or path.name.lower().endswith((".ome.tif", ".ome.tiff")):
        arguments.update(ome=True, metadata=ome.metadata_for(picture))
    elif "imagej" in extras and data.dtype.char in "BHhf":
        arguments.update(imagej=True, colormap=extras.get("colormap"))
        arguments["photometric"] = None if "colormap" in extras else arguments["photometric"]
        arguments["metadata"] |= extras["imagej"] | ({"unit": picture.unit} if picture.unit else {})
    elif picture.palette is not None and data.dtype == np.uint8:
        colours = picture.palette[:256, :3].T * np.uint16(257)
        colormap = np.pad(colours, ((0, 0), (0, 256 - colours.shape[1])))
        arguments.update(photometric="palette", colormap=colormap)
    if picture.spacing and arguments.get("imagej"):
        arguments["resolution"] = 1 / picture.spacing[1], 1 / picture.spacing[0]
    elif (dots := picture.dots_per_inch) and max(dots) < 2**32:
        arguments.update(resolution=dots, resolutionunit="inch")
    tifffile.imwrite(path, data, **arguments)
