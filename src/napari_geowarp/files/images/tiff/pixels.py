"""The pixels of a TIFF series: in memory if they are few, and otherwise read as they are needed."""

from __future__ import annotations

import math
import weakref
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from tifffile import COMPRESSION

from ....arrays.inputs import AnyArray
from ....core.errors import GeowarpError
from ....core.memory_limits import fits_memory
from .tile_reading import TiledArray, can_read

_LARGEST_IN_MEMORY = 2**28
# The most that a codec can expand its input, with a margin. For the others it is a generous guess.
_GREATEST_RATIOS = {
    COMPRESSION.NONE: 4,
    COMPRESSION.PACKBITS: 2**8,
    COMPRESSION.ADOBE_DEFLATE: 2**12,
    COMPRESSION.DEFLATE: 2**12,
    COMPRESSION.LZW: 2**13,
}
_GREATEST_RATIO = 2**20


def levels_of(path: Path, index: int, series: Any) -> list[AnyArray]:
    """Return the levels of a series, which has this `index` in its file."""
    _require_enough_data(series.keyframe)
    is_small = series.nbytes <= _LARGEST_IN_MEMORY and fits_memory(series.shape, series.dtype)
    is_tiled, levels = series.keyframe.is_tiled, range(len(series.levels))
    # For pixels in a linked file, `asarray` and `memmap` would read this file at their offset.
    if series.kind == "ome" and any(page.parent is not series.parent for page in series):
        lazy = [_lazy(path.resolve(), index, level) for level in levels]
        return [level[...] for level in lazy] if is_small and not is_tiled else lazy
    if is_small and not is_tiled:
        return [level.asarray() for level in series.levels]
    _require_whole(series)
    if series.dataoffset is not None and not is_tiled and not series.is_pyramidal:
        return [tifffile.memmap(path, series=index, mode="r")]
    read = TiledArray if all(map(can_read, series.levels)) else _lazy
    return [read(path.resolve(), index, level) for level in levels]


def _require_enough_data(page: Any) -> None:
    """Refuse a page whose strips or tiles are too few or too short for its declared size."""
    counts, ratio = page.databytecounts, _GREATEST_RATIOS.get(page.compression, _GREATEST_RATIO)
    declared = math.prod(page.chunks) * np.min(page.bitspersample) / 8
    # An empty strip or tile is valid, and stands for zeros.
    is_short = declared > 2**20 and 0 < max(counts, default=0) * ratio < declared
    if is_short or (len(counts) < math.prod(page.chunked) and not page.is_contiguous):
        raise GeowarpError(
            f"The image is damaged: it holds too little data for its {page.imagelength:,} × "
            f"{page.imagewidth:,} pixels."
        )


def _require_whole(series: Any) -> None:
    page = series[-1]
    ends = (sum(part) for part in zip(page.dataoffsets, page.databytecounts, strict=False))
    end = max(ends) if series.dataoffset is None else series.dataoffset + series.nbytes
    if end > page.parent.filehandle.size:
        raise GeowarpError("The image is damaged: the file ends before its pixels do.")


def _lazy(path: Path, index: int, level: int) -> AnyArray:
    import zarr  # noqa: PLC0415 - it is slow to import, and most files do not need it

    return zarr.open_array(_store(path, index, level), mode="r")


def _store(path: Path, index: int, level: int) -> Any:
    from tifffile.zarr import ZarrTiffStore  # noqa: PLC0415

    class Store(ZarrTiffStore):
        """A cluster's worker opens the file again, since an open one cannot be sent."""

        def __reduce__(self) -> tuple[Any, ...]:
            return _store, (path, index, level)

    file = tifffile.TiffFile(path)
    store = Store(file.series[index], level=level, maxworkers=2, read_only=True)
    weakref.finalize(store, file.close)
    return store
