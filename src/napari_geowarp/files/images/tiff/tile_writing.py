"""Cut an image into compressed tiles and build its pyramid, in one pass over its pixels.

Chunks of the image arrive from any thread and in any order. A tile is compressed as soon as it is
complete, and is halved into its quarter of a tile on the next level. A TIFF takes its tiles in
order, so until the last is done they wait, compressed, in a temporary file.
"""

from __future__ import annotations

import itertools
import math
import threading
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ....core import progress
from ....core.type_aliases import Array, Shape
from ....data.image import ImageData
from ....data.image_metadata import Meaning
from ..pyramid_writing import halved

# A row of incomplete tiles grows with the image's width, so beyond this the oldest go to disk.
_INCOMPLETE_BYTES = 48 * 2**20

TileIndex = tuple[int, ...]
"""The level, the plane's index on each leading axis, and the tile's row and column."""


class TiledPyramid:
    """Takes an image whose axes end in YX and any samples, as ``pyramid[slices] = chunk``."""

    def __init__(
        self,
        image: ImageData,
        count: int,
        side: int,
        encode: Callable[[Array], bytes],
        file: BinaryIO,
    ) -> None:
        self._image, self._side, self._encode, self._file = image, side, encode, file
        self._row_axis = axis = image.letters.index("Y")
        shape = image.data.shape
        self.shapes: list[Shape] = [
            (
                *shape[:axis],
                *(-(-n // 2**level) for n in shape[axis : axis + 2]),
                *shape[axis + 2 :],
            )
            for level in range(count)
        ]
        self._lock = threading.Lock()
        self._incomplete: dict[TileIndex, Array] = {}  # from the least recently used on
        self._missing: dict[TileIndex, int] = {}
        self._encoded: dict[TileIndex, tuple[int, int]] = {}
        self._last_uniform = b"", b""  # the colour of a tile of one colour, and its encoding

    def __setitem__(self, key: Sequence[slice], chunk: Array) -> None:
        starts = [part.start or 0 for part in key]
        planes, (top, left, *samples) = starts[: self._row_axis], starts[self._row_axis :]
        for place in np.ndindex(chunk.shape[: self._row_axis]):
            plane = tuple(start + index for start, index in zip(planes, place, strict=True))
            self._add(0, plane, (top, left, *samples), chunk[place])

    def tiles(self, level: int, leading: tuple[int, ...]) -> Iterator[bytes]:
        """Yield the compressed tiles of the planes that start with this index, in TIFF's order."""
        *planes, rows, columns = self.shapes[level][len(leading) : self._row_axis + 2]
        watcher = progress.current()
        for index in np.ndindex(*planes, -(-rows // self._side), -(-columns // self._side)):
            offset, size = self._encoded[level, *leading, *index]
            watcher.checkpoint()
            self._file.seek(offset)
            yield self._file.read(size)

    def _add(self, level: int, plane: Shape, origin: Shape, pixels: Array) -> None:
        """Share out a window of one plane among the tiles that it touches."""
        (top, left, *samples), side = origin, self._side
        rows, columns = _parts(top, pixels.shape[0], side), _parts(left, pixels.shape[1], side)
        depth = [slice(start, start + pixels.shape[2]) for start in samples]
        for (row, given_rows, own_rows), (column, given_columns, own_columns) in itertools.product(
            rows, columns
        ):
            index, part = (level, *plane, row, column), pixels[given_rows, given_columns]
            if (tile := self._joined(index, (own_rows, own_columns, *depth), part)) is None:
                continue
            self._store(index, tile)
            if level + 1 < len(self.shapes):
                corner = row * side // 2, column * side // 2, *[0] * len(samples)
                self._add(level + 1, plane, corner, self._halved(tile))

    def _joined(self, index: TileIndex, where: tuple[slice, ...], part: Array) -> Array | None:
        """Put a part in its tile, and return the tile if that completes it."""
        rows, columns, *samples = self.shapes[index[0]][self._row_axis :]
        shape = (
            *(
                min(n - i * self._side, self._side)
                for n, i in zip((rows, columns), index[-2:], strict=True)
            ),
            *samples,
        )
        if part.shape == shape:
            return part
        with self._lock:
            if (tile := self._incomplete.pop(index, None)) is None and index in self._missing:
                tile = np.frombuffer(bytearray(self._path(index).read_bytes()), part.dtype).reshape(
                    shape
                )
                self._path(index).unlink()
            elif tile is None:
                tile = np.empty(shape, part.dtype)
            tile[where] = part
            if not (missing := self._missing.pop(index, tile.size) - part.size):
                return tile
            self._incomplete[index], self._missing[index] = tile, missing
            full_size = self._side**2 * math.prod(samples) * tile.itemsize
            if len(self._incomplete) * full_size > _INCOMPLETE_BYTES:
                oldest = next(iter(self._incomplete))
                self._path(oldest).write_bytes(self._incomplete.pop(oldest).tobytes())
        return None

    def _path(self, index: TileIndex) -> Path:
        return Path(self._file.name).with_name("-".join(map(str, index)))

    def _store(self, index: TileIndex, tile: Array) -> None:
        colour, encoded = self._last_uniform
        if not _is_uniform(tile):
            encoded = self._encode(_padded(tile, self._side, self._side))
        elif colour != tile[0, 0].tobytes():
            encoded = self._encode(_padded(tile, self._side, self._side))
            self._last_uniform = tile[0, 0].tobytes(), encoded
        with self._lock:
            self._encoded[index] = self._file.tell(), len(encoded)
            self._file.write(encoded)

    def _halved(self, tile: Array) -> Array:
        metadata = self._image.metadata
        tile = _padded(tile, *(n + n % 2 for n in tile.shape[:2]))
        is_plain = not (metadata.meaning == Meaning.IDS or metadata.has_opacity)
        if is_plain and metadata.no_data is None and tile.dtype in (np.uint8, np.uint16):
            return _block_means(tile)
        half: Array = halved(tile[(None,) * self._row_axis], self._image)
        return np.asarray(half[(0,) * self._row_axis])


def _parts(start: int, size: int, side: int) -> list[tuple[int, slice, slice]]:
    """Return each tile that a span touches, with their overlap in the span and in the tile."""
    parts = []
    for tile in range(start // side, -(-(start + size) // side)):
        low, high = max(start, tile * side), min(start + size, (tile + 1) * side)
        parts.append(
            (tile, slice(low - start, high - start), slice(low - tile * side, high - tile * side))
        )
    return parts


def _padded(tile: Array, rows: int, columns: int) -> Array:
    """Repeat the border, since a step down to black would ring in JPEG and darken a mean."""
    widths = (0, rows - tile.shape[0]), (0, columns - tile.shape[1]), (0, 0)
    return tile if tile.shape[:2] == (rows, columns) else np.pad(tile, widths[: tile.ndim], "edge")


def _block_means(tile: Array) -> Array:
    """Return the mean of each 2×2 block of unsigned integers."""
    rows = np.add(tile[::2], tile[1::2], dtype=f"u{2 * tile.itemsize}")
    sums = np.empty_like(rows[:, ::2])
    for sample in np.ndindex(tile.shape[2:]):  # NumPy is slow over a short innermost axis
        np.add(rows[:, ::2, *sample], rows[:, 1::2, *sample], out=sums[..., *sample])
    sums += 1 + (sums >> 2 & 1)  # ties go to even, so that no level is brighter than the last
    sums >>= 2
    return sums.astype(tile.dtype)


def _is_uniform(tile: Array) -> bool:
    """Return whether a tile has one colour, as the fill around a rotated image does."""
    is_exact = tile.dtype.kind in "biu"  # floats have two zeros that compare equal
    return bool(is_exact and (tile[0] == tile[-1, -1]).all() and (tile == tile[0]).all())
