"""A tiled TIFF's pixels as an array that decodes tiles on demand, and keeps the latest."""

from __future__ import annotations

import functools
import itertools
import math
import threading
import uuid
import weakref
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from ....core.type_aliases import Array

# Neighbouring windows of a rotated image overlap, so each tile is asked for several times.
_CACHE_BYTES = 2**26


def can_read(series: Any) -> bool:
    """Return whether a series is plain tiled pages, of interleaved samples, in its own file."""
    page = series.keyframe
    return bool(
        page.is_tiled
        and page.shaped[:2] == (1, 1)
        and series.shape[-page.ndim :] == page.shape
        and len(series) == math.prod(series.shape[: -page.ndim])
        and series.transform is None
        and not series.is_multifile
    )


class TiledArray:
    """One level of a series. It takes integers and slices as indices, from any thread."""

    is_random_access = True
    """Tells `arrays.lazy` to read windows of it directly, and not through dask's chunks."""

    def __init__(self, path: Path, index: int, level: int) -> None:
        file = tifffile.TiffFile(path)
        weakref.finalize(self, file.close)
        series = file.series[index].levels[level]
        page = series.keyframe
        self._place, self._token = (path, index, level), uuid.uuid4().hex
        self._row_axis = series.ndim - page.ndim
        self.shape, self.ndim, self.dtype = series.shape, series.ndim, series.dtype
        self.size, self.chunks = series.size, (1,) * self._row_axis + page.chunks
        count = max(_CACHE_BYTES // (math.prod(page.chunks) * self.dtype.itemsize), 1)
        self._tile = functools.lru_cache(count)(
            functools.partial(_decoded, series, threading.Lock())
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return TiledArray, self._place  # a cluster's worker opens the file again

    def __dask_tokenize__(self) -> str:
        return self._token  # the path would not tell a file from the one that replaced it

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        return np.asarray(self[...], dtype)

    def __getitem__(self, key: Any) -> Array:
        key = list(key) if isinstance(key, tuple) else [key]
        at = key.index(...) if ... in key else len(key)
        key[at : at + 1] = [slice(None)] * (self.ndim - len(key) + (at < len(key)))
        chosen = [range(size)[part] for size, part in zip(self.shape, key, strict=True)]
        spans = [span if isinstance(span, range) else range(span, span + 1) for span in chosen]
        out = np.empty([len(span) for span in spans], self.dtype)
        planes, (rows, columns, *samples) = spans[: self._row_axis], spans[self._row_axis :]
        height, width = self.chunks[self._row_axis :][:2]
        across = -(-self.shape[self._row_axis + 1] // width)
        parts = list(itertools.product(_by_tile(rows, height), _by_tile(columns, width)))
        places = np.ndindex(out.shape[: self._row_axis])
        for place, plane in zip(places, itertools.product(*planes), strict=True):
            page = int(np.ravel_multi_index(plane, self.shape[: self._row_axis])) if plane else 0
            for (down, out_rows, tile_rows), (along, out_columns, tile_columns) in parts:
                pixels = self._tile(page, down * across + along)[tile_rows, tile_columns]
                out[*place, out_rows, out_columns] = pixels[
                    ..., _slice(samples[0]) if samples else 0
                ]
        return out[tuple(slice(None) if isinstance(span, range) else 0 for span in chosen)]


def _by_tile(span: range, side: int) -> list[tuple[int, slice, slice]]:
    """Return each tile that a span touches, with their overlap in the span and in the tile."""
    parts, start = [], 0
    while start < len(span):
        tile, within = divmod(span[start], side)
        inside = range(within, side if span.step > 0 else -1, span.step)[: len(span) - start]
        parts.append((tile, slice(start, start + len(inside)), _slice(inside)))
        start += len(inside)
    return parts


def _slice(span: range) -> slice:
    return slice(span.start, span.stop if span.stop >= 0 else None, span.step)


def _decoded(series: Any, lock: threading.Lock, number: int, tile: int) -> Array:
    """Return a tile of a page as (rows, columns, samples)."""
    with lock:
        page = series[number]
        keyframe, handle = page.keyframe, page.parent.filehandle
        decode, offset, size = keyframe.decode, page.dataoffsets[tile], page.databytecounts[tile]
        handle.seek(offset)
        encoded = handle.read(size) if offset and size else None
    pixels, _, shape = decode(
        encoded, tile, jpegtables=page.jpegtables, jpegheader=keyframe.jpegheader
    )
    return (
        np.full(shape[1:], keyframe.nodata, series.dtype)
        if pixels is None
        else np.asarray(pixels[0])
    )
