"""Run a plan chunk by chunk, as a dask array."""

from __future__ import annotations

import bisect
import itertools
import math
import uuid
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import dask.array as da
import numpy as np
from dask.array.core import getter
from dask.highlevelgraph import HighLevelGraph, Layer, MaterializedLayer
from dask.task_spec import DataNode, Task, TaskRef

from ..core.geometry.windows import Window, as_slice
from ..core.interpolation.edge_modes import spans_read
from ..core.tiling.plan import Plan, run
from ..core.type_aliases import Array
from .frame_plans import FramePlans

_CHUNK_SIDE = 1152
_VOLUME_CHUNK = 64, 128, 128
# Where the image shrinks by more than this, chunks get smaller, to bound what each reads.
_FREE_SHRINK = 2
_MOST_CHUNKS_A_SIDE = 2**14

Chunks = tuple[tuple[int, ...], ...]
Index = tuple[int, ...]


def defer(plan: Plan, source: Any, by_frame: FramePlans | None = None) -> da.Array:
    """Return the plan's result as a dask array. Nothing is read until it is computed."""
    name = f"geowarp-{uuid.uuid4().hex}"
    chunks = _output_chunks(plan, source, by_frame)
    source = _store_behind(source)
    inputs: list[Any] = [source] if isinstance(source, da.Array) else []
    layer = _PlanLayer(name, plan, source, chunks, by_frame)
    graph = HighLevelGraph.from_collections(name, layer, inputs)
    meta = np.empty((0,) * len(chunks), plan.settings.dtype)
    return da.Array(graph, name, chunks, meta=meta)


def _store_behind(source: Any) -> Any:
    """Return the zarr array or tiled TIFF that a dask array merely wraps, or else the source.

    dask holds an input chunk until the last task that shares it has run, which takes
    more memory the larger the image. Tasks that read the store themselves share nothing.
    """
    if not isinstance(source, da.Array) or len(source.dask.layers) != 2:
        return source
    key = f"original-{source.name}"
    stored = source.dask.layers.get(key, {}).get(key)
    is_zarr = type(stored).__module__.startswith("zarr.")
    is_stored = is_zarr or getattr(stored, "is_random_access", False)
    if not is_stored or (stored.shape, stored.dtype) != (source.shape, source.dtype):
        return source
    # A getter of the user's own, or a lock, is part of what the array means.
    task = getattr(source.dask.layers[source.name], "task", None)
    return stored if isinstance(task, Task) and task.func is getter and not task.kwargs else source


def _output_chunks(plan: Plan, source: Any, by_frame: FramePlans | None) -> Chunks:
    settings = plan.settings
    shape = settings.output_shape(plan.shape)
    stored = getattr(source, "chunks", None) or (1,) * len(shape)
    sides = [max(side) if isinstance(side, tuple) else side for side in stored]
    if settings.couples_channels or shape[-1] <= 4:
        sides[-1] = shape[-1]
    if by_frame:
        sides[by_frame.axis] = 1
    largest = _VOLUME_CHUNK if len(settings.axes) == 3 else (_CHUNK_SIDE, _CHUNK_SIDE)
    steps = zip(settings.axes, largest, plan.shrink, plan.tile, plan.block, strict=True)
    for axis, most, shrink, tile, block in steps:
        side = math.ceil(most / max(shrink / _FREE_SHRINK, 1))
        side = max(side - side % tile or side, shape[axis] // _MOST_CHUNKS_A_SIDE)
        sides[axis] = side + -side % block
    chunks: Chunks = da.core.normalize_chunks(tuple(sides), shape)
    return chunks


class _PlanLayer(Layer):
    """One task for each output chunk, made only when dask asks for it.

    Working out what a chunk reads takes time, and a view needs few of the chunks.
    """

    has_legacy_tasks = False

    def __init__(
        self, name: str, plan: Plan, source: Any, chunks: Chunks, by_frame: FramePlans | None
    ) -> None:
        super().__init__()
        self._by_frame = by_frame
        self._name, self._plan, self._bounds = name, plan, _bounds(chunks)
        self._is_dask = isinstance(source, da.Array)
        # Any other array is read by the tasks themselves, a window at a time.
        self._source_key = source.name if self._is_dask else f"source-{name}"
        self._source_bounds = _bounds(source.chunks) if self._is_dask else []
        self._data = {} if self._is_dask else {self._source_key: DataNode(self._source_key, source)}

    def is_materialized(self) -> bool:
        return False

    def get_output_keys(self) -> set[Any]:
        return set(self)

    def __iter__(self) -> Iterator[Any]:
        yield from self._data
        yield from itertools.product([self._name], *(range(len(b) - 1) for b in self._bounds))

    def __len__(self) -> int:
        return len(self._data) + math.prod(len(bounds) - 1 for bounds in self._bounds)

    def __contains__(self, key: object) -> bool:
        return key[0] == self._name if isinstance(key, tuple) else key in self._data

    def __getitem__(self, key: Any) -> Any:
        if not isinstance(key, tuple) or key not in self:
            return self._data[key]
        region = [range(b[i], b[i + 1]) for b, i in zip(self._bounds, key[1:], strict=True)]
        frames = self._by_frame
        plan = frames.plan_for(region[frames.axis].start) if frames else self._plan
        if not self._is_dask:
            return Task(key, _compute, _Job(plan, region), TaskRef(self._source_key))
        indices = self._chunks_read(plan, region)
        job = _Job(plan, region, self._source_bounds, indices)
        return Task(key, _compute, job, *(TaskRef((self._source_key, *i)) for i in indices))

    def cull(self, keys: set[Any], all_hlg_keys: Collection[Any]) -> tuple[Layer, Any]:
        tasks = {key: self[key] for key in keys if key in self}
        if tasks:
            tasks.update(self._data)
        dependencies = {key: set(task.dependencies) for key, task in tasks.items()}
        return MaterializedLayer(tasks, annotations=self.annotations), dependencies

    def _chunks_read(self, plan: Plan, region: list[range]) -> list[Index]:
        settings = plan.settings
        needed = plan.needs(Window(region[axis] for axis in settings.axes))
        if needed is None:
            return []
        spans = [[span] for span in region]
        for axis, span, size in zip(settings.axes, needed, settings.plane, strict=True):
            spans[axis] = spans_read(span, size, settings.edge)
        touched = (
            sorted({i for span in runs for i in _touched(bounds, span)})
            for bounds, runs in zip(self._source_bounds, spans, strict=True)
        )
        return list(itertools.product(*touched))


@dataclass(eq=False)
class _Job:
    """What one task computes. Not a tuple, which dask would search for keys."""

    plan: Plan
    region: list[range]
    bounds: Sequence[list[int]] = ()
    indices: Sequence[Index] = ()


def _compute(job: _Job, *inputs: Any) -> Array:
    source = _Mosaic(job, inputs) if job.bounds else inputs[0]
    return run(job.plan, source, job.region, threads=1)


class _Mosaic:
    """Some chunks of a dask array, sliced as if they were the whole of it."""

    def __init__(self, job: _Job, chunks: Sequence[Array]) -> None:
        self._bounds, self._dtype = job.bounds, job.plan.settings.input_dtype
        self._chunks = dict(zip(job.indices, chunks, strict=True))

    def __getitem__(self, key: tuple[slice, ...]) -> Array:
        spans = [range(part.start, part.stop) for part in key]
        out = np.empty([len(span) for span in spans], self._dtype)
        for index in itertools.product(*map(_touched, self._bounds, spans)):
            within_out, within_chunk = [], []
            for bounds, i, span in zip(self._bounds, index, spans, strict=True):
                shared = range(max(span.start, bounds[i]), min(span.stop, bounds[i + 1]))
                within_out.append(as_slice(shared, span.start))
                within_chunk.append(as_slice(shared, bounds[i]))
            out[*within_out] = self._chunks[index][*within_chunk]
        return out


def _bounds(chunks: Chunks) -> list[list[int]]:
    return [[0, *itertools.accumulate(sizes)] for sizes in chunks]


def _touched(bounds: list[int], span: range) -> range:
    return range(bisect.bisect_right(bounds, span.start) - 1, bisect.bisect_left(bounds, span.stop))
