"""Files of matching points: our alignments, BigWarp's landmarks and QGIS's control points."""

from __future__ import annotations

import csv
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ...core import checks
from ...core.checks import show
from ...core.errors import GeowarpError
from ...recipes.operations import (
    Align,
)
from ...recipes.pairs import Pairs
from ...recipes.recipe import Recipe
from ..disk import PathLike, about, read_text, write_text
from ..documents import is_json, parse_json
from .columns import Headed, cell_of, read_numbers
from .numerals import is_number
from .rows import Row, as_csv, split_rows

_YES = "true", "1", "1.0", "yes", "wahr", "vrai"
_NO = "false", "0", "0.0", "no", "falsch", "faux"
_NOT_PLACED = {"infinity", "inf", "nan", "∞"}
_BIGWARP_COLUMNS = {3: "moving y", 2: "moving x", 5: "fixed y", 4: "fixed x"}


def read_pairs(path: PathLike) -> Pairs:
    """Return the pairs in a GeoWarp alignment, BigWarp landmarks or QGIS ``.points`` file.

    Returns
    -------
    Pairs
        ``.src`` and ``.dst`` are (N, 2) points as (row, column), and ``.enabled`` says which
        to use. A pair with an end that is not placed holds NaN there, and is not enabled.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("landmarks.csv").write_text('"Pt-0","true","1","2","3","4"')
    >>> pairs = gw.read_pairs("landmarks.csv")
    >>> pairs.src, pairs.dst, pairs.enabled
    (array([[2., 1.]]), array([[4., 3.]]), array([ True]))
    """
    found = read_alignment(path)
    with about(path):
        return Align.of(found).pairs if isinstance(found, Recipe) else found


def write_pairs(
    path: PathLike,
    src: ArrayLike,
    dst: ArrayLike,
    enabled: ArrayLike | None = None,
    names: Sequence[str] = (),
) -> None:
    """Write (row, column) pairs as BigWarp's landmarks.

    Examples
    --------
    >>> from pathlib import Path
    >>> gw.write_pairs("landmarks.csv", [(2, 1)], [(4, 3)])
    >>> print(Path("landmarks.csv").read_text().strip())
    "Pt-0","true","1.0","2.0","3.0","4.0"
    """
    source = checks.points(src, "source points", finite=False)
    pairs = Pairs.checked(source, checks.points(dst, "destination points", finite=False), enabled)
    labels = list(map(str, names)) or [f"Pt-{index}" for index in range(len(source))]
    if len(labels) != len(source):
        raise GeowarpError(f"There are {len(labels)} names for {len(source)} pairs.")
    numbers = np.hstack([pairs.src[:, ::-1], pairs.dst[:, ::-1]]).tolist()
    rows = (
        [name, str(flag).lower(), *(x if np.isfinite(x) else "Infinity" for x in row)]
        for name, flag, row in zip(labels, pairs.enabled, numbers, strict=True)
    )
    write_text(path, as_csv(rows, quoting=csv.QUOTE_ALL))


def read_alignment(path: PathLike) -> Recipe | Pairs:
    """Return the recipe in a file of ours, or the pairs in another tool's."""
    with about(path) as source:
        text = read_text(source)
        if is_json(text):
            return Recipe.from_json(parse_json(text))
        rows = split_rows(text)
        table = Headed.find(rows, lambda keys: {"mapx", "mapy"} <= keys)
        return _from_qgis(table) if table else _from_bigwarp(rows)


def _from_qgis(table: Headed) -> Pairs:
    # QGIS has renamed its pixel columns to source.
    wanted = ["sourcey", "pixely"], ["sourcex", "pixelx"], ["mapy"], ["mapx"]
    columns = [column for names in wanted if (column := table.column(names)) is not None]
    if len(columns) < 4:
        raise GeowarpError(f"line {table.header.line}: There is no sourceX or no sourceY column.")
    if not table.body:
        raise GeowarpError("It holds no pairs.")
    # Its y runs up on both sides, and its pixels count from the picture's outer corner.
    values = table.numbers(columns) * (-1, 1, -1, 1) + 0.0
    switch = table.column(["enable", "enabled"])
    enabled = [switch is None or _is_on(row, switch) for row in table.body]
    return Pairs(values[:, :2] - 0.5, values[:, 2:], np.array(enabled))


def _from_bigwarp(rows: list[Row]) -> Pairs:
    rows = _without_margin(rows)
    body = [row for row in rows[_first_landmark(rows) :] if not row.is_comment]
    if len(body[0].cells) >= 8 and all(map(_is_coordinate, body[0].cells[2:8])):
        raise GeowarpError(
            "These are 3D landmarks, with x, y and z on each side. GeoWarp aligns in 2D."
        )
    for row in body:
        if any(map(is_number, row.cells[6:8])) and len(row.cells) != len(body[0].cells):
            raise GeowarpError(f"line {row.line}: A 2D landmark has six cells, and this has more.")
    placed = np.array([[_is_placed(cell_of(row, c)) for c in _BIGWARP_COLUMNS] for row in body])
    filled = [Row(row.line, [c if _is_placed(c) else "0" for c in row.cells]) for row in body]
    values = read_numbers(filled, _BIGWARP_COLUMNS).reshape(-1, 2, 2)
    values[~placed.reshape(-1, 2, 2).all(axis=2)] = np.nan
    enabled = np.array([_is_on(row, 1) for row in body]) & placed.all(axis=1)
    return Pairs(values[:, 0], values[:, 1], enabled, tuple(row.cells[0] for row in body))


def _without_margin(rows: list[Row]) -> list[Row]:
    """Drop empty columns on the left, unless they are the names."""
    while all(not row.cells[0] and cell_of(row, 1).casefold() not in _YES + _NO for row in rows):
        rows = [Row(row.line, row.cells[1:]) for row in rows]
    return rows


def _first_landmark(rows: list[Row]) -> int:
    for index, row in enumerate(rows):
        if len(row.cells) >= 4 and sum(map(_is_coordinate, row.cells[2:6])) >= 2:
            if len(row.cells) >= 6 or row.cells[1].casefold() in ("true", "false"):
                return index
            break
    raise GeowarpError(
        "It is not a GeoWarp alignment, BigWarp landmarks or QGIS points. A table of single "
        "points needs a second table for their partners."
    )


def _is_placed(cell: str) -> bool:
    return cell.casefold().lstrip("+-") not in _NOT_PLACED


def _is_coordinate(cell: str) -> bool:
    return is_number(cell) or not _is_placed(cell)


def _is_on(row: Row, column: int) -> bool:
    cell = cell_of(row, column)
    if cell.casefold() not in _YES + _NO:
        raise GeowarpError(f"line {row.line}: Expected true or false, not {show(cell)}.")
    return cell.casefold() in _YES
