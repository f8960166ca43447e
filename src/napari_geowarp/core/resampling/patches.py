"""Find the small windows of an image that a scattered set of points reads."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..aliases import Array, Indices, Shape
from ..engine.edges import bring_near
from ..engine.plan import WINDOW_BUDGET
from ..engine.reader import Reader
from ..geometry.windows import Window

_BUCKET_SIDE = 512
Selection = slice | Indices


def patches(
    reader: Reader, starts: Array, taps: Shape, margin: int = 0
) -> Iterator[tuple[Selection, Window, Indices]]:
    """Group points, each reading a block of `taps` from its (2, N) `starts`, by window.

    Yields the chosen points, their window, and the flat index of each block in it.
    The caller may read `margin` pixels more around the window.
    """
    whole = np.clip(starts, -(2.0**52), 2.0**52).astype(np.intp)
    rows, columns = (
        bring_near(first - margin, count + 2 * margin, size, reader.edge) + margin
        for first, count, size in zip(whole, taps, reader.shape, strict=True)
    )
    selections: list[Selection] = [slice(None)]
    if _window(rows, columns, taps).size > WINDOW_BUDGET:
        buckets = (rows // _BUCKET_SIDE << 32) + columns // _BUCKET_SIDE
        selections = group_by(buckets)
    for chosen in selections:
        window = _window(rows[chosen], columns[chosen], taps)
        down, across = rows[chosen] - window.rows.start, columns[chosen] - window.columns.start
        yield chosen, window, down * len(window.columns) + across


def group_by(keys: Array) -> list[Selection]:
    """Return the positions of each distinct key."""
    if keys.min() == keys.max():
        return [slice(None)]
    order = np.argsort(keys, kind="stable")
    return list(np.split(order, np.flatnonzero(np.diff(keys[order])) + 1))


def _window(rows: Indices, columns: Indices, taps: Shape) -> Window:
    return Window(
        range(rows.min(), rows.max() + taps[0]), range(columns.min(), columns.max() + taps[1])
    )
