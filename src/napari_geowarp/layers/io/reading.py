"""Open a file as calibrated, upright layers."""

from __future__ import annotations

import dataclasses
import math
import uuid
from pathlib import Path
from typing import Any

import numpy as np
from napari.layers import Image, Labels, Layer

from ...arrays.inputs import as_dask, is_lazy
from ...core import progress
from ...core.errors import GeowarpError
from ...core.interpolation.dtypes import opaque
from ...core.memory_limits import fits_memory
from ...data.image import ImageData
from ...data.image_metadata import LABEL_DETAILS, Channel, ImageMetadata, Meaning
from ...data.no_data import with_gaps
from ...files.annotations.formats import holds_outlines, read_outlines
from ...files.disk import PathLike, about
from ...files.images.reading import read_all_images
from ...files.images.writing import extension_of
from ...units import is_known
from .acquisition import ACQUISITION_KEY, Acquisition, named
from .annotations import TABLES, read_annotation
from .colormaps import display_of, in_distinct_colours, label_colormap
from .outlines import outline_layers
from .source_file import FILE_KEY, PROFILE_KEY

# A mask must be in memory to be painted, and a small image is quicker to show from there.
_LARGEST_IN_MEMORY = 2**25
# More than these are a spectrum, which is better scrolled through than blended.
_MOST_UNNAMED_CHANNELS = 16


def read(path: PathLike, *, split_channels: bool = False) -> list[Layer]:
    """Return the layers in a file: calibrated, upright, and lazy if they are large.

    Each image of the file gives a layer, or one for each channel if it names or colours them.
    Channels are blended, each in its own colour.
    An OME-Zarr's labels give Labels layers, and a table gives Points. QuPath's GeoJSON and
    ImageJ's ROIs give a Shapes layer, a Points layer or both, in pixels.

    Parameters
    ----------
    path : str or Path
        An image file, a zarr store, a table or a file of outlines.
    split_channels : bool
        Whether up to 16 channels that have neither names nor colours get a layer each too.
        Otherwise they are one layer with a slider.

    Returns
    -------
    list of Layer
        The images, and then their masks. They are not added to any viewer.

    Examples
    --------
    >>> from napari.layers import Image
    >>> gw.layers.write("cells.ome.tif", Image(np.eye(4), scale=(0.5, 0.5), units="um"))
    >>> (layer,) = gw.layers.read("cells.ome.tif")
    >>> layer.name, layer.scale
    ('cells', array([0.5, 0.5]))
    """
    with about(path) as source:
        stem = source.name[: -len(extension_of(source) or source.suffix) or None]
        if holds_outlines(source):
            return outline_layers(read_outlines(source), stem)
        if source.name.lower().endswith(TABLES):
            return [read_annotation(source, stem)]
        images, layers = [_for_napari(k, split_channels) for k in read_all_images(source)], []
        intensities = [image for image in images if image.metadata.meaning != Meaning.IDS]
        for index, image in enumerate(images):
            is_alone = index == 0 and all(other not in intensities for other in images[1:])
            name = stem if is_alone else f"{stem} {image.metadata.name or index}"
            if intensities and image not in intensities:
                image = _on_axes_of(image, intensities)
            layers += _layers_of(image, name, source)
        return layers


def _on_axes_of(mask: ImageData, images: list[ImageData]) -> ImageData:
    """Give a mask the axes of its image's layers, since napari matches axes from the last."""
    fitting = (k for k in images if all(mask.size(a) in (1, k.size(a)) for a in mask.letters))
    image = next(fitting, images[0])
    if "Q" in mask.letters + image.letters:
        return mask
    is_split = _has_channel_layers(image)
    wanted = [a for a in image.metadata.axes if a.letter not in "S" + "C" * is_split]
    unused = "".join(k for k in mask.letters if k not in [axis.letter for axis in wanted])
    if any(mask.size(letter) > 1 for letter in unused):
        # A mask for each channel gives a layer for each.
        names = [channel.name or index for index, channel in enumerate(image.metadata.channels)]
        channels = [Channel(f"{mask.metadata.name} {name}") for name in names]
        return mask.described(channels=channels) if len(channels) == mask.size("C") > 1 else mask
    while wanted[0].letter not in mask.letters:  # napari repeats a layer along leading axes
        del wanted[0]
    mask = mask.ending_in(unused + "".join(axis.letter for axis in wanted))
    key = (*[0] * len(unused), *(slice(None) if a.letter in mask.letters else None for a in wanted))
    axes = tuple(mask.metadata.axis(a.letter) if a.letter in mask.letters else a for a in wanted)
    return mask.mapped(lambda level: level[key], axes=axes)


def _has_channel_layers(image: ImageData) -> bool:
    channels = image.metadata.channels
    if image.metadata.from_layer:  # a layer with a channel axis comes back as one layer
        return image.size("C") > 1 and any(c.name or c.display for c in channels)
    return image.size("C") > 1 and any(c.name or c.colour or c.table is not None for c in channels)


def _for_napari(image: ImageData, split_channels: bool) -> ImageData:
    """Return an image whose plane comes last, before any RGB, and whose no data is NaN."""
    metadata, count = image.metadata.measured(), image.size("C")
    is_split = split_channels and 1 < count <= _MOST_UNNAMED_CHANNELS and not metadata.from_layer
    if (is_split or _has_channel_layers(image)) and metadata.meaning != Meaning.IDS:
        channels = in_distinct_colours(metadata.channels or [Channel()] * count)
        metadata = metadata.changed(channels=channels)
    image = image.described(metadata)
    if image.data.dtype.kind == "c":
        raise GeowarpError("Its values are complex, which napari cannot show.")
    # napari takes any fourth sample for opacity.
    is_rgb = metadata.meaning == Meaning.RGB and image.size("S") == 3 + bool(metadata.opacity)
    if image.size("S") == 2 and metadata.opacity:
        image = image.mapped(lambda level: level[..., [0, 0, 0, 1]], meaning=Meaning.RGB)
    elif "S" in image.letters and not is_rgb:
        if metadata.meaning in (Meaning.LAB, Meaning.CMYK):
            progress.notify(
                f"napari has no {metadata.meaning}, so its samples are shown as a stack."
            )
        image = image.relettered(image.letters.replace("S", "Q"))
    if metadata.opacity == "multiplied" and image.letters.endswith("S"):
        progress.notify("Its colours are multiplied by their opacity, which is undone for napari.")
        image = image.mapped(_with_straight_opacity, opacity="straight")
    if metadata.no_data is not None and not math.isnan(metadata.no_data):
        if "S" in image.letters:
            progress.notify(
                f"A colour layer has no place for its no-data value, {metadata.no_data:g}."
            )
        elif metadata.meaning != Meaning.IDS:
            no_data = metadata.no_data
            image = image.mapped(lambda level: with_gaps(level, no_data))
    return image if metadata.from_layer else image.ending_in("YXS")


def _with_straight_opacity(level: Any) -> Any:
    colours, opacity, full = level[..., :-1], level[..., -1:], opaque(level.dtype)
    colours = colours / np.where(opacity > 0, opacity / full, 1)
    if level.dtype.kind != "f":
        colours = colours.round().clip(0, full)
    return np.concatenate([colours.astype(level.dtype), opacity], axis=-1)


def _layers_of(image: ImageData, name: str, path: Path) -> list[Layer]:
    metadata, token, layers = image.metadata, uuid.uuid4().hex, []
    is_mask, is_split = metadata.meaning == Meaning.IDS, _has_channel_layers(image)
    count = image.size("C") if is_split else 1
    for index in range(count):
        part = _channel(image, index) if is_split else image
        own = part.metadata.channels[0].name if len(part.metadata.channels) == 1 else None
        layer = _layer(part, own or f"{name} channel {index}" if is_split else name, path)
        if is_split and not is_mask:
            layer.blending = "additive" if index else "translucent_no_depth"
        shape, channel = tuple(layer.level_shapes[0]), index if is_split else None
        layer.metadata[ACQUISITION_KEY] = Acquisition(token, metadata, shape, channel, count)
        in_file = own or (metadata.name.rpartition("/")[2] if is_mask else None)
        if in_file or is_split:
            layer.metadata.update(named(in_file, layer.name))
        layers.append(layer)
    return layers


def _channel(image: ImageData, index: int) -> ImageData:
    axis, axes = image.letters.index("C"), image.metadata.axes
    return image.mapped(
        lambda level: level[*[slice(None)] * axis, index],
        axes=axes[:axis] + axes[axis + 1 :],
        channels=[image.metadata.channels[index]],
    )


def _layer(image: ImageData, name: str, path: Path) -> Layer:
    metadata, levels = image.metadata, _levels(image)
    state: dict[str, Any] = {
        "name": name,
        "multiscale": len(levels) > 1,
        "metadata": {FILE_KEY: {"path": str(path), "focal_length": metadata.focal_length}},
        **_placement(metadata),
    }
    data = levels if len(levels) > 1 else levels[0]
    if metadata.meaning == Meaning.IDS and image.data.dtype.kind in "biu":
        return Labels(data, **state, **label_colormap(metadata.extras.get(LABEL_DETAILS, {})))
    if metadata.profile:
        state["metadata"][PROFILE_KEY] = metadata.profile
    channel = metadata.channels[0] if len(metadata.channels) == 1 else Channel()
    if "S" not in image.letters:
        state |= display_of(channel, metadata.inverted)
    if channel.window and channel.window[0] < channel.window[1]:
        state["contrast_limits"] = channel.window
    return Image(data, rgb="S" in image.letters, **state)


def _levels(image: ImageData) -> list[Any]:
    data, is_mask = image.data, image.metadata.meaning == Meaning.IDS
    is_small = image.nbytes <= _LARGEST_IN_MEMORY * (8 if is_mask else 1) and fits_memory(
        data.shape, data.dtype
    )
    if is_small and not image.coarser and (is_mask or not image.metadata.storage.tiled):
        pixels = np.asarray(data)
        return [np.require(pixels, pixels.dtype.newbyteorder("="), ["C", "W"])]
    return [as_dask(level) if is_lazy(level) else level for level in image.levels]


def _placement(metadata: ImageMetadata) -> dict[str, Any]:
    axes = [axis for axis in metadata.axes if axis.letter != "S"]
    for unknown in {axis.unit for axis in axes if axis.unit and not is_known(axis.unit)}:
        progress.notify(f"napari has no unit {unknown!r}, so its pixel size is shown without one.")
        axes = [dataclasses.replace(a, unit=None) if a.unit == unknown else a for a in axes]
    is_named = [axis.letter != "Q" and not metadata.from_layer for axis in axes]
    state: dict[str, Any] = {
        "units": [axis.unit or "pixel" for axis in axes],
        "axis_labels": [
            axis.label or (axis.letter.lower() if named else str(index - len(axes)))
            for index, (axis, named) in enumerate(zip(axes, is_named, strict=True))
        ],
        "scale": np.array([axis.step or 1 for axis in axes], float),
        "translate": np.array([axis.offset or 0 for axis in axes], float),
    }
    if metadata.to_world is not None:
        upright = np.diag([*state["scale"], 1])
        upright[:-1, -1] = state["translate"]
        to_world, size = upright.copy(), len(metadata.to_world)
        # The matrix of an image with channels may leave their axis out.
        moved = [i for i, axis in enumerate(axes) if axis.letter != "C" or size > len(axes)]
        to_world[np.ix_(*[[*moved, -1][-size:]] * 2)] = metadata.to_world
        state["affine"] = to_world @ np.linalg.inv(upright)
    return state
