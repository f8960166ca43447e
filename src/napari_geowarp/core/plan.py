"""Plans, and the one loop over windows that runs them."""

from __future__ import annotations

import itertools
import math
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Protocol

import numpy as np

from . import progress
from .checks import Shape
from .dtypes import store
from .kernels import Array
from .limits import require_memory
from .options import Settings
from .planes import Planes, planes_last, planes_of, unpremultiplied
from .windows import Window, as_slice, split

# The most pixels of one plane that a plan reads at once. It bounds scratch memory.
WINDOW_BUDGET = 2**19
# Beyond this, threads only queue for the interpreter's lock.
_MOST_THREADS = 4


class Plan(Protocol):
    """An operation that can compute any window of its output alone."""

    settings: Settings
    shape: Shape
    tile: Shape
    shrink: tuple[float, float]
    """About how many input pixels one output pixel spans, down and across."""

    def needs(self, window: Window) -> Window | None:
        """Return a window of the extended input that holds all that `window` reads."""

    def compute(self, planes: Planes, window: Window) -> Array:
        """Return a window that lies within one tile, as (planes, rows, columns)."""


def run(
    plan: Plan, array: Any, region: Sequence[range] | None = None, threads: int | None = None
) -> Array:
    """Compute a region of the output, by default all of it, from any sliceable array."""
    settings = plan.settings
    if region is None:
        require_memory(settings.output_shape(plan.shape), settings.dtype)
        region = [range(n) for n in settings.output_shape(plan.shape)]
    out = np.empty([len(span) for span in region], settings.dtype)
    watcher = progress.current()
    rows, columns = settings.axes
    windows = tiles(plan, Window(region[rows], region[columns]))
    groups = list(itertools.product(*_plane_groups(plan, region)))

    def jobs() -> Iterator[tuple[Planes, Window, Array]]:
        for group in groups:
            part = list(group)
            planes = planes_of(array, part, settings, watcher.checkpoint)
            for window in windows:
                part = part.copy()
                part[rows], part[columns] = window
                index = (as_slice(p, whole.start) for p, whole in zip(part, region, strict=True))
                yield planes, window, planes_last(out[*index], settings.axes)

    def work(planes: Planes, window: Window, target: Array) -> None:
        watcher.checkpoint()
        with np.errstate(all="ignore"):  # NaN and infinity are data here
            _finish(plan.compute(planes, window).reshape(target.shape), target, settings)

    _work_through(work, jobs(), len(groups) * len(windows), threads or thread_count())
    return out


def tiles(plan: Plan, window: Window) -> list[Window]:
    cuts = (split(span, step) for span, step in zip(window, plan.tile, strict=True))
    return list(itertools.starmap(Window, itertools.product(*cuts)))


def thread_count() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return min(len(affinity(0)) if affinity else os.cpu_count() or 1, _MOST_THREADS)


def _plane_groups(plan: Plan, region: Sequence[range]) -> list[list[range]]:
    """Cut the carried axes into groups of planes, which share one set of weights."""
    settings = plan.settings
    room = max(4, WINDOW_BUDGET // max(math.prod(plan.shape), math.prod(settings.plane)))
    cuts: list[list[range]] = []
    for axis, span in reversed(list(enumerate(region))):
        if axis in settings.axes:
            cuts.append([span])
            continue
        whole = settings.couples_channels and axis == len(region) - 1
        count = len(span) if whole else min(len(span), room)
        cuts.append([span[start : start + count] for start in range(0, len(span), count)])
        room = max(room // count, 1)
    return cuts[::-1]


def _finish(tile: Array, target: Array, settings: Settings) -> None:
    if settings.premultiplies:
        tile = unpremultiplied(tile)
    in_range = (
        settings.always_finite
        and settings.input_dtype == settings.dtype
        and not (settings.kernel.overshoots or settings.alpha)
        and settings.dtype.itemsize < 8
    )
    store(tile, target, in_range=in_range)


def _work_through(
    work: Callable[..., None], jobs: Iterator[tuple[Any, ...]], total: int, threads: int
) -> None:
    watcher = progress.current()
    if threads == 1 or total == 1:
        for done, job in enumerate(jobs, 1):
            work(*job)
            watcher.report(done / total)
        return
    pool = ThreadPoolExecutor(threads, "geowarp")
    try:
        done = 0
        # In batches, so that a long stack does not hold a future for every tile.
        while batch := [pool.submit(work, *job) for job in itertools.islice(jobs, 1024)]:
            for future in batch:
                future.result()
                done += 1
                watcher.report(done / total)
    finally:
        pool.shutdown(cancel_futures=True)
