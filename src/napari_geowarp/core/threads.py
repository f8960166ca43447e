"""Work through a plan's tiles on a few threads."""

from __future__ import annotations

import functools
import itertools
import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from . import progress

# Beyond this, threads only queue for the interpreter's lock.
_MOST_THREADS = 4


def thread_count() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return min(len(affinity(0)) if affinity else os.cpu_count() or 1, _MOST_THREADS)


def work_through(
    work: Callable[..., None], jobs: Iterator[tuple[Any, ...]], total: int, threads: int
) -> None:
    """Call ``work(*job)`` for each job, and report progress."""
    _keep_scratch_memory()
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


@functools.cache
def _keep_scratch_memory() -> None:
    """Have the allocator reuse a tile's temporary arrays for the next tile.

    glibc hands large blocks back to the system, and faulting them in again takes
    longer than the arithmetic. Once a block has been freed, it keeps those of up
    to that size. This one is never touched, so it costs nothing.
    """
    np.empty(30 * 2**20, np.uint8)
