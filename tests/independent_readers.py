"""What other programs see in an image file: tifffile with ome-types, ome-zarr-py, or Pillow."""

from dataclasses import dataclass, field

import numpy as np
import PIL.Image
import pillow_heif
import tifffile
import zarr
from ome_zarr.io import parse_url
from ome_zarr.reader import Reader
from other_programs import ome_pixels

SYMBOLS = {
    "micrometer": "µm",
    "nanometer": "nm",
    "millimeter": "mm",
    "second": "s",
    "minute": "min",
    None: "pixel",
}
_SI = {"µm": 1e-6, "um": 1e-6, "micron": 1e-6, "nm": 1e-9, "mm": 1e-3, "inch": 0.0254, "cm": 0.01}
_SI |= {"s": 1, "sec": 1, "min": 60}
_OME_FIELDS = {k: (f"physical_size_{k.lower()}", f"position_{k.lower()}") for k in "ZYX"}
_OME_FIELDS["T"] = "time_increment", "delta_t"


@dataclass
class Contents:
    pixels: np.ndarray
    letters: str
    """Of T, C, Z, Y, X and S for colour, with Q for an axis that has no name."""
    steps: dict = field(default_factory=dict)
    """By letter, what `in_si` gives. A step is negative if its axis runs backwards."""
    offsets: dict = field(default_factory=dict)
    levels: int = 1
    channel_names: list = field(default_factory=list)
    channel_colours: list = field(default_factory=list)
    is_mask: bool = False


def in_si(value, unit):
    """Return a value in metres or seconds, and whether it has a unit at all."""
    factor = _SI.get(SYMBOLS.get(unit, unit))
    return value * (factor or 1), factor is not None


def contents_of(path):
    if ".ome.zarr" in str(path):
        return _of_ome_zarr(path)
    if path.suffix == ".zarr":
        array = zarr.open_array(path, mode="r")
        names = array.metadata.dimension_names
        return Contents(array[:], "".join((name or "q").upper() for name in names))
    return _of_tiff(path) if path.suffix == ".tif" else _of_photograph(path)


def _of_ome_zarr(path):
    location = parse_url(str(path))
    node = next(node for node in Reader(location)() if node.data and node.zarr == location)
    axes, (scale, *moves) = node.metadata["axes"], node.metadata["coordinateTransformations"][0]
    letters = "".join(axis["name"].upper() for axis in axes)
    found = Contents(np.asarray(node.data[0]), letters, levels=len(node.data))
    for index, (letter, axis) in enumerate(zip(letters, axes, strict=True)):
        found.steps[letter] = in_si(scale["scale"][index], axis.get("unit"))
        if moves:
            found.offsets[letter] = in_si(moves[0]["translation"][index], axis.get("unit"))
    channels = location.root_attrs.get("omero", {}).get("channels", [])
    found.channel_names = [channel.get("label") for channel in channels]
    found.channel_colours = [tuple(bytes.fromhex(channel["color"])) for channel in channels]
    found.is_mask = "image-label" in location.root_attrs
    return found


def _of_tiff(path):
    with tifffile.TiffFile(path) as file:
        (series,), page, imagej = file.series, file.pages.first, file.imagej_metadata
        found = Contents(series.asarray(), series.axes, levels=len(series.levels))
        if file.is_ome:
            return _with_ome(found, ome_pixels(path))
        unit = {2: "inch", 3: "cm"}.get(page.resolutionunit)
    if imagej:
        unit = imagej.get("unit", "").replace("\\u00B5", "µ")
        found.channel_names = imagej.get("Labels", [])[: imagej.get("channels", 1)]
        found.channel_colours = [tuple(table[:, -1]) for table in imagej.get("LUTs", ())]
        found.steps["Z"] = in_si(imagej.get("spacing", 1), imagej.get("zunit", unit))
        if "finterval" in imagej:
            found.steps["T"] = in_si(imagej["finterval"], imagej.get("tunit", "s"))
    for letter, resolution in zip("XY", page.resolution, strict=True):
        found.steps[letter] = in_si(
            1 / resolution, (imagej or {}).get(f"{letter.lower()}unit", unit)
        )
    for letter in "ZYX" if imagej else "":
        step, has_unit = found.steps[letter]
        found.offsets[letter] = -imagej.get(f"{letter.lower()}origin", 0) * step, has_unit
    return found


def _with_ome(found, pixels):
    for letter, (size, position) in _OME_FIELDS.items():
        places = [
            in_si(getattr(plane, position), getattr(plane, f"{position}_unit").value)
            for plane in sorted(pixels.planes, key=lambda plane: (plane.the_t, plane.the_z))
            if getattr(plane, position) is not None
        ]
        if places:
            found.offsets[letter] = places[0]
        if step := getattr(pixels, size):
            sign = -1 if places and places[-1] < places[0] else 1
            found.steps[letter] = in_si(sign * step, getattr(pixels, f"{size}_unit").value)
    found.channel_names = [channel.name for channel in pixels.channels]
    found.channel_colours = [channel.color.as_rgb_tuple()[:3] for channel in pixels.channels]
    return found


def _of_photograph(path):
    is_heic = path.suffix == ".heic"
    with pillow_heif.open_heif(path).to_pillow() if is_heic else PIL.Image.open(path) as photo:
        pixels, tags, dots = np.asarray(photo), photo.getexif(), photo.info.get("dpi")
    dots = (tags[282], tags[283]) if 282 in tags else dots
    dots = None if dots == (72, 72) else dots  # what Pillow gives where a file states none
    steps = {k: in_si(1 / float(n), "inch") for k, n in zip("XY", dots or (), strict=False)}
    return Contents(pixels, "YXS"[: pixels.ndim], steps)
