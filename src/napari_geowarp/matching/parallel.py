"""Run independent steps of a search on a few threads. This pays for steps on large arrays."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TypeVar

from scipy import fft

from ..core import progress
from ..core.tiling.threads import thread_count, work_through

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def parallel_map(function: Callable[[_Item], _Result], items: Iterable[_Item]) -> list[_Result]:
    """Return the results in the order of the items, and report progress."""
    jobs, results = list(enumerate(items)), {}

    def work(index: int, item: _Item) -> None:
        # With one item a thread, the FFTs need no threads of their own.
        with progress.step(0, len(jobs)), fft.set_workers(max(thread_count() // len(jobs), 1)):
            results[index] = function(item)

    if jobs:
        work_through(work, iter(jobs), len(jobs), thread_count())
    return [results[index] for index, _ in jobs]
