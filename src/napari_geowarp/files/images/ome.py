"""The pixel sizes, steps and channels in an OME-TIFF's description."""

from __future__ import annotations

from typing import Any
from xml.etree import ElementTree

from ...core.errors import GeowarpError
from .picture import METRES, Picture

_STEPS = "PhysicalSizeZ", "TimeIncrement"
_OF_CHANNELS = "Name", "Color", "Fluor", "EmissionWavelength", "ExcitationWavelength"
_MICRON = "µm"


def described(picture: Picture, description: str) -> Picture:
    # tifffile.xml2dict would read a channel named 007 as the number 7.
    pixels = ElementTree.fromstring(description).findall("{*}Image/{*}Pixels")[0]
    channels = [_kept(channel, _OF_CHANNELS) for channel in pixels.findall("{*}Channel")]
    details = {**_kept(pixels, _STEPS), "Channel": channels}
    picture = picture.changed(extras={**picture.extras, "ome": details})
    if not (width := float(pixels.get("PhysicalSizeX", 0))) > 0:
        return picture
    unit, other = (pixels.get(f"PhysicalSize{axis}Unit", _MICRON) for axis in "XY")
    height = float(pixels.get("PhysicalSizeY", 0))
    if height and other != unit:
        if not {unit, other} <= METRES.keys():
            raise GeowarpError(f"Its pixels are measured in {unit} across but in {other} down.")
        height *= METRES[other] / METRES[unit]
    return picture.changed(spacing=(height or width, width), unit=unit)


def _kept(element: ElementTree.Element, names: tuple[str, ...]) -> dict[str, str]:
    return {key: text for key, text in element.items() if key.removesuffix("Unit") in names}


def metadata_for(picture: Picture) -> dict[str, Any]:
    """Return what tifffile makes the description from."""
    details = {"axes": _named(picture.letters), **picture.extras.get("ome", {})}
    sizes = dict(zip("YX", picture.spacing or (), strict=False))
    imagej, unit = picture.extras.get("imagej", {}), picture.unit
    if sizes and "spacing" in imagej and "zunit" not in imagej:
        sizes["Z"] = imagej["spacing"]
    if "finterval" in imagej and imagej.get("tunit", "sec") in ("s", "sec"):
        details["TimeIncrement"] = imagej["finterval"]
    if "ome" not in picture.extras:  # other formats spell their units in ways that OME refuses
        microns = 1e6 * METRES.get(unit or "", 0)
        sizes, unit = {axis: size * microns for axis, size in sizes.items() if microns}, _MICRON
    for axis, size in sizes.items():
        details |= {f"PhysicalSize{axis}": size, f"PhysicalSize{axis}Unit": unit}
    return details


def _named(letters: str) -> str:
    """Give the axes that OME does not know the names that are free, from the innermost."""
    free = [letter for letter in "CTZ" if letter not in letters]
    if sum(letter not in "TCZYXS" for letter in letters) > len(free):
        raise GeowarpError("OME-TIFF holds at most three axes beside the picture. Write a .tif.")
    return "".join([k if k in "TCZYXS" else free.pop() for k in reversed(letters)][::-1])
