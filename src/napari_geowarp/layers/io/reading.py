"""Open a file as calibrated, upright layers."""

from __future__ import annotations

import dataclasses
import math
from pathlib import Path
from typing import Any

import numpy as np
from napari.layers import Image, Labels, Layer
from napari.utils import Colormap, DirectLabelColormap

from ...arrays.inputs import as_dask, is_lazy
from ...core import progress
from ...core.errors import GeowarpError
from ...core.interpolation.dtypes import opaque
from ...core.memory_limits import fits_memory
from ...data.image import ImageData
from ...data.image_metadata import PLANES, Channel, ImageMetadata, Meaning, ramp_colour
from ...data.no_data import with_gaps
from ...files.annotations.formats import holds_outlines, read_outlines
from ...files.disk import PathLike, about
from ...files.images.photo.reading import EXIF
from ...files.images.reading import read_all_images
from ...files.images.writing import extension_of
from ...units import is_known
from .annotations import TABLES, read_annotation
from .outlines import outline_layers
from .source_file import EXIF_KEY, FILE_KEY, INVERTED_KEY, LEFT_KEY, PROFILE_KEY

# A mask must be in memory to be painted, and a small image is quicker to show from there.
_LARGEST_IN_MEMORY = 2**25
_COLORMAPS: dict[tuple[int, ...], str] = {
    (255, 255, 255): "gray",
    (255, 0, 0): "red",
    (0, 255, 0): "green",
    (0, 0, 255): "blue",
    (0, 255, 255): "cyan",
    (255, 0, 255): "magenta",
    (255, 255, 0): "yellow",
}


def read(path: PathLike) -> list[Layer]:
    """Return the layers in a file: calibrated, upright, and lazy if they are large.

    Each image of the file gives a layer, or one for each channel if it names or colours them.
    An OME-Zarr's labels give Labels layers, and a table gives Points. QuPath's GeoJSON and
    ImageJ's ROIs give a Shapes layer, a Points layer or both, in pixels.

    Parameters
    ----------
    path : str or Path
        An image file, a zarr store, a table or a file of outlines.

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
        images, layers = [_for_napari(image) for image in read_all_images(source)], []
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
    return image.size("C") > 1 and any(c.name or c.colour or c.table is not None for c in channels)


def _for_napari(image: ImageData) -> ImageData:
    """Return an image whose plane comes last, before any RGB, and whose no data is NaN."""
    metadata = image.metadata.measured()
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
    metadata = image.metadata
    if not _has_channel_layers(image):
        return [_layer(image, name, path)]
    axis, layers = image.letters.index("C"), []
    axes = metadata.axes[:axis] + metadata.axes[axis + 1 :]
    for index, channel in enumerate(metadata.channels):
        key = (*[slice(None)] * axis, index)
        alone = image.mapped(lambda level, key=key: level[key], axes=axes, channels=[channel])  # type: ignore[misc]
        layers.append(_layer(alone, channel.name or f"{name} channel {index}", path))
        if metadata.meaning != Meaning.IDS:
            layers[-1].blending = "additive" if index else "translucent_no_depth"
    return layers


def _layer(image: ImageData, name: str, path: Path) -> Layer:
    metadata, levels = image.metadata, _levels(image)
    state: dict[str, Any] = {
        "name": name,
        "multiscale": len(levels) > 1,
        "metadata": {FILE_KEY: {"path": str(path), "focal_length": metadata.focal_length}},
        **_placement(metadata),
    }
    left = ["the georeference"] * bool(metadata.georeference)
    if left := left + [PLANES] * (PLANES in metadata.extras):
        state["metadata"][LEFT_KEY] = left
    if metadata.inverted:
        state["metadata"][INVERTED_KEY] = True
    if EXIF in metadata.extras:
        state["metadata"][EXIF_KEY] = metadata.extras[EXIF]
    data = levels if len(levels) > 1 else levels[0]
    if metadata.meaning == Meaning.IDS and image.data.dtype.kind in "biu":
        return Labels(data, **state, **_label_colours(metadata))
    if metadata.profile:
        state["metadata"][PROFILE_KEY] = metadata.profile
    channel = metadata.channels[0] if len(metadata.channels) == 1 else Channel()
    if "S" not in image.letters:
        state["colormap"] = _colormap(channel, metadata.inverted)
    has_range = channel.window and channel.window[0] < channel.window[1]
    return Image(
        data,
        rgb="S" in image.letters,
        contrast_limits=channel.window if has_range else None,
        **state,
    )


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
        state["affine"] = metadata.to_world @ np.linalg.inv(upright)
    return state


def _colormap(channel: Channel, inverted: bool) -> Any:
    table = channel.table
    if table is not None and not ramp_colour(table):
        rows = table[np.linspace(0, len(table) - 1, min(len(table), 256)).astype(int)]
        return Colormap(
            rows[:: -1 if inverted else 1] / 65535, name=f"table {abs(hash(rows.tobytes())):x}"[:12]
        )
    colour = channel.colour or (255, 255, 255)
    return "gray_r" if inverted else _COLORMAPS.get(colour) or f"#{bytes(colour).hex()}"


def _label_colours(metadata: ImageMetadata) -> dict[str, Any]:
    from ...files.images.zarrs.ome import LABEL_DETAILS  # noqa: PLC0415 - yaozarrs is slow to import

    stated = metadata.extras.get(LABEL_DETAILS, {}).get("colors", ())
    colours: dict[Any, Any] = {
        int(c["label-value"]): np.divide(c["rgba"], 255) for c in stated if c.get("rgba")
    }
    if not colours:
        return {}
    return {"colormap": DirectLabelColormap(color_dict={None: "gray", 0: "transparent", **colours})}
