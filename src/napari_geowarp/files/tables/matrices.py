"""Matrices as text: typed, pasted, or in a file."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...core.aliases import Floats
from ...core.errors import GeowarpError
from ...core.geometry.transform import Transform, TransformLike, as_transform, with_side
from ...recipes.recipe import CONVENTION, Recipe, require_version
from ..disk import PathLike, about, read_text, write_text
from ..documents import is_json, parse_json, write_json
from .columns import read_numbers
from .numerals import is_number
from .rows import Row, as_csv, split_rows

_FORMAT = "napari-geowarp transform"
_LONGEST_TEXT = 2**16
# What Python puts around the numbers: an assignment, calls, and a dtype.
_WRAPPING = re.compile(r"\A\s*\w+\s*=|\bdtype\s*=\s*[\w.'\"]+|\b[A-Za-z][\w.]*\(")


def read_transform(path: PathLike) -> Transform:
    """Return the transform in a JSON file of ours, or in affinder's (row, column) matrix.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("matrix.txt").write_text("1,0,5\\n0,1,7\\n0,0,1\\n")
    >>> gw.read_transform("matrix.txt")([0, 0])
    array([5., 7.])
    """
    with about(path) as source:
        text = read_text(source)
        return _from_json(parse_json(text)) if is_json(text) else Transform(parse_matrix(text))


def write_transform(path: PathLike, transform: TransformLike) -> None:
    """Save a transform: as our JSON if the name ends in ``.json``, else as affinder does.

    Examples
    --------
    >>> gw.write_transform("turn.json", gw.Transform.rotation(30))
    >>> gw.read_transform("turn.json") == gw.Transform.rotation(30)
    True
    """
    saved = as_transform(transform)
    if str(path).lower().endswith(".json"):
        header = {"format": _FORMAT, "version": 1, "convention": CONVENTION}
        write_json(path, {**header, "matrix": saved.matrix.tolist(), "side": saved.side})
    else:
        write_text(path, as_csv(saved.matrix.tolist()))


def _from_json(data: Mapping[str, Any]) -> Transform:
    if data.get("format") != _FORMAT:
        return Recipe.from_json(data).transform
    require_version(data, "transform")
    if "matrix" not in data or data.get("side") not in (-1, 0, 1):
        raise GeowarpError("The transform is damaged: it needs a matrix, and a side of −1, 0 or 1.")
    return with_side(data["matrix"], int(data["side"]))


def parse_matrix(text: str) -> Floats:
    """Return a 2×3 or 3×3 matrix, as NumPy or MATLAB prints it or a spreadsheet copies it."""
    if len(text) > _LONGEST_TEXT:
        raise GeowarpError("That is far too long for a 3×3 matrix.")
    is_code = re.search(r"[\[(]\s*[-+−.\d]", text) or "\n" not in text.strip()
    rows = _rows_of_code(text) if is_code else _rows_of_table(text)
    widths = [len(row.cells) for row in rows]
    if widths in ([6], [9]):
        rows = [Row(rows[0].line, rows[0].cells[i : i + 3]) for i in range(0, widths[0], 3)]
    elif widths in ([4] * 3, [4] * 4):
        raise GeowarpError("This is a matrix for 3D. GeoWarp takes a 2×3 or 3×3 one.")
    elif widths not in ([3] * 2, [3] * 3):
        found = f"rows of {', '.join(map(str, widths[:6]))}" if widths else "none"
        raise GeowarpError(f"A matrix needs two or three rows of three numbers. This has {found}.")
    return read_numbers(rows, dict.fromkeys(range(3), "entry"))


def _rows_of_table(text: str) -> list[Row]:
    rows = [Row(row.line, list(filter(None, row.cells))) for row in split_rows(text)]
    while rows and sum(map(is_number, rows[0].cells)) < 2:  # a title
        del rows[0]
    return [row for row in rows if not row.is_comment]


def _rows_of_code(text: str) -> list[Row]:
    if lone := re.search(r"(?<!\w)\([\d.]+\)", text):
        raise GeowarpError(f"{lone[0]} could be a negative number. Write it without brackets.")
    bare = _WRAPPING.sub("(", text)
    # NumPy wraps long rows, so where brackets end the rows, line breaks do not.
    ends = r"\]" if bare.count("]") > 1 else r"[;\n]"
    parts = (re.findall(r"[^\s,;()\[\]]+", part) for part in re.split(ends, bare))
    return [Row(number, cells) for number, cells in enumerate(filter(None, parts), 1)]


def show_matrix(matrix: Floats) -> str:
    """Return a matrix in columns, short enough for a narrow dock."""
    tidy = np.where(np.abs(matrix) < 1e-13 * np.abs(matrix).max(), 0, matrix)
    return "\n".join(" ".join(f"{value:11.5g}" for value in row) for row in tidy)
