"""Time and memory measurements, printed as Markdown tables."""

import time
import tracemalloc

import numpy as np


def best_times(calls, seconds=2.0):
    """Return the quickest of at least three runs of each call, in milliseconds.

    The calls take turns, so that a busy moment on the machine slows them all alike.
    """
    times = {name: [] for name, call in calls.items() if call}
    deadline = time.perf_counter() + seconds
    for turn in range(30):
        if turn >= 3 and time.perf_counter() > deadline:
            break
        for name, taken in times.items():
            start = time.perf_counter()
            calls[name]()
            taken.append(time.perf_counter() - start)
    return {name: 1000 * min(times[name]) if name in times else None for name in calls}


def peak_memory(call):
    """Return the most that a call holds through Python and NumPy, in MiB, and its result."""
    tracemalloc.start()
    result = call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20, result


def geometric_mean(values):
    return float(np.exp(np.mean(np.log(values))))


def heading(title, *columns):
    print(f"\n## {title}\n")
    row(*columns)
    print("|---" * len(columns) + "|")


def row(*cells):
    def text(cell):
        if isinstance(cell, float):
            return f"{cell:.0f}" if cell >= 100 else f"{cell:.3g}"
        return "–" if cell is None else str(cell)

    print("| " + " | ".join(map(text, cells)) + " |", flush=True)
