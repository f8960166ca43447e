"""The pixels of a TIFF series: in memory if they are few, and otherwise read as they are needed."""

from __future__ import annotations

import weakref
from pathlib import Path
from typing import Any

import tifffile

from ....arrays.inputs import Image
from ....core.errors import GeowarpError
from ....core.memory_limits import fits_memory

_LARGEST_IN_MEMORY = 2**28


def levels_of(path: Path, index: int, series: Any) -> list[Image]:
    """Return the levels of a series, which has this `index` in its file."""
    is_small = series.nbytes <= _LARGEST_IN_MEMORY and fits_memory(series.shape, series.dtype)
    if is_small and not series.keyframe.is_tiled:
        return [level.asarray() for level in series.levels]
    _require_whole(series)
    if series.dataoffset is not None and not series.keyframe.is_tiled and not series.is_pyramidal:
        return [tifffile.memmap(path, series=index, mode="r")]
    return [_lazy(path.resolve(), index, level) for level in range(len(series.levels))]


def _require_whole(series: Any) -> None:
    page = series[-1]
    ends = (sum(part) for part in zip(page.dataoffsets, page.databytecounts, strict=False))
    end = max(ends) if series.dataoffset is None else series.dataoffset + series.nbytes
    if end > page.parent.filehandle.size:
        raise GeowarpError("The image is damaged: the file ends before its pixels do.")


def _lazy(path: Path, index: int, level: int) -> Image:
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
