"""Save layers with their calibration."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from napari.layers import Labels, Layer

from ...arrays.inputs import letter_for
from ...core import progress
from ...core.checks import join_words
from ...core.errors import GeowarpError
from ...data.image import ImageData
from ...data.image_metadata import Axis, Channel, ImageMetadata, Meaning, Storage
from ...files.annotations.formats import holds_outlines, write_outlines
from ...files.disk import PathLike, about, replacing
from ...files.images.photo.reading import EXIF
from ...files.images.photo.writing import PHOTO_WRITERS
from ...files.images.writing import write_temporary, writer_for
from ...units import factor_between, tidy, unit_named
from ..layer_data import image_data_of
from ..layer_geometry import RASTERS, data_to_world, supported
from .annotations import annotation_table
from .lazy_sources import require_unread
from .outlines import annotation_extensions, layer_outlines
from .source_file import EXIF_KEY, INVERTED_KEY, LEFT_KEY, profile_of


def write(path: PathLike, layer: Layer | Sequence[Layer]) -> None:
    """Save a layer with its calibration, in the format that the name's extension says.

    A file that exists is replaced, whole or not at all. `read` gives the layer back.

    Parameters
    ----------
    path : str or Path
        For Image and Labels: ``.ome.tif``, ``.ome.zarr``, ``.tif``, ``.zarr``, ``.png``,
        ``.jpg``, ``.webp``, ``.avif`` or ``.heic``. For Points, Shapes and Vectors: ``.csv``.
        For Points and Shapes, or a list of them, also QuPath's ``.geojson`` and ImageJ's
        ``.zip`` and ``.roi``, which get the layers' data coordinates as pixels.
    layer : Image, Labels, Points, Shapes or Vectors
        The layer to save.

    Examples
    --------
    >>> from napari.layers import Labels
    >>> gw.layers.write("mask.ome.zarr", Labels(np.eye(4, dtype=int), translate=(5, 0)))
    >>> (mask,) = gw.layers.read("mask.ome.zarr")
    >>> type(mask).__name__, mask.translate
    ('Labels', array([5., 0.]))
    """
    with about(path) as target:
        if isinstance(layer, Sequence) and holds_outlines(target):
            with replacing(target) as temporary:
                return write_outlines(temporary, layer_outlines(list(map(supported, layer))))
    return write_all({path: layer})


def write_all(layers: Mapping[PathLike, Layer] | Mapping[Path, Layer]) -> None:
    """Write each layer to its path. No file is put in its place until all are complete."""
    with contextlib.ExitStack() as stack:
        for index, (path, given) in enumerate(layers.items()):
            layer, target = supported(given), stack.enter_context(about(path))
            is_raster = isinstance(layer, RASTERS)
            if not (is_raster or target.suffix.lower() == ".csv" or holds_outlines(target)):
                raise GeowarpError(
                    f"A {type(layer).__name__} layer is saved as a table or as outlines. "
                    f"End the name in {join_words(sorted(extensions_for(layer)), 'or')}."
                )
            writer = writer_for(target) if is_raster else None
            require_unread(target, layers.values())
            temporary = stack.enter_context(replacing(target))
            with progress.step(index, len(layers)):
                if writer:
                    image = _image_of(layer)
                    if writer in PHOTO_WRITERS.values():
                        exif = layer.metadata.get(EXIF_KEY)
                        image = image.described(image.metadata.with_extra(EXIF, exif))
                    write_temporary(temporary, image, writer)
                elif holds_outlines(target):
                    write_outlines(temporary, layer_outlines([layer]))
                else:
                    temporary.write_text(
                        annotation_table(layer), "utf-8", "backslashreplace", newline=""
                    )
        progress.current().checkpoint()


def extensions_for(layer: Layer) -> list[str]:
    """Return the extensions of the formats that can hold a layer, from the most fitting on."""
    if not isinstance(layer, RASTERS):
        return annotation_extensions(layer)
    data, is_mask = layer.data[0] if layer.multiscale else layer.data, isinstance(layer, Labels)
    extensions = [".ome.tif", ".ome.zarr", ".tif"] if layer.ndim <= 5 else [".tif", ".zarr"]
    if layer.multiscale:
        return sorted(extensions, key=lambda extension: "zarr" not in extension)
    if layer.ndim > 2 or not (is_mask or data.dtype in (bool, np.uint8, np.uint16)):
        return extensions
    if is_mask or data.dtype != np.uint8:
        return [*extensions, ".png"]
    is_measured = factor_between(str(layer.units[-1]), "meter") and str(layer.units[-1]) != "inch"
    return [*extensions, ".png", ".jpg"] if is_measured else [".png", ".jpg", *extensions]


def extension_for(layer: Layer) -> str:
    return extensions_for(layer)[0]


def _image_of(layer: Layer) -> ImageData:
    data = image_data_of(layer).data
    is_rgb, is_mask = bool(getattr(layer, "rgb", False)), isinstance(layer, Labels)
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
        axes.append(
            Axis(
                letter,
                None if is_plain else step,
                unit,
                offset,
                None if label == str(index - layer.ndim) else label,
            )
        )
    metadata = ImageMetadata(
        (*axes, *[Axis("S")] * is_rgb),
        Meaning.IDS if is_mask else Meaning.RGB if is_rgb else Meaning.MEASUREMENTS,
        opacity="straight" if is_rgb and data.shape[-1] == 4 else "",
        inverted=INVERTED_KEY in layer.metadata and layer.colormap.name == "gray_r",
        profile=profile_of(layer),
        to_world=None if is_upright else matrix,
        name=layer.name,
        dropped=tuple(layer.metadata.get(LEFT_KEY, ())),
        storage=Storage(compressed=is_mask, levels=len(layer.data) if layer.multiscale else 1),
        from_layer=True,
    )
    image = ImageData(data, metadata)
    return (
        image
        if is_mask or is_rgb or image.size("C") > 1
        else image.described(channels=[_channel_of(layer)])
    )


def _letters(layer: Layer) -> str:
    """Name the axes by their labels if those say which are the plane's, and else by their order."""
    letters = [letter_for(label) or "Q" for label in layer.axis_labels]
    if not all(letters.count(letter) == 1 for letter in "YX") or letters.index("Y") > letters.index(
        "X"
    ):
        letters = [k if k not in "YX" else "Q" for k in letters[:-2]] + ["Y", "X"]
    return "".join(k if k not in letters[index + 1 :] else "Q" for index, k in enumerate(letters))


def _channel_of(layer: Layer) -> Channel:
    colours, (low, high) = layer.colormap.colors, layer.contrast_limits
    top = tuple(np.rint(255 * colours[-1, :3]).astype(int).tolist())
    is_ramp = len(colours) == 2 and not colours[0, :3].any() and top != (255, 255, 255)
    return Channel(colour=top if is_ramp else None, window=(float(low), float(high)))
