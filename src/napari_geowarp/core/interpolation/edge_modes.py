"""What lies beyond the border of an image, with the meanings of `numpy.pad`."""

from __future__ import annotations

import numpy as np

from ..type_aliases import Indices

EDGES = {
    "constant": "the fill value",
    "edge": "the nearest border pixel",
    "reflect": "mirrored about the border pixel",
    "symmetric": "mirrored about the border",
    "wrap": "the opposite side",
}


def period(size: int, edge: str) -> int | None:
    """Return the distance after which the extended image repeats, if it does."""
    return {"wrap": size, "symmetric": 2 * size, "reflect": max(2 * size - 2, 1)}.get(edge)


def fold(indices: Indices, size: int, edge: str) -> Indices:
    """Return the pixel that each index reads. `constant` gives the nearest, like `edge`."""
    repeat = period(size, edge)
    if repeat is None:
        return np.clip(indices, 0, size - 1)
    phase = indices % repeat
    return np.where(phase < size, phase, repeat - phase - (edge == "symmetric"))


def spans_read(span: range, size: int, edge: str) -> list[range]:
    """Return the runs of real pixels behind a span of the extended image, in order."""
    first, last = span.start, span.stop - 1
    if edge == "constant" and (last < 0 or first >= size):
        return []
    repeat = period(size, edge)
    if repeat is None:
        return [range(min(max(first, 0), size - 1), min(max(last, 0), size - 1) + 1)]
    if last - first + 1 >= repeat:
        return [range(size)]
    start = first % repeat
    read = np.unique(fold(np.arange(start, start + last - first + 1), size, edge))
    runs = np.split(read, np.flatnonzero(np.diff(read) > 1) + 1)
    return [range(run[0], run[-1] + 1) for run in runs]


def bring_near(starts: Indices, taps: int, size: int, edge: str) -> Indices:
    """Move runs of `taps` pixels close to the image without changing what they read."""
    repeat = period(size, edge)
    if repeat is None:
        return np.clip(starts, -taps, size)
    shifted: Indices = starts - starts.min() // repeat * repeat
    # Runs that merely straddle a seam stay together, so that their window stays small.
    return shifted % repeat if np.ptp(shifted) >= repeat else shifted
