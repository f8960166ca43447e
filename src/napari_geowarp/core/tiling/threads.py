"""Work through a plan's tiles on a few threads."""

from __future__ import annotations

import functools
import itertools
import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import Any

import numpy as np

from .. import progress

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
    lock, failed, numbers = threading.Lock(), threading.Event(), itertools.count(1)

    def next_job() -> tuple[Any, ...] | None:
        with lock:
            return None if failed.is_set() else next(jobs, None)

    def take_jobs() -> None:
        try:
            while job := next_job():
                work(*job)
                watcher.report(next(numbers) / total)
        except BaseException:
            failed.set()
            raise

    # The caller works too. Waiting on each tile instead would wake it for nothing.
    workers = min(threads, total) - 1
    with ThreadPoolExecutor(max(workers, 1), "geowarp") as pool:
        futures = [pool.submit(copy_context().run, take_jobs) for _ in range(workers)]
        take_jobs()
    for future in futures:
        future.result()


@functools.cache
def _keep_scratch_memory() -> None:
    """Have the allocator reuse a tile's temporary arrays for the next tile.

    glibc hands large blocks back to the system, and faulting them in again takes
    longer than the arithmetic. Once a block has been freed, it keeps those of up
    to that size. This one is never touched, so it costs nothing.
    """
    np.empty(30 * 2**20, np.uint8)
