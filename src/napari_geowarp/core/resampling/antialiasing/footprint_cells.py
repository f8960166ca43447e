"""Cells: the small blocks of output pixels over which the filter footprint is constant."""

from __future__ import annotations

import numpy as np

from ...geometry.windows import Window
from ...type_aliases import Array, Floats, Indices

CELL = 8


def cell_starts(span: range) -> Indices:
    return np.arange(span[0] // CELL, span[-1] // CELL + 1) * CELL


def cell_members(window: Window) -> Indices:
    """Return the flat index of each cell's pixels. A cell that the window cuts repeats some."""
    members = np.zeros((1, 1), np.intp)
    for span in window:
        starts = cell_starts(span)[:, None] - span.start
        along = np.maximum(starts, 0) + np.arange(min(CELL, len(span)))
        along = np.minimum(along, np.minimum(starts + CELL, len(span)) - 1)
        grid = members[:, None, :, None] * len(span) + along[:, None]
        members = grid.reshape(len(members) * len(along), -1)
    return members


def cell_pixels(window: Window, cells: Indices) -> Indices:
    """Do as `cell_members` for only some cells, giving (ndim, cells, M) places in the window."""
    starts = [cell_starts(span) - span.start for span in window]
    chosen = np.unravel_index(cells, [len(along) for along in starts])
    firsts = np.array([along[i] for along, i in zip(starts, chosen, strict=True)])
    places = firsts[..., None] + np.indices([CELL] * len(window)).reshape(len(window), 1, -1)
    return np.asarray(places.clip(0, np.reshape(window.shape, (-1, 1, 1)) - 1))


def spread(window: Window, cells: Indices, shares: Floats) -> tuple[Window, Floats]:
    """Return the block of pixels around some of a window's cells, and each of its cells' share."""
    starts = [cell_starts(span) for span in window]
    places = np.array(np.unravel_index(cells, [len(along) for along in starts]))
    first, last = places.min(axis=1), places.max(axis=1)
    by_cell = np.zeros(last - first + 1)
    by_cell[*(places - first[:, None])] = shares
    block = Window(
        range(max(int(along[a]), span.start), min(int(along[b]) + CELL, span.stop))
        for along, a, b, span in zip(starts, first, last, window, strict=True)
    )
    return block, by_cell


def by_pixel(by_cell: Array, window: Window) -> Array:
    """Repeat a value for each of a window's cells over its pixels."""
    for axis, span in reversed(list(enumerate(window))):
        edges = np.append(cell_starts(span).clip(span.start), span.stop)
        by_cell = by_cell.repeat(np.diff(edges), axis)
    return by_cell
