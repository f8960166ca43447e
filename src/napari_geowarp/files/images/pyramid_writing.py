"""Compute an image and its pyramid a piece at a time, with progress, here or on a cluster."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import numpy as np

from ...arrays.geometry import resize
from ...arrays.inputs import AnyArray, as_dask, is_lazy
from ...core import progress
from ...core.errors import GeowarpError
from ...core.memory_limits import require_memory
from ...core.tiling.threads import thread_count, work_through
from ...core.type_aliases import Array
from ...data.image import ImageData
from ...data.image_metadata import Meaning
from ...data.no_data import around_gaps

LARGE_SIDE = 4096
"""From this size on, a format that is made for pyramids gets one."""
_COARSEST_SIDE, _CHUNK_SIDE, _CHUNKS_A_STRIP = 512, 1024, 6
_cluster: ContextVar[Any] = ContextVar("cluster", default=None)


@contextlib.contextmanager
def on_cluster(address: str) -> Iterator[None]:
    """Let the dask.distributed cluster at this address compute the stores written in the block."""
    try:
        from distributed import Client  # noqa: PLC0415 - it is an extra
    except ImportError:
        raise GeowarpError(
            "A cluster needs dask's distributed package. Install napari-geowarp[cluster]."
        ) from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError, RuntimeError):
        raise GeowarpError(f"No dask scheduler answers at {address}.") from None
    token = _cluster.set(client)
    try:
        yield
    finally:
        _cluster.reset(token)
        client.close()


def level_count(image: ImageData, is_large: bool) -> int:
    """Return the levels of a result: as many as its source had, and enough for its size."""
    side = max(image.size("Y"), image.size("X"))
    needed = math.ceil(math.log2(max(side / _COARSEST_SIDE, 1))) + 1 if is_large else 1
    return max(needed, min(image.metadata.storage.levels, math.ceil(math.log2(side)) + 1))


def halved(level: AnyArray, image: ImageData) -> AnyArray:
    """Return the next level of an image's pyramid."""
    metadata, axes = image.metadata, image.axes()
    shape = tuple(-(-level.shape[axis] // 2) for axis in axes)
    if metadata.meaning == Meaning.IDS or level.dtype.kind == "b":
        return resize(level, shape, method="nearest", axes=axes)
    alpha = metadata.has_opacity and image.letters.endswith("S")
    return around_gaps(
        level,
        metadata.no_data,
        lambda pixels: resize(pixels, shape, method="area", axes=axes, alpha=alpha),
    )


def in_memory(pixels: AnyArray) -> Array:
    require_memory(pixels.shape, pixels.dtype)
    if not is_lazy(pixels):
        return np.asarray(pixels)
    out = np.empty(pixels.shape, pixels.dtype)
    _compute_here(as_dask(pixels), out)
    return out


def compute_into(target: Any, image: ImageData) -> None:
    """Assign each chunk of an image to ``target[slices]``, from several threads."""
    data = _chunked(image.data, image) if is_lazy(image.data) else image.data
    if is_lazy(data) and len(data.dask.layers) > 1:
        _compute_here(data, target)  # its chunks may share work, which dask's scheduler does once
        return
    sides = data.chunksize if is_lazy(data) else _chunk_shape(image)

    def assign(*index: int) -> None:
        key = tuple(slice(i * side, (i + 1) * side) for i, side in zip(index, sides, strict=True))
        target[key] = _computed_chunk(data, index) if is_lazy(data) else data[key]

    # Going down narrow strips, the source tiles that two rows of chunks share are still cached.
    y, x = image.axes()
    indices = sorted(
        np.ndindex(*(-(-n // side) for n, side in zip(data.shape, sides, strict=True))),
        key=lambda index: (index[:y], index[x] // _CHUNKS_A_STRIP),
    )
    work_through(assign, iter(indices), len(indices), thread_count())


def _computed_chunk(array: Any, index: tuple[int, ...]) -> Any:
    from dask.local import get_sync  # noqa: PLC0415 - importing dask is slow

    key = array.name, *index
    return get_sync(array.dask.cull({key}), key)


def store_pyramid(
    image: ImageData, count: int, create: Callable[..., Any], folder: Path
) -> list[Any]:
    """Fill zarr arrays in a folder, each made by ``create(name, shape=, chunks=, dtype=)``."""
    stored: list[Any] = []
    for index in range(count):
        level = _chunked(halved(stored[-1], image) if index else image.data, image)
        dtype = np.dtype(level.dtype.str)  # zarr knows int64 under only one of its two C names
        stored.append(create(str(index), shape=level.shape, chunks=level.chunksize, dtype=dtype))
        # The first level takes most of the time.
        with progress.step(int(index > 0), 1 + (count > 1)), progress.step(*_share(index)):
            if (client := _cluster.get()) is None:
                _compute_here(level, stored[-1])
            else:
                _compute_on(client, level, stored[-1], folder)
    return stored


def _share(level: int) -> tuple[int, int]:
    """Return the step of the coarser levels' time that a level takes: half of what is left."""
    return (2**level - 2, 2**level) if level else (0, 1)


def _chunk_shape(image: ImageData) -> list[int]:
    return [_CHUNK_SIDE if k in "YX" else image.size(k) if k == "S" else 1 for k in image.letters]


def _chunked(pixels: AnyArray, image: ImageData) -> Any:
    """Return a dask array of even chunks, as a zarr array needs them."""
    import dask.array as da  # noqa: PLC0415 - importing dask is slow

    if not isinstance(pixels, da.Array):
        return da.from_array(pixels, _chunk_shape(image), name=False)
    sides = list(map(int, pixels.chunksize))
    for axis in image.axes():
        sides[axis] = sides[axis] if sides[axis] <= 4 * _CHUNK_SIDE else _CHUNK_SIDE
    return pixels.rechunk(tuple(sides))


def _compute_here(array: Any, target: Any) -> None:
    watcher = progress.current()

    def after_task(key: Any, result: Any, graph: Any, state: dict[str, Any], worker: Any) -> None:
        left = sum(len(state[name]) for name in ("ready", "waiting", "running"))
        watcher.report(1 - left / (left + len(state["finished"])))

    # Leaving the block waits for the tasks, so that none writes after a failure or a Cancel.
    with ThreadPoolExecutor(thread_count(), "geowarp") as pool:
        _writing(array, target).compute(
            scheduler="threads", pool=pool, callbacks=[(None, None, None, after_task, None)]
        )


def _compute_on(client: Any, array: Any, target: Any, folder: Path) -> None:
    if not (seen := client.run(Path.is_dir, folder)):
        raise GeowarpError("The cluster has no workers.")
    if not all(seen.values()):
        raise GeowarpError("The cluster's workers cannot reach its folder. Choose a shared one.")
    tasks = _writing(array, target).to_delayed().ravel().tolist()
    size = max(4 * sum(client.nthreads().values()), len(tasks) // 100)
    for start in range(0, len(tasks), size):
        futures = client.compute(tasks[start : start + size])
        try:
            client.gather(futures)
        finally:
            for future in futures:  # a task cannot be stopped, and must not write after clean-up
                future.exception()
        progress.current().report(min((start + size) / len(tasks), 1))


def _writing(array: Any, target: Any) -> Any:
    """Return an empty dask array whose computing writes each chunk to its place."""
    return array.map_blocks(
        _Writer(target, array.chunks),
        chunks=(0,) * array.ndim,
        meta=np.empty((0,) * array.ndim),
        name=f"write-{id(target)}-{array.name}",
    )


class _Writer:
    def __init__(self, target: Any, chunks: tuple[tuple[int, ...], ...]) -> None:
        self._target, self._starts = target, [np.cumsum((0, *sizes)) for sizes in chunks]

    def __call__(self, chunk: Array, block_id: tuple[int, ...] = ()) -> Array:
        spans = zip(self._starts, block_id, strict=True)
        self._target[tuple(slice(int(s[i]), int(s[i + 1])) for s, i in spans)] = chunk
        return np.empty((0,) * chunk.ndim)
