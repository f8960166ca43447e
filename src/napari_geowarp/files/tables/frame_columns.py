"""Find the column of a table of points that says which frame each is in."""

from __future__ import annotations

import re

from ...core import progress
from ...core.errors import GeowarpError
from ...core.type_aliases import Floats
from ...data.frame_axis import NO_FRAME, FrameAxis
from .columns import read_numbers
from .points import PointTable
from .rows import heading_key


def frame_numbers(table: PointTable, frames: FrameAxis) -> Floats:
    """Return each row's frame, counted from 0."""
    column, first = frame_column(table, frames)
    return read_numbers(table.rows, {column: "frame"})[:, 0] - first


def frame_column(table: PointTable, frames: FrameAxis) -> tuple[int, int]:
    """Return the column, and the number that it gives to the first frame."""
    cells = table.header.cells if table.header else []
    numbered = [k for k, cell in enumerate(cells) if re.fullmatch(r"axis-\d", cell)]
    if others := [k for k in numbered if k not in table.columns]:  # napari's
        if -frames.index <= len(numbered) and numbered[frames.index] in others:
            return numbered[frames.index], 0
        if len(others) == 1:
            return others[0], 0
    keys = list(map(heading_key, cells))
    # ImageJ calls the one axis of a plain stack Slice, even if it is time.
    names = ("slice", "z", "frame") if frames.letter == "Z" else ("frame", "t", "slice")
    for column in (keys.index(name) for name in names if name in keys):
        if column in table.columns:
            continue
        # Only ImageJ's headings have one capital, and only ImageJ counts from 1.
        first = int(cells[column].strip() in ("Frame", "Slice"))
        progress.notify(f"Its column {cells[column]!r} is taken to count frames from {first}.")
        return column, first
    raise GeowarpError(f"{NO_FRAME} Add a column headed frame, counted from 0.")
