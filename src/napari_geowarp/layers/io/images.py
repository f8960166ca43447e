"""Make one image of a layer, or of several layers that are its channels."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import numpy as np
from napari.layers import Image, Labels, Layer

from ...arrays.dask_wrapping import lazily
from ...arrays.inputs import is_lazy, letter_for
from ...core import progress
from ...core.checks import join_words
from ...core.errors import GeowarpError
from ...data.image import ImageData
from ...data.image_metadata import LABEL_DETAILS, Axis, Storage
from ...files.images.axis_names import with_named_axes
from ...files.images.tiff import imagej
from ...units import tidy, unit_named
from ..layer_data import image_data_of
from ..layer_geometry import data_to_world
from .acquisition import acquisition_of, name_in_file, with_acquisition
from .colormaps import channel_of, label_colours
from .source_file import profile_of

_LARGEST_COPY = 2**26


def on_one_grid(layer: Layer, other: Layer) -> bool:
    """Return whether two Image or Labels layers have the same pixels in the same places."""
    shapes = [tuple(k.level_shapes[0][: k.ndim]) for k in (layer, other)]
    if shapes[0] != shapes[1] or layer.units != other.units:
        return False
    in_pixels = np.linalg.solve(data_to_world(layer), data_to_world(other))
    corner = [*shapes[0], 1]
    return bool((np.abs(in_pixels - np.eye(len(in_pixels))) @ corner < 1e-3).all())


def can_be_channel(layer: Layer) -> bool:
    return isinstance(layer, Image) and not layer.rgb and "C" not in _letters(layer)


def image_of(layers: Sequence[Layer], extension: str) -> ImageData:
    """Return one layer, or several on one grid as channels, for the format of this extension."""
    first = layers[0]
    image = _calibrated(first) if len(layers) == 1 else _stacked(layers)
    image = with_acquisition(image, layers)
    if isinstance(first, Labels):
        details = image.metadata.extras.get(LABEL_DETAILS, {})
        colours = label_colours(first) if extension == ".ome.zarr" else {}
        return image.described(image.metadata.with_extra(LABEL_DETAILS, details | colours))
    if len(layers) == 1:
        if first.rgb or image.size("C") > 1:
            return image
        source = acquisition_of(first)
        is_named = source and (source.channel is not None or len(source.metadata.channels) == 1)
        name = name_in_file(first) if is_named else None
        return image.described(channels=[channel_of(first, name, is_one_of_several=False)])
    channels = [channel_of(k, name_in_file(k), is_one_of_several=True) for k in layers]
    storage = image.metadata.storage
    if extension in (".tif", ".tiff") and storage.kind != "ome-tiff" and storage.levels == 1:
        named = with_named_axes(image, "ZT", []) if first.ndim <= 4 else image
        # ImageJ has no place for a step's sign, or for the time of the first frame.
        axes = named.metadata.axes
        needs_ome = any((a.step or 0) < 0 or (a.letter == "T" and a.offset) for a in axes)
        if imagej.can_hold(named) and not needs_ome:
            storage = dataclasses.replace(storage, kind="imagej", mode="composite")
            return named.described(channels=channels, storage=storage)
    # In the other formats a lookup table would turn the pixels into a palette's indices.
    return image.described(channels=[dataclasses.replace(k, table=None) for k in channels])


def _stacked(layers: Sequence[Layer]) -> ImageData:
    image, arrays = _calibrated(layers[0]), [image_data_of(layer).data for layer in layers]
    dtype, names = np.result_type(*(k.dtype for k in arrays)), [k.dtype.name for k in arrays]
    if dtype.kind == "f" and {"int64", "uint64"} & set(names):
        raise GeowarpError(
            f"The channels are of {join_words(dict.fromkeys(names))}, and no one type holds all "
            "their values. Convert them, or save them separately."
        )
    if len(set(names)) > 1:
        progress.notify(f"The channels' types differ, so the same values are stored as {dtype}.")
    if any(map(is_lazy, arrays)) or image.nbytes * len(arrays) > _LARGEST_COPY:
        arrays = [lazily(array) for array in arrays]
    axis, axes = int(image.letters.startswith("T")), image.metadata.axes
    source = acquisition_of(layers[0])
    metadata = image.metadata.changed(
        axes=(*axes[:axis], Axis("C"), *axes[axis:]), name=source.metadata.name if source else ""
    )
    return ImageData(
        np.stack([array.astype(dtype, copy=False) for array in arrays], axis), metadata
    )


def _calibrated(layer: Layer) -> ImageData:
    matrix = data_to_world(layer)
    steps = np.linalg.norm(matrix[:-1, :-1], axis=0)
    is_upright = np.allclose(abs(matrix[:-1, :-1]) / steps, np.eye(layer.ndim), rtol=0, atol=1e-9)
    if is_upright:
        steps = np.diag(matrix)[:-1]
    else:
        progress.notify(
            f"{layer.name!r} is rotated or sheared by its transform, which other programs "
            "will not see. To have that in the pixels, regrid it (Resample to a grid) first."
        )
    axes = []
    for index, letter in enumerate(_letters(layer)):
        unit, label = unit_named(layer.units[index]), layer.axis_labels[index]
        step, offset = tidy(steps[index]), float(matrix[index, -1])
        is_plain = unit is None and step == 1 and not (letter in "YX" and (steps[-2:] != 1).any())
        label = None if label == str(index - layer.ndim) else label
        axes.append(Axis(letter, None if is_plain else step, unit, offset, label))
    image = image_data_of(layer)
    return image.full_resolution.described(
        axes=(*axes, *image.metadata.axes[layer.ndim :]),
        profile=profile_of(layer),
        to_world=None if is_upright else matrix,
        name=layer.name,
        storage=Storage(compressed=isinstance(layer, Labels), levels=len(image.levels)),
        from_layer=True,
    )


def _letters(layer: Layer) -> str:
    """Name the axes by their labels if those say which are the plane's, and else by their order."""
    letters = [letter_for(label) or "Q" for label in layer.axis_labels]
    if [letter for letter in letters if letter in "YX"] != ["Y", "X"]:
        letters = [k if k not in "YX" else "Q" for k in letters[:-2]] + ["Y", "X"]
    return "".join(k if k not in letters[index + 1 :] else "Q" for index, k in enumerate(letters))
