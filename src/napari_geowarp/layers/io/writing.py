"""Save layers with their calibration: decide which go into which file, and write them all."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np
from napari.layers import Image, Labels, Layer, Vectors

from ...core.checks import join_words
from ...core.errors import GeowarpError
from ...data.image import ImageData
from ...files.annotations.formats import holds_outlines, write_outlines
from ...files.disk import PathLike, about
from ...files.images.attached_masks import file_names
from ...files.images.compression import DEFAULT, Compression
from ...files.images.photo.writing import PHOTO_WRITERS
from ...files.images.writing import extension_of, path_beside, write_files, writer_for
from ...units import factor_between
from ..layer_geometry import RASTERS, supported
from .acquisition import name_in_file
from .annotations import annotation_table
from .images import can_be_channel, image_of, on_one_grid
from .outlines import annotation_extensions, layer_outlines
from .overwrite_guard import require_unread


def write(
    path: PathLike,
    layer: Layer | Iterable[Layer],
    *,
    compression: str | None = None,
    quality: int | None = None,
    ome_zarr_version: str | None = None,
) -> None:
    """Save layers with their calibration, in the format that the name's extension says.

    Image layers on one grid become the channels of one TIFF or zarr, with their names, colours
    and contrast. Masks go into an OME-Zarr's ``labels/``. Any other mask or annotation goes into
    a file beside the image, such as ``cells nuclei.ome.tif`` beside ``cells.ome.tif``.

    Files that exist are replaced: all of them, or none. `read` gives the layers back.

    Parameters
    ----------
    path : str or Path
        For Image and Labels: ``.ome.tif``, ``.ome.zarr``, ``.tif``, ``.zarr``, ``.png``,
        ``.jpg``, ``.webp``, ``.avif`` or ``.heic``. For Points, Shapes and Vectors: ``.csv``.
        For Points and Shapes, or a list of them, also QuPath's ``.geojson`` and ImageJ's
        ``.zip`` and ``.roi``, which get the layers' data coordinates as pixels.
    layer : Layer or list of Layer
        What to save. Channels are stored in this order.
    compression : {"none", "deflate", "zstd", "lzw", "jpeg"}, optional
        The default for TIFF and zarr is lossless. LZW and JPEG are for TIFF only, and JPEG for
        8-bit images. A mask that is saved with an image stays lossless.
    quality : int, optional
        From 1 to 100, for JPEG compression and for JPEG, WebP, AVIF and HEIC files.
    ome_zarr_version : {"0.4", "0.5"}, optional
        The default is 0.4, which more programs read.

    Examples
    --------
    >>> from napari.layers import Image, Labels
    >>> dapi, gfp = Image(np.eye(4), name="DAPI"), Image(np.ones((4, 4)), name="GFP")
    >>> gw.layers.write("cells.ome.zarr", [dapi, gfp, Labels(np.eye(4, dtype=int), name="nuclei")])
    >>> [layer.name for layer in gw.layers.read("cells.ome.zarr")]
    ['DAPI', 'GFP', 'cells nuclei']
    """
    is_list = isinstance(layer, Iterable) and not isinstance(layer, str | np.ndarray)
    with about(path) as target:
        chosen = list(dict.fromkeys(map(supported, layer if is_list else [layer])))
        if not chosen:
            raise GeowarpError("There are no layers to save.")
        files = files_for_layers(target, chosen)
        first, *others = (group[0] for group in files.values())
        if apart := [repr(other.name) for other in others if isinstance(other, Image)]:
            raise GeowarpError(
                f"{join_words(apart)} cannot share this file with {first.name!r}. "
                "Channels must be grey, lie on one grid, and go into a TIFF or a zarr. "
                "Resample them to one grid, or save them separately."
            )
    write_all(files, Compression(compression, quality), ome_zarr_version)


def files_for_layers(
    path: Path, layers: Sequence[Layer], main: Layer | None = None
) -> dict[Path, list[Layer]]:
    """Return the layers for each file. `main`, by default the first image, is saved at `path`."""
    extension = extension_of(path) or path.suffix.lower()
    if main is None:
        main = min(layers, key=lambda k: (not isinstance(k, Image), not isinstance(k, Labels)))
    together = [k for k in layers if k is main or _shares_file(k, main, path)]
    others = [layer for layer in layers if layer not in together]
    files = {path: together}
    for layer, name in zip(others, _names_of(others), strict=True):
        fitting = extensions_for(layer)
        is_tiff = isinstance(layer, RASTERS) and extension.endswith(".tiff")
        own = extension if extension in fitting or is_tiff else fitting[0]
        files[path_beside(path, name, own)] = [layer]
    return files


def _shares_file(layer: Layer, main: Layer, path: Path) -> bool:
    extension = extension_of(path)
    if holds_outlines(path):
        return not isinstance(layer, (*RASTERS, Vectors))
    if isinstance(layer, Labels):
        return extension == ".ome.zarr" and isinstance(main, Image)
    are_channels = can_be_channel(layer) and can_be_channel(main) and on_one_grid(layer, main)
    return are_channels and extension not in PHOTO_WRITERS


def _names_of(layers: Sequence[Layer]) -> list[str]:
    return file_names(name_in_file(layer) or layer.name for layer in layers)


def write_all(
    files: Mapping[Path, Sequence[Layer]],
    compression: Compression = DEFAULT,
    ome_zarr_version: str | None = None,
) -> None:
    """Write each file's layers. No file is put in its place until all are complete."""
    contents = {}
    for path, layers in files.items():
        with about(path):
            require_unread(path, [layer for group in files.values() for layer in group])
            contents[path] = _content(path, layers)
    write_files(contents, compression, ome_zarr_version)


def _content(path: Path, layers: Sequence[Layer]) -> ImageData | Callable[[Path], object]:
    """Return the image for a file, or the function that writes its annotations."""
    if rasters := [layer for layer in layers if isinstance(layer, RASTERS)]:
        writer_for(path)
        extension, channels = extension_of(path) or "", [k for k in rasters if isinstance(k, Image)]
        masks = [layer for layer in rasters if channels and layer not in channels]
        images = (image_of([mask], extension) for mask in masks)
        named = dict(zip(_names_of(masks), images, strict=True))
        return image_of(channels or rasters, extension).described(masks=named)
    if holds_outlines(path):
        return lambda target: write_outlines(target, layer_outlines(layers))
    if path.suffix.lower() != ".csv":
        raise GeowarpError(
            f"A {type(layers[0]).__name__} layer is saved as a table or as outlines. "
            f"End the name in {join_words(sorted(extensions_for(layers[0])), 'or')}."
        )
    table = annotation_table(layers[0])
    return lambda target: target.write_text(table, "utf-8", "backslashreplace", newline="")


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
