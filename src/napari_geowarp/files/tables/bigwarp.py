"""BigWarp's landmarks, as a table or as JSON."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...core import checks
from ...core.errors import GeowarpError
from ...recipes.pairs import Pairs
from .columns import SWITCHES, is_on, read_numbers
from .number_parsing import is_number
from .rows import Row, as_csv

_NOT_PLACED = {"infinity", "inf", "nan", "∞"}


def as_table(pairs: Pairs, names: Sequence[str]) -> str:
    numbers = np.hstack([pairs.src[:, ::-1], pairs.dst[:, ::-1]]).tolist()
    rows = (
        [name, str(flag).lower(), *(x if np.isfinite(x) else "Infinity" for x in row)]
        for name, flag, row in zip(names, pairs.enabled, numbers, strict=True)
    )
    return as_csv(rows, quote_all=True)


def from_table(rows: list[Row]) -> Pairs:
    rows = _without_margin(rows)
    rows = rows[_first_landmark(rows) :]
    body = [row for row in rows if not row.is_comment or row.cell(1) in SWITCHES]
    ndim = 3 if len(body[0].cells) >= 8 and all(map(_is_coordinate, body[0].cells[2:8])) else 2
    for row in body if ndim == 2 else []:
        if any(map(is_number, row.cells[6:8])) and len(row.cells) != len(body[0].cells):
            raise GeowarpError(f"line {row.line}: A 2D landmark has six cells, and this has more.")
    columns = {
        2 + ndim * end + axis: f"{side} {'xyz'[axis]}"
        for end, side in enumerate(("moving", "fixed"))
        for axis in reversed(range(ndim))
    }
    placed = np.array([[_is_placed(row.cell(c)) for c in columns] for row in body])
    filled = [Row(row.line, [c if _is_placed(c) else "0" for c in row.cells]) for row in body]
    values = read_numbers(filled, columns).reshape(-1, 2, ndim)
    values[~placed.reshape(-1, 2, ndim).all(axis=2)] = np.nan
    enabled = np.array([is_on(row, 1) for row in body]) & placed.all(axis=1)
    return Pairs(values[:, 0], values[:, 1], enabled, tuple(str(row.text(0)) for row in body))


def from_json(data: Mapping[str, Any]) -> Pairs | None:
    """Return the landmarks of a file of them or of a project; None if it is not BigWarp's."""
    for key in "Transform", "landmarks":
        data = data[key] if isinstance(data.get(key), Mapping) else data
    if not {"movingPoints", "fixedPoints"} <= data.keys():
        return None
    src, dst = (checks.floats(data[key], key) for key in ("movingPoints", "fixedPoints"))
    if not src.size:
        raise GeowarpError("It holds no pairs.")
    active, names = data.get("active", [True] * len(np.atleast_1d(src))), data.get("names")
    is_whole = src.ndim == 2 and src.shape == dst.shape and src.shape[1] in (2, 3)
    if not (is_whole and isinstance(active, list) and len(active) == len(src)):
        raise GeowarpError("BigWarp's landmarks are damaged: their lists do not match.")
    for points in src, dst:
        points[~np.isfinite(points).all(axis=1)] = np.nan
    enabled = np.array([checks.flag(flag, "active") for flag in active])
    names = tuple(map(str, names)) if isinstance(names, list) and len(names) == len(src) else ()
    return Pairs(src[:, ::-1], dst[:, ::-1], enabled & np.isfinite(src + dst).all(axis=1), names)


def _without_margin(rows: list[Row]) -> list[Row]:
    """Drop empty columns on the left, unless they are the names."""
    while rows and all(not r.cells[0] and r.cell(1).casefold() not in SWITCHES for r in rows):
        rows = [Row(row.line, row.cells[1:]) for row in rows]
    return rows


def _first_landmark(rows: list[Row]) -> int:
    for index, row in enumerate(rows):
        if len(row.cells) >= 4 and sum(map(_is_coordinate, row.cells[2:6])) >= 2:
            if len(row.cells) >= 6 or row.cells[1].casefold() in ("true", "false"):
                return index
            break
    raise GeowarpError(
        "It is not a GeoWarp alignment, BigWarp landmarks, QGIS points, or a table headed "
        "movingX, movingY, fixedX and fixedY. A table of single points needs a second table for "
        "their partners."
    )


def _is_placed(cell: str) -> bool:
    return cell.casefold().lstrip("+-") not in _NOT_PLACED


def _is_coordinate(cell: str) -> bool:
    return is_number(cell) or not _is_placed(cell)
