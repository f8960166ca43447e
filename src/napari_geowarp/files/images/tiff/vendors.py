"""The pixel sizes and channels that instruments record in their own kinds of TIFF."""

from __future__ import annotations

import re
from typing import Any
from xml.etree import ElementTree

from ....data.image import ImageData
from ....data.image_metadata import Channel

FLAGS = {"svs", "ndpi", "scn", "qpi", "lsm", "stk", "fluoview", "metaseries", "micromanager", "fei"}
"""tifffile's names for these kinds."""


def with_metadata(image: ImageData, file: Any, index: int) -> ImageData:
    metadata, channels = image.metadata, []
    if file.is_svs and index == 0:
        size = re.search(r"\|\s*MPP\s*=\s*([\d.]+)", file.pages.first.description)
        if size and float(size[1]) > 0:
            metadata = metadata.with_resolution([1 / float(size[1])] * 2, "micrometer")
    elif file.is_lsm and (details := file.lsm_metadata):
        for letter in "XYZ":
            if (metres := details.get(f"VoxelSize{letter}", 0)) > 0:
                metadata = metadata.with_axis(letter, step=1e6 * metres, unit="micrometer")
        stated = details.get("ChannelColors") or {}
        pairs = zip(stated.get("ColorNames", ()), stated.get("Colors", ()), strict=False)
        channels = [Channel(name or None, tuple(map(int, rgba[:3]))) for name, rgba in pairs]
    elif file.is_qpi and index == 0:
        channels = [_qptiff_channel(page.description) for page in file.series[0]]
    if len(channels) == image.size("C") and "S" not in image.letters:
        metadata = metadata.changed(channels=channels)
    return image.described(metadata.dropping("the instrument's own metadata"))


def _qptiff_channel(xml: str) -> Channel:
    try:
        root = ElementTree.fromstring(xml)
    except ElementTree.ParseError:
        return Channel()
    # Name is the filter's, which repeats in each cycle of a multiplexed scan.
    name = root.findtext("Biomarker", "").strip() or root.findtext("Name", "").strip()
    colour = tuple(map(int, re.findall(r"\d+", root.findtext("Color", ""))))
    return Channel(name or None, colour if len(colour) == 3 and max(colour) < 256 else None)
