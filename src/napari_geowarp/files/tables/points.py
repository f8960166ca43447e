"""Tables of points: napari's, ImageJ's and plain ones."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...core import checks
from ...core.aliases import Floats
from ...core.errors import GeowarpError
from ..disk import PathLike, about, read_text, write_text
from .columns import Headed, read_numbers
from .numerals import is_number
from .rows import Row, as_csv, heading_key, split_rows

# For each order, the headings of the rows and those of the columns.
_HEADINGS = {
    "xy": (("y", "ypx", "ycoordinate", "positiony"), ("x", "xpx", "xcoordinate", "positionx")),
    "rc": (("row", "rows", "r"), ("column", "col", "columns", "cols", "c")),
}
_ASK_FOR_ORDER = (
    'Head just two columns x and y, or row and column. In Python, order="xy" or "rc" does too.'
)


@dataclass(frozen=True)
class PointTable:
    points: Floats
    rows: Sequence[Row]
    columns: Sequence[int]
    """Where the row and the column of each point stand in its row of the table."""
    header: Row | None = None
    in_pixels: bool = False
    """napari saves data coordinates, where other tools save calibrated ones."""


def read_points(path: PathLike, *, order: str | None = None) -> Floats:
    """Return the (N, 2) points of a table, as (row, column).

    It reads napari's Points CSV, ImageJ's Results, and any table headed x and y or row
    and column, in any common encoding, delimiter and decimal mark.

    Parameters
    ----------
    order : "xy" or "rc", optional
        The order of a table of two columns that has no such headings.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("spots.csv").write_text("X;Y\\n1,5;20\\n")
    >>> gw.read_points("spots.csv")
    array([[20. ,  1.5]])
    """
    return read_point_table(path, order).points


def write_points(path: PathLike, points: ArrayLike) -> None:
    """Write (row, column) points as a CSV that napari opens as a Points layer.

    Examples
    --------
    >>> from pathlib import Path
    >>> gw.write_points("spots.csv", [(20, 1.5)])
    >>> Path("spots.csv").read_text().split()
    ['index,axis-0,axis-1', '0,20.0,1.5']
    """
    rows = ([index, *point] for index, point in enumerate(checks.points(points, "points").tolist()))
    write_text(path, as_csv([("index", "axis-0", "axis-1"), *rows]))


def read_point_table(
    path: PathLike, order: str | None = None, stack_axes: tuple[int, int] | None = None
) -> PointTable:
    """`stack_axes` lets points lie in many planes, and says which of napari's axes to read."""
    if order is not None:
        checks.choice(order, "order", _HEADINGS)
    with about(path) as source:
        rows = split_rows(read_text(source))
        table = Headed.find(rows, lambda keys: {"axis0", "axis1"} <= keys or _orders(keys))
        found = _from_headed(table, order, stack_axes) if table else _from_bare(rows, order)
        if not len(found.points):
            raise GeowarpError("It holds no points.")
        return found


def _orders(keys: set[str]) -> list[str]:
    return [order for order, axes in _HEADINGS.items() if all(keys & set(a) for a in axes)]


def _from_headed(table: Headed, order: str | None, stack_axes: Sequence[int] | None) -> PointTable:
    keys = set(map(heading_key, table.header.cells))
    if is_naparis := {"axis0", "axis1"} <= keys:
        names = sorted(k for k in keys if re.fullmatch("axis[0-9]", k))
        plane = [[names[max(axis, -len(names))]] for axis in stack_axes or (-2, -1)]
        depth = [name for name in names if [name] not in plane]
    else:
        orders = _orders(keys)
        if len(orders) > 1 and order is None:
            raise GeowarpError(f"It has both x and y, and row and column. {_ASK_FOR_ORDER}")
        plane = list(map(list, _HEADINGS[order if order in orders else orders[0]]))
        depth = ["z"]
    columns = [c for names in plane if (c := table.column(names)) is not None]
    for name in [] if stack_axes else depth:
        column = table.column([name])
        if column is not None and len(np.unique(table.numbers([column]))) > 1:
            raise GeowarpError(
                f"These are 3D points: their {table.header.cells[column]} varies. "
                "GeoWarp takes points in one plane."
            )
    return PointTable(table.numbers(columns), table.body, columns, table.header, is_naparis)


def _from_bare(rows: list[Row], order: str | None) -> PointTable:
    starts = (
        i for i, row in enumerate(rows) if not row.is_comment and any(map(is_number, row.cells))
    )
    body = [row for row in rows[next(starts, len(rows)) :] if not row.is_comment]
    widths = {len(row.cells) for row in body}
    if not body:
        raise GeowarpError("It holds no table of points.")
    if widths == {3}:
        raise GeowarpError(
            "Its three columns have no headings, so they may be 3D points, which GeoWarp does "
            "not take. If not, head two of them x and y, or row and column."
        )
    if max(widths) > 2:
        raise GeowarpError(
            "No columns are headed x and y, or row and column. If it holds pairs, load it as such."
        )
    if order is None:
        raise GeowarpError(f"It does not say whether x or the row comes first. {_ASK_FOR_ORDER}")
    columns = (1, 0) if order == "xy" else (0, 1)
    points = read_numbers(body, dict(zip(columns, ("row", "column"), strict=True)))
    return PointTable(points, body, columns)


def rewrite_points(path: PathLike, table: PointTable, points: Floats) -> None:
    """Write a table again with other coordinates, and the rest of each row as it was."""
    lines: list[Sequence[object]] = [table.header.cells] if table.header else []
    width = len(lines[0]) if lines else 0
    for row, point in zip(table.rows, points.tolist(), strict=True):
        moved = dict(zip(table.columns, point, strict=True))
        cells = row.cells + [""] * (width - len(row.cells))
        lines.append([moved.get(column, cell) for column, cell in enumerate(cells)])
    write_text(path, as_csv(lines))
