"""Convert between a file's channel colours and lookup tables, and napari's colormaps."""

from __future__ import annotations

import contextlib
import dataclasses
import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from napari.layers import Layer
from napari.utils import Colormap, DirectLabelColormap
from napari.utils.colormaps import ALL_COLORMAPS

from ...core.type_aliases import Array
from ...data.image_metadata import Channel, Colour, ramp_colour

_WHITE = 255, 255, 255
# In the order in which they are given out. Magenta and green suit most colour vision.
_NAMES: dict[Colour, str] = {
    (255, 0, 255): "magenta",
    (0, 255, 0): "green",
    (0, 0, 255): "blue",
    (255, 255, 0): "yellow",
    (0, 255, 255): "cyan",
    (255, 0, 0): "red",
    _WHITE: "gray",
}


def in_distinct_colours(channels: Sequence[Channel]) -> list[Channel]:
    """Give a colour of its own to each channel that has none, or to all if all are grey."""
    if all(_is_grey(channel) for channel in channels):
        channels = [dataclasses.replace(k, colour=None, table=None) for k in channels]
    taken = {channel.colour for channel in channels}
    further = ((255, 40 + 53 * n % 200, 97 * n % 256) for n in itertools.count())
    mixed = (colour[n % 3 :] + colour[: n % 3] for n, colour in enumerate(further))
    free = (k for k in itertools.chain(_NAMES, mixed) if k not in taken and k != _WHITE)
    return [
        k if k.colour or k.table is not None else dataclasses.replace(k, colour=next(free))
        for k in channels
    ]


def _is_grey(channel: Channel) -> bool:
    """Return whether it has the colour that files get by default, and not by a user's choice."""
    is_ramp = channel.table is None or ramp_colour(channel.table)
    return bool(is_ramp and channel.colour in (None, _WHITE) and not channel.display)


def display_of(channel: Channel, inverted: bool) -> dict[str, Any]:
    """Return the arguments of an Image layer that shows a channel as its file says."""
    colour, table, saved = channel.colour or _WHITE, channel.table, channel.display
    colormap: Any = "gray_r" if inverted else _NAMES.get(colour) or f"#{bytes(colour).hex()}"
    if table is not None and not ramp_colour(table):
        rows = table[np.linspace(0, len(table) - 1, min(len(table), 256)).astype(int)]
        colormap = _colormap(rows[:: -1 if inverted else 1] / 65535)
    state: dict[str, Any] = {"colormap": colormap}
    with contextlib.suppress(KeyError, TypeError, ValueError):  # a file may hold anything here
        state["gamma"] = float(np.clip(np.nan_to_num(float(saved["gamma"])), 0.01, 100))
        rows = np.frombuffer(bytes.fromhex(saved["colours"]), np.uint8).reshape(256, 3)
        name = saved["colormap"]
        state["colormap"] = name if name in ALL_COLORMAPS else _colormap(rows / 255)
    return state


def _colormap(rows: Array) -> Colormap:
    return Colormap(rows, name=f"table {abs(hash(rows.tobytes())):x}"[:12])


def channel_of(layer: Layer, name: str | None, *, is_one_of_several: bool) -> Channel:
    """Return how an Image layer is shown. One of several channels keeps its whole colormap."""
    low, high = map(float, layer.contrast_limits)
    rows = np.rint(255 * layer.colormap.map(np.linspace(0, 1, 256))[:, :3]).astype(np.uint8)
    ramp = ramp_colour(rows.astype(np.uint16) * 257)
    if not is_one_of_several:
        return Channel(name, None if ramp == _WHITE else ramp, window=(low, high))
    display: dict[str, Any] = {"gamma": float(layer.gamma)}
    if not ramp:
        display |= {"colormap": layer.colormap.name, "colours": rows.tobytes().hex()}
    brightest = tuple(rows[rows.sum(axis=1).argmax()].tolist())
    return Channel(name, ramp or brightest, rows.astype(np.uint16) * 257, (low, high), display)


def label_colormap(details: Mapping[str, Any]) -> dict[str, Any]:
    """Return the arguments of a Labels layer with the colours in OME-Zarr's ``image-label``."""
    stated = (entry for entry in details.get("colors", ()) if entry.get("rgba"))
    colours: dict[Any, Any] = {int(k["label-value"]): np.divide(k["rgba"], 255) for k in stated}
    if not colours:
        return {}
    return {"colormap": DirectLabelColormap(color_dict={None: "gray", 0: "transparent", **colours})}


def label_colours(layer: Layer) -> dict[str, Any]:
    """Return the colours that have been given to a Labels layer's IDs, for ``image-label``."""
    if not isinstance(layer.colormap, DirectLabelColormap):
        return {}
    colours = [
        {"label-value": int(label), "rgba": np.rint(255 * colour).astype(int).tolist()}
        for label, colour in layer.colormap.color_dict.items()
        if label
    ]
    return {"colors": colours} if colours else {}
