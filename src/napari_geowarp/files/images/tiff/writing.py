"""Write a TIFF of the kind that suits an image: plain, ImageJ's or OME's, and tiled if large."""

from __future__ import annotations

import contextlib
import io
import itertools
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from ....arrays.inputs import AnyArray, as_dask, is_lazy
from ....core import progress
from ....core.errors import GeowarpError
from ....core.memory_limits import fits_memory
from ....core.type_aliases import Array, DType
from ....data.image import ImageData
from ....data.image_metadata import Meaning
from ...disk import scratch_folder
from .. import private_metadata
from ..axis_names import with_named_axes
from ..pyramid_writing import LARGE_SIDE, halved, in_memory, level_count, store_pyramid
from . import geotiff, imagej
from .reading import TEXT_TAGS

_TILE, _TILES_READ_AT_ONCE = 512, 8
_LARGEST_IN_MEMORY = 2**26
# ImageJ cannot open tiles, so a plain name gets them only from a size that it would struggle with.
_LARGE_PLAIN = 8192**2
_PHOTOMETRIC = {Meaning.RGB: "rgb", Meaning.CMYK: "separated", Meaning.LAB: "cielab"}
_OPACITY = {"straight": "unassalpha", "multiplied": "assocalpha"}


def write_tiff(path: Path, image: ImageData, notes: list[str]) -> ImageData:
    metadata, kind = image.metadata, image.metadata.storage.kind
    is_large = image.size("Y") * image.size("X") >= _LARGE_PLAIN
    is_flat = not (is_large or metadata.storage.tiled or metadata.storage.levels > 1)
    if kind == "imagej" and is_flat and imagej.can_hold(image):
        stored = image.ending_in("TZCYXS")
        _write(path, stored, image, False, imagej.arguments_for(stored))
    elif _suits_ome(image):
        return _write_ome(path, image, notes, is_large)
    else:
        stored = image if image.letters.endswith("YXC") else image.ending_in("YXS")
        _write(path, stored, image, is_large, {"metadata": {"axes": stored.letters}})
    return image


def write_ome_tiff(path: Path, image: ImageData, notes: list[str]) -> ImageData:
    return _write_ome(path, image, notes, max(image.size("Y"), image.size("X")) >= LARGE_SIDE)


def _suits_ome(image: ImageData) -> bool:
    """Return whether it has what only OME-XML can say in a TIFF, and nothing that OME cannot."""
    metadata = image.metadata
    has_more = (
        metadata.storage.kind == "ome-tiff"
        or any(axis.offset or (axis.step and axis.letter in "ZT") for axis in metadata.axes)
        or (metadata.axis("X").step and not metadata.dots_per_inch)
        or any(channel.name or len(metadata.channels) > 1 for channel in metadata.channels)
    )
    is_wide = image.data.dtype.kind in "iu" and image.data.dtype.itemsize == 8
    is_ome = metadata.storage.kind == "ome-tiff"  # its further axes are folded into the five
    fits = (is_ome or len(image.letters.removesuffix("S")) <= 5) and metadata.meaning != Meaning.LAB
    return bool(has_more and fits and not is_wide)


def _write_ome(path: Path, image: ImageData, notes: list[str], is_large: bool) -> ImageData:
    from . import ome  # noqa: PLC0415 - ome-types is slow to import
    from .ome_modulo import TYPES  # noqa: PLC0415

    if image.metadata.meaning == Meaning.LAB:
        raise GeowarpError("OME-TIFF has no CIELAB. Write a .tif.")
    image = with_named_axes(
        image.described(image.metadata.measured()), "ZTC", notes, TYPES.values()
    )
    stored = _in_ome_dtype(image, notes).ending_in("YXS")
    arguments = {"description": ome.xml_for(stored), "metadata": None, "ome": False}
    _write(path, stored, image, is_large, arguments)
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
    path: Path, image: ImageData, original: ImageData, is_large: bool, own: dict[str, Any]
) -> None:
    """Write an image whose axes end in YX and any samples. `own` are the arguments of its kind."""
    storage, is_imagej = image.metadata.storage, own.pop("imagej", False)
    count = level_count(image, is_large)
    is_tiled = is_large or storage.tiled or count > 1
    layout = _layout(image)
    if is_tiled:
        layout["tile"] = (_TILE if max(image.size("Y"), image.size("X")) > 2 * _TILE else 128,) * 2
    is_stack = image.nbytes > 2**30
    if not is_imagej and (is_tiled or is_stack or storage.compressed or storage.kind == "ome-zarr"):
        has_predictor = image.data.dtype.kind in "iu" and image.data.dtype.itemsize <= 4
        layout.update(compression="zlib", predictor=has_predictor, buffersize=2**24, maxworkers=2)
    first = _tags(image, original) | own
    options = {"imagej": is_imagej, "ome": first.pop("ome", False)}
    is_big = image.nbytes * 4 / 3 > 2**32 - 2**25 and not is_imagej
    with (
        _levels(image, count, path) as levels,
        progress.step(1, 2),
        _File(io.FileIO(path, "w+")) as handle,
        tifffile.TiffWriter(handle, bigtiff=is_big, **options) as file,
    ):
        parts = _parts(image, is_imagej)
        for number, (index, colours) in enumerate(parts):
            for depth, level in enumerate(levels):
                details: dict[str, Any] = {"subfiletype": 1, "metadata": own["metadata"]}
                if not depth:
                    details = {"metadata": None, "subifds": count - 1 or None} | (
                        first if not number else {}
                    )
                shape, dtype = level.shape[len(index) :], _stored_dtype(image)
                pieces = _pieces(image, level, index, layout.get("tile"), is_first=not depth)
                file.write(pieces, shape=shape, dtype=dtype, **layout | colours | details)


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
        private_metadata.TAG: private_metadata.as_text(original),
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
def _levels(image: ImageData, count: int, path: Path) -> Iterator[Sequence[AnyArray]]:
    """Yield the finished levels. A TIFF takes its tiles in rows, so large ones wait on disk."""
    is_small = image.nbytes <= _LARGEST_IN_MEMORY and fits_memory(
        image.data.shape, image.data.dtype
    )
    if is_small or not is_lazy(image.data):
        with progress.step(0, 2):
            levels = [in_memory(image.data) if is_lazy(image.data) else image.data]
            while len(levels) < count:
                levels.append(halved(levels[-1], image))
        yield levels
        return
    import zarr  # noqa: PLC0415 - it is slow to import, and most files do not need it

    with scratch_folder(path) as folder:
        group = zarr.open_group(zarr.storage.LocalStore(folder), mode="a", zarr_format=2)
        with progress.step(0, 2):
            levels = store_pyramid(image, count, group.create_array, folder)
        yield levels


def _pieces(
    image: ImageData, level: AnyArray, index: tuple[int, ...], tile: Any, *, is_first: bool
) -> Iterator[Array]:
    """Yield a level's pages, or their tiles, in the order of the file."""
    row_axis = image.letters.index("Y")
    rows, columns = level.shape[row_axis : row_axis + 2]
    height, width = tile or (rows, columns)
    is_whole_pages = not tile and _is_planar(image)
    planes = np.ndindex(level.shape[len(index) : row_axis - is_whole_pages])
    bands = list(itertools.product(planes, range(0, rows, height)))
    watcher = progress.current()
    for number, (plane, top) in enumerate(bands):
        watcher.report(number / len(bands) if is_first and not index else 0)
        for left in range(0, columns, width * _TILES_READ_AT_ONCE):
            window = slice(top, top + height), slice(left, left + width * _TILES_READ_AT_ONCE)
            block = _as_stored(
                image, np.asarray(level[*index, *plane, *[slice(None)] * is_whole_pages, *window])
            )
            if tile:
                yield from np.split(block, range(width, block.shape[1], width), axis=1)
            else:
                yield block


def _stored_dtype(image: ImageData) -> Any:
    dtype = image.data.dtype.newbyteorder("=")
    is_lab = image.metadata.meaning == Meaning.LAB and dtype.kind == "i"
    return np.dtype(f"u{math.ceil(dtype.itemsize / 2)}") if is_lab else dtype


def _as_stored(image: ImageData, block: Array) -> Array:
    dtype = _stored_dtype(image)
    if dtype.itemsize < block.itemsize:  # CIELAB's a and b go back to their signed bytes
        top = np.iinfo(dtype).max
        lows = np.array([-(top + 1) // 2 * (sample in (1, 2)) for sample in range(block.shape[-1])])
        block = block.clip(lows, lows + top)
    return block.astype(dtype, copy=False)
