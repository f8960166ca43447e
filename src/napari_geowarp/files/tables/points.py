"""Tables of points, as each tool heads them."""

from __future__ import annotations

import contextlib
import dataclasses
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...core import checks
from ...core.errors import GeowarpError
from ...core.type_aliases import Floats
from ..disk import PathLike, about, read_text, write_text
from .columns import HeadedTable, checked_ndim, read_numbers
from .coordinate_conventions import CALIBRATED, ORIGINS, PIXELS, CoordinateConvention
from .medical_points import MedicalPoints, medical_points
from .number_parsing import is_number
from .rows import Row, as_csv, heading_key, split_rows

TABLES = ".csv", ".tsv", ".txt", ".fcsv", ".mrk.json"


class _Layout(NamedTuple):
    """A way to head the coordinates. Its pattern has {} for x, y or z."""

    pattern: str
    convention: CoordinateConvention = CoordinateConvention()


_XY_LAYOUTS = (
    *map(_Layout, ("{}", "{}coordinate", "center{}", "centre{}")),
    _Layout("{}px", CoordinateConvention(unit=PIXELS)),
    _Layout("{}m", CoordinateConvention("ImageJ", CALIBRATED, from_corner=True)),
    _Layout("position{}", CoordinateConvention("TrackMate", CALIBRATED)),
    _Layout("centroid{}"),
    _Layout("locationcenter{}", CoordinateConvention("CellProfiler", PIXELS)),
    _Layout("areashapecenter{}", CoordinateConvention("CellProfiler", PIXELS)),
)
_PLANES, _ROWS = ("plane", "planes"), ("row", "rows", "r")
_COLUMNS = "column", "col", "columns", "cols", "c"
# These number their axes, in NumPy's order.
_NUMBERED = {
    "axis": "napari",
    "centroid": "scikit-image",
    "centroidweighted": "scikit-image",
    "weightedcentroid": "scikit-image",
}
_NO_DEPTH = "These are 2D points, with no z, so they have no place in a volume."
_WORK_IN_3D = "For points in a volume, work in 3D; in Python, pass ndim=3."
_ASK_FOR_ORDER = (
    'Head just two columns x and y, or row and column. In Python, order="xy" or "rc" does too.'
)


@dataclass(frozen=True)
class PointTable:
    points: Floats
    rows: Sequence[Row]
    columns: Sequence[int]
    """Where the coordinates of each point stand in its row of the table."""
    header: Row | None = None
    convention: CoordinateConvention = field(default_factory=CoordinateConvention)
    subheadings: Sequence[Row] = ()
    medical: MedicalPoints | None = None
    """The whole file, if it is elastix's or Slicer's. A row then holds only its point's index."""


def read_points(
    path: PathLike, *, order: str | None = None, ndim: int = 2, origin: str = "center"
) -> Floats:
    """Read a table of points.

    It reads the tables of napari, ImageJ, scikit-image, QuPath, TrackMate and CellProfiler,
    and any headed x and y or row and column, in any common encoding, delimiter and decimal mark.
    It also reads the point files of elastix and 3D Slicer. Slicer's RAS is converted to LPS.

    Parameters
    ----------
    path : str or path-like
        A CSV or other text table.
    order : "xy" or "rc", optional
        The order of a table that has no such headings.
    ndim : 2 or 3
        3 gives (N, 3) points, as (plane, row, column).
    origin : "center" or "corner"
        Where the table's zero is: in the first pixel's centre, or at the image's outer
        corner, as for ImageJ's centroids. ``"corner"`` subtracts a half, so it is for pixels.

    Returns
    -------
    (N, ndim) array of float
        The points as (row, column), in the table's own unit.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("spots.csv").write_text("X;Y\\n5,5;3,5\\n")
    >>> gw.read_points("spots.csv"), gw.read_points("spots.csv", origin="corner")
    (array([[3.5, 5.5]]), array([[3., 5.]]))
    """
    half = 0.5 * (checks.choice(origin, "origin", ORIGINS) == "corner")
    table = read_point_table(path, order, ndim=checked_ndim(ndim))
    if half and (unit := table.convention.unit) not in (None, PIXELS, CALIBRATED):
        with about(path):
            raise GeowarpError(f"It is in {unit}s, so half a pixel cannot be subtracted.")
    return table.points - half


def write_points(path: PathLike, points: ArrayLike) -> None:
    """Write points as a CSV that napari opens.

    Parameters
    ----------
    path : str or path-like
        The file to write or replace.
    points : (N, 2) or (N, 3) array-like
        As (row, column) or (plane, row, column).

    Examples
    --------
    >>> from pathlib import Path
    >>> gw.write_points("spots.csv", [(20, 1.5)])
    >>> Path("spots.csv").read_text().split()
    ['index,axis-0,axis-1', '0,20.0,1.5']
    """
    checked = checks.points(points, "points", ndim=None)
    header = "index", *(f"axis-{axis}" for axis in range(checked.shape[1]))
    write_text(path, as_csv([header, *([i, *point] for i, point in enumerate(checked.tolist()))]))


def read_point_table(
    path: PathLike,
    order: str | None = None,
    stack_axes: Sequence[int] | None = None,
    ndim: int | None = 2,
) -> PointTable:
    """Return the points of a table, with its other cells and its coordinate convention.

    With `stack_axes`, the points may lie in many planes, and those axes of theirs are read.
    An `ndim` of None reads 3D points if their depth varies, and else 2D ones.
    """
    if ndim is None:
        with contextlib.suppress(GeowarpError):
            if np.ptp((deep := read_point_table(path, order, ndim=3)).points[:, 0]):
                return deep
        ndim = 2
    if order is not None:
        checks.choice(order, "order", ("xy", "rc"))
    axes = stack_axes or range(-ndim, 0)
    with about(path) as source:
        if medical := medical_points(text := read_text(source)):
            found = _from_medical(medical, len(axes), is_stack=bool(stack_axes))
        elif table := HeadedTable.find(rows := split_rows(text), _heads_points):
            found = _from_headed(table, order, axes, is_stack=bool(stack_axes))
        else:
            found = _from_bare(rows, order, len(axes))
        if not len(found.points):
            raise GeowarpError("It holds no points.")
        return found


def _from_medical(found: MedicalPoints, ndim: int, is_stack: bool) -> PointTable:
    if found.xyz.shape[1] < ndim:
        raise GeowarpError(_NO_DEPTH)
    if len(np.unique(found.xyz[:, ndim:])) > 1 and not is_stack:
        raise GeowarpError(f"These are 3D points: their z varies. {_WORK_IN_3D}")
    rows, columns = [Row(index, []) for index in range(len(found.xyz))], range(ndim)[::-1]
    return PointTable(found.xyz[:, columns], rows, columns, None, found.convention, medical=found)


def _heads_points(keys: set[str]) -> bool:
    return bool(_numbering(keys) or _layout(keys) or _has_rows(keys))


def _numbering(keys: set[str]) -> str | None:
    return next((stem for stem in _NUMBERED if {f"{stem}0", f"{stem}1"} <= keys), None)


def _layout(keys: set[str]) -> _Layout | None:
    return next((k for k in _XY_LAYOUTS if {k.pattern.format(a) for a in "xy"} <= keys), None)


def _has_rows(keys: set[str]) -> bool:
    return bool(keys & set(_ROWS) and keys & set(_COLUMNS))


def _from_headed(
    table: HeadedTable, order: str | None, axes: Sequence[int], is_stack: bool
) -> PointTable:
    every_axis, convention = _coordinates(table, order)
    if len(every_axis) < len(axes):
        raise GeowarpError(_NO_DEPTH)
    columns = [every_axis[max(axis, -len(every_axis))] for axis in axes]
    table = table.only_data(columns)
    for column in [] if is_stack else sorted(set(every_axis) - set(columns)):
        if len(np.unique(table.numbers([column]))) > 1:
            raise GeowarpError(
                f"These are {len(every_axis)}D points: their {table.header.cells[column]} varies. "
                + _WORK_IN_3D * (len(axes) == 2)
            )
    convention = dataclasses.replace(convention, unit=table.unit(columns) or convention.unit)
    return PointTable(
        table.numbers(columns), table.body, columns, table.header, convention, table.subheadings
    )


def _coordinates(table: HeadedTable, order: str | None) -> tuple[list[int], CoordinateConvention]:
    """Return the columns of all the axes, in NumPy's order, and the convention of the tool."""
    keys = set(map(heading_key, table.header.cells))
    names: Sequence[Sequence[str]]
    # In napari's layout the exact headings count, since a feature may be named "Axis 2".
    numbered = [cell for cell in table.header.cells if re.fullmatch(r"axis-\d", cell)]
    if len(numbered) > 1 and sorted(numbered) == [f"axis-{k}" for k in range(len(numbered))]:
        columns = list(map(table.header.cells.index, sorted(numbered)))
        return columns, CoordinateConvention("napari", PIXELS)
    if stem := _numbering(keys):
        names = [[f"{stem}{axis}"] for axis in range(10)]
        convention = CoordinateConvention(_NUMBERED[stem], PIXELS)
    elif (layout := _layout(keys)) and _has_rows(keys) and order is None:
        raise GeowarpError(f"It has both x and y, and row and column. {_ASK_FOR_ORDER}")
    elif layout and not (order == "rc" and _has_rows(keys)):
        names, convention = (
            [[layout.pattern.format(axis)] for axis in "zyx"],
            _convention_of(table, layout),
        )
    else:
        names, convention = [(*_PLANES, "z"), _ROWS, _COLUMNS], CoordinateConvention()
    return [column for known in names if (column := table.column(known)) is not None], convention


def _convention_of(table: HeadedTable, layout: _Layout) -> CoordinateConvention:
    x = table.column([layout.pattern.format("x")])
    if layout.pattern == "centroid{}" and x is not None and table.unit([x]):
        return CoordinateConvention("QuPath", from_corner=True)
    if layout.pattern != "{}" or table.header.cells[0]:
        return layout.convention
    # ImageJ's point tool gives pixel centres, and its regions, which have an area, centroids.
    area = table.column(["area"])
    areas = [row.cell(area) for row in table.body] if area is not None else []
    return CoordinateConvention(
        "ImageJ", CALIBRATED, any(is_number(a) and a.strip("0.,") for a in areas)
    )


def _from_bare(rows: list[Row], order: str | None, ndim: int) -> PointTable:
    starts = (
        i for i, row in enumerate(rows) if not row.is_comment and any(map(is_number, row.cells))
    )
    body = [row for row in rows[next(starts, len(rows)) :] if not row.is_comment]
    widths = {len(row.cells) for row in body}
    if not body:
        raise GeowarpError("It holds no table of points.")
    if widths == {3} and ndim == 2:
        raise GeowarpError(
            "Its three columns have no headings, so they may be 3D points, for ndim=3. "
            "If not, head two of them x and y, or row and column."
        )
    if max(widths) > ndim:
        raise GeowarpError(
            "No columns are headed x and y, or row and column. If it holds pairs, load it as such."
        )
    if order is None:
        raise GeowarpError(f"It does not say whether x or the row comes first. {_ASK_FOR_ORDER}")
    columns = range(ndim)[:: -1 if order == "xy" else 1]
    meanings = dict(zip(columns, ("plane", "row", "column")[-ndim:], strict=True))
    return PointTable(read_numbers(body, meanings), body, columns)


def rewrite_points(path: PathLike, table: PointTable, points: Floats) -> None:
    """Write a table again with other coordinates, and the rest of each row as it was."""
    if table.medical:
        xyz = table.medical.xyz[kept := [row.line for row in table.rows]]
        xyz[:, table.columns] = points
        write_text(path, table.medical.as_text(kept, xyz))
        return
    headings = [table.header, *table.subheadings] if table.header else []
    width = len(table.header.cells) if table.header else 0

    def cells(row: Row, moved: dict[int, float]) -> list[object]:
        return [moved.get(c, row.text(c)) for c in range(max(width, len(row.cells)))]

    lines = [cells(row, {}) for row in headings]
    for row, point in zip(table.rows, points.tolist(), strict=True):
        lines.append(cells(row, dict(zip(table.columns, point, strict=True))))
    write_text(path, as_csv(lines))
