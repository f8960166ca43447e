"""Write a TIFF of the kind that suits an image: plain, ImageJ's or OME's, and tiled if large."""

from __future__ import annotations

import contextlib
import io
import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from ....arrays.inputs import as_dask, is_lazy
from ....core import progress
from ....core.errors import GeowarpError
from ....core.memory_limits import fits_memory
from ....core.type_aliases import Array, DType, Shape
from ....data.image import ImageData
from ....data.image_metadata import Meaning
from ...disk import scratch_folder
from .. import geowarp_metadata
from ..axis_names import with_named_axes
from ..compression import Compression
from ..pyramid_writing import LARGE_SIDE, compute_into, in_memory, level_count, store_pyramid
from . import geotiff, imagej, tile_encoding
from .reading import TEXT_TAGS
from .tile_writing import TiledPyramid

_TILE = 512
_LARGEST_IN_MEMORY = 2**26
# ImageJ cannot open tiles, so a plain name gets them only from a size that it would struggle with.
_LARGE_PLAIN = 8192**2
_PHOTOMETRIC = {Meaning.RGB: "rgb", Meaning.CMYK: "separated", Meaning.LAB: "cielab"}
_OPACITY = {"straight": "unassalpha", "multiplied": "assocalpha"}

_Levels = tuple[list[Shape], Callable[[int, Shape], Iterator[Any]]]
"""Each level's shape, and a function that yields its pages or tiles from a leading index."""


def write_tiff(
    path: Path, image: ImageData, notes: list[str], compression: Compression
) -> ImageData:
    storage, is_large = image.metadata.storage, image.size("Y") * image.size("X") >= _LARGE_PLAIN
    is_flat = not (is_large or storage.tiled or storage.levels > 1)
    if storage.kind == "imagej" and is_flat and imagej.can_hold(image):
        stored = image.ending_in("TZCYXS")
        _write(path, stored, image, False, compression, imagej.arguments_for(stored))
    elif _suits_ome(image, is_large):
        return _write_ome(path, image, notes, is_large, compression)
    else:
        has_bands = image.letters.endswith("YXC") and compression.codec != "jpeg"
        stored = image if has_bands else image.ending_in("YXS")
        _write(path, stored, image, is_large, compression, {"metadata": {"axes": stored.letters}})
    return image


def write_ome_tiff(
    path: Path, image: ImageData, notes: list[str], compression: Compression
) -> ImageData:
    is_large = max(image.size("Y"), image.size("X")) >= LARGE_SIDE
    return _write_ome(path, image, notes, is_large, compression)


def _suits_ome(image: ImageData, is_large: bool) -> bool:
    """Return whether it has what only OME-XML can say in a TIFF, and nothing that OME cannot."""
    metadata = image.metadata
    has_more = (
        metadata.storage.kind == "ome-tiff"
        or any(axis.offset or (axis.step and axis.letter in "ZTQ") for axis in metadata.axes)
        or ("Z" in image.letters and level_count(image, is_large) > 1)
        or (metadata.axis("X").step and not metadata.dots_per_inch)
        or any(channel.name or len(metadata.channels) > 1 for channel in metadata.channels)
    )
    is_wide = image.data.dtype.kind in "iu" and image.data.dtype.itemsize == 8
    is_ome = metadata.storage.kind == "ome-tiff"  # its further axes are folded into the five
    fits = (is_ome or len(image.letters.removesuffix("S")) <= 5) and metadata.meaning != Meaning.LAB
    return bool(has_more and fits and not is_wide)


def _write_ome(
    path: Path, image: ImageData, notes: list[str], is_large: bool, compression: Compression
) -> ImageData:
    from . import ome  # noqa: PLC0415 - ome-types is slow to import
    from .ome_modulo import TYPES  # noqa: PLC0415

    if image.metadata.meaning == Meaning.LAB:
        raise GeowarpError("OME-TIFF has no CIELAB. Write a .tif.")
    image = with_named_axes(
        image.described(image.metadata.measured()), "ZTC", notes, TYPES.values()
    )
    stored = _in_ome_dtype(image, notes).ending_in("YXS")
    arguments = {"description": ome.xml_for(stored), "metadata": None}
    _write(path, stored, image, is_large, compression, arguments)
    return image


def _in_ome_dtype(image: ImageData, notes: list[str]) -> ImageData:
    dtype = image.data.dtype
    if dtype.kind in "iu" and dtype.itemsize == 8:
        values = as_dask(image.data) if is_lazy(image.data) else image.data
        low, high = int(values.min()), int(values.max())
        is_signed = low < 0 or (dtype.kind == "i" and high < 2**31)
        wanted: DType = np.dtype(np.int32 if is_signed else np.uint32)
        if low < np.iinfo(wanted).min or high > np.iinfo(wanted).max:
            raise GeowarpError(f"OME-TIFF has no {dtype}, and these values need it. Write a .tif.")
    elif dtype == np.float16:
        wanted = np.dtype(np.float32)
    else:
        return image
    if not image.metadata.from_layer:
        notes.append(f"OME-TIFF has no {dtype}, so the same values are stored as {wanted}.")
    return image.mapped(lambda level: level.astype(wanted))


def _write(
    path: Path,
    image: ImageData,
    original: ImageData,
    is_large: bool,
    compression: Compression,
    own: dict[str, Any],
) -> None:
    """Write an image whose axes end in YX and any samples.

    `original` is the image before its axes were put in that order, for the private metadata.
    `own` are tifffile's arguments for this kind of TIFF.
    """
    storage, is_imagej = image.metadata.storage, own.pop("imagej", False)
    count = level_count(image, is_large)
    is_tiled = is_large or storage.tiled or count > 1
    if compression.codec is None:
        is_compressed = storage.compressed or storage.kind == "ome-zarr" or image.nbytes > 2**30
        compression = Compression(
            "deflate" if (is_tiled or is_compressed) and not is_imagej else "none"
        )
    if compression.codec == "jpeg":
        image = tile_encoding.for_jpeg(image)
    layout = _layout(image) | tile_encoding.arguments_for(image, compression, is_tiled)
    first_page = _tags(image, original) | own
    if is_tiled:
        layout["tile"] = (_TILE if max(image.size("Y"), image.size("X")) > 2 * _TILE else 128,) * 2
    has_subifds = True
    if count > 1 and own["metadata"]:
        # Outside OME, tifffile takes pages for a level only if every X, Y and Z has shrunk.
        count = min(count, math.ceil(math.log2(min(image.size("Y"), image.size("X")))) + 1)
        has_subifds = image.letters not in ("YX", "YXS")  # OpenSlide wants a page for each level
        first_page["metadata"] = {"axes": image.letters.replace("Z", "Q")} if has_subifds else None
    layout["subifds"] = (count - 1) * has_subifds or None
    is_big = image.nbytes * 4 / 3 > 2**32 - 2**25 and not is_imagej
    with (
        scratch_folder(path) as folder,
        _tiles(image, count, layout, folder) if is_tiled else _pages(image, folder) as (
            shapes,
            pieces,
        ),
        progress.step(1, 2),
        _File(io.FileIO(path, "w+")) as handle,
        tifffile.TiffWriter(handle, bigtiff=is_big, imagej=is_imagej, ome=False) as file,
    ):
        reduced = {"subfiletype": 1, "subifds": None, "metadata": first_page["metadata"]}
        for number, (index, colours) in enumerate(_parts(image, is_imagej)):
            for level, shape in enumerate(shapes):
                tags = reduced if level else {"metadata": None} if number else first_page
                arguments = layout | colours | tags | {"dtype": tile_encoding.stored_dtype(image)}
                file.write(pieces(level, index), shape=shape[len(index) :], **arguments)


class _File(io.BufferedRandom):
    """A file that NumPy cannot write to directly. Its own errors do not say that a disk is full."""

    def fileno(self) -> int:
        raise io.UnsupportedOperation


def _layout(image: ImageData) -> dict[str, Any]:
    metadata = image.metadata
    samples = image.data.shape[-1] if image.letters[-1] != "X" else 1
    photometric = _PHOTOMETRIC.get(
        metadata.meaning, "miniswhite" if metadata.inverted else "minisblack"
    )
    if metadata.meaning == Meaning.IDS and samples >= 3 and "S" in image.letters:
        photometric = "rgb"
    layout: dict[str, Any] = {"photometric": photometric}
    if samples > 1:
        extra = samples - {"rgb": 3, "cielab": 3, "separated": 4}.get(photometric, 1)
        kinds = ["unspecified"] * (extra - 1) + [_OPACITY.get(metadata.opacity, "unspecified")]
        layout.update(planarconfig="contig", extrasamples=kinds if extra > 0 else None)
    elif _is_planar(image):
        layout.update(planarconfig="separate", extrasamples=["unspecified"] * (image.size("C") - 1))
    return layout


def _is_planar(image: ImageData) -> bool:
    return image.metadata.storage.planar and image.letters.endswith("CYX")


def _tags(image: ImageData, original: ImageData) -> dict[str, Any]:
    metadata = image.metadata
    texts = {
        **metadata.extras.get(TEXT_TAGS, {}),
        geowarp_metadata.TAG: geowarp_metadata.as_text(original),
    }
    if metadata.no_data is not None:
        texts[42113] = f"{metadata.no_data:.17g}"
    extra = [(code, "s", 0, str(text).encode(), True) for code, text in texts.items()]
    tags: dict[str, Any] = {
        "iccprofile": metadata.profile,
        "extratags": extra
        + (geotiff.tags_for(metadata.georeference) if metadata.georeference else []),
    }
    if (dots := metadata.dots_per_inch) and 1e-6 < min(dots) <= max(dots) < 2**32:
        tags.update(resolution=dots, resolutionunit="inch")
    return tags


def _parts(image: ImageData, is_imagej: bool) -> list[tuple[tuple[int, ...], dict[str, Any]]]:
    """Return the pages that are written together, by their leading index, with their table."""
    channels = image.metadata.channels
    if is_imagej and len(channels) > 1 and all(k.table is not None for k in channels):
        return [((), {})]  # they are ImageJ's LUTs. With a colormap, tifffile writes no composite.
    tables = [_colormap(image, channel.table, is_imagej) for channel in channels]
    is_alike = len({np.asarray(table.get("colormap", 0)).tobytes() for table in tables}) <= 1
    if is_imagej or is_alike:
        return [((), tables[0] if tables else {})]
    axis = image.letters.index("C")
    return [(index, tables[index[axis]]) for index in np.ndindex(image.data.shape[: axis + 1])]


def _colormap(image: ImageData, table: Array | None, is_imagej: bool) -> dict[str, Any]:
    dtype, is_mask = image.data.dtype, image.metadata.meaning == Meaning.IDS
    if table is None or image.letters[-1] != "X" or _is_planar(image):
        return {}
    if is_imagej and len(table) == 256 and dtype != np.uint8:
        return {"colormap": table[:, :3].T}
    size = 256**dtype.itemsize if dtype.kind == "u" and dtype.itemsize <= 2 else 0
    if len(table) != size and not (is_mask and len(table) < size):
        return {}
    return {
        "photometric": "palette",
        "colormap": np.pad(table[:, :3].T, ((0, 0), (0, size - len(table)))),
    }


@contextlib.contextmanager
def _tiles(image: ImageData, count: int, layout: dict[str, Any], folder: Path) -> Iterator[_Levels]:
    with (folder / "tiles").open("w+b") as file:
        encode = tile_encoding.tile_encoder(image, layout)
        pyramid = TiledPyramid(image, count, layout["tile"][0], encode, file)
        compute_into(pyramid, image)
        yield pyramid.shapes, pyramid.tiles


@contextlib.contextmanager
def _pages(image: ImageData, folder: Path) -> Iterator[_Levels]:
    """A page is written whole and in order, so a large lazy image is first computed to disk."""
    data = image.data
    with progress.step(0, 2):
        if (
            is_lazy(data)
            and image.nbytes <= _LARGEST_IN_MEMORY
            and fits_memory(data.shape, data.dtype)
        ):
            data = in_memory(data)
        elif is_lazy(data):
            import zarr  # noqa: PLC0415 - it is slow to import, and most files do not need it

            group = zarr.open_group(zarr.storage.LocalStore(folder), mode="a", zarr_format=2)
            (data,) = store_pyramid(image, 1, group.create_array, folder)
    leading = data.shape[: image.letters.index("Y") - _is_planar(image)]

    def pages(level: int, index: Shape) -> Iterator[Array]:
        for plane in np.ndindex(leading[len(index) :]):
            progress.current().report(
                np.ravel_multi_index((*index, *plane, 0), (*leading, 1)) / math.prod(leading)
            )
            yield tile_encoding.as_stored(image, np.asarray(data[*index, *plane, ...]))

    yield [data.shape], pages
