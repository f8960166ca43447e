"""Time and memory measurements, printed as Markdown tables."""

import time
import tracemalloc

import numpy as np


def best_time(call, seconds=1.0):
    """Return the quickest of at least three runs, in milliseconds."""
    times = []
    while len(times) < 3 or (sum(times) < seconds and len(times) < 30):
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return 1000 * min(times)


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
