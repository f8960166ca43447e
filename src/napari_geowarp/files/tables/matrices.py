"""Parse and show a matrix as text."""

from __future__ import annotations

import re

import numpy as np

from ...core.errors import GeowarpError
from ...core.type_aliases import Floats
from .columns import read_numbers
from .number_parsing import is_number
from .rows import Row, split_rows

_LONGEST_TEXT = 2**16
# What Python puts around the numbers: an assignment, calls, and a dtype.
_WRAPPING = re.compile(r"\A\s*\w+\s*=|\bdtype\s*=\s*[\w.'\"]+|\b[A-Za-z][\w.]*\(")


def parse_matrix(text: str, ndim: int | None = 2) -> Floats:
    """Return a matrix as NumPy or MATLAB prints it or a spreadsheet copies it.

    It is 2×3 or 3×3 for an `ndim` of 2, 3×4 or 4×4 for 3, and any of them for None.
    """
    if len(text) > _LONGEST_TEXT:
        raise GeowarpError("That is far too long for a matrix.")
    is_code = re.search(r"[\[(]\s*[-+−.\d]", text) or "\n" not in text.strip()
    rows = _rows_of_code(text) if is_code else _rows_of_table(text)
    if len(rows) == 1 and (width := {6: 3, 9: 3, 12: 4, 16: 4}.get(len(cells := rows[0].cells))):
        rows = [Row(rows[0].line, cells[i : i + width]) for i in range(0, len(cells), width)]
    widths = [len(row.cells) for row in rows]
    found = next((n for n in (2, 3) if widths in ([n + 1] * n, [n + 1] * (n + 1))), None)
    if found is None:
        has = f"rows of {', '.join(map(str, widths[:6]))}" if widths else "none"
        needs = "three or four rows of four" if ndim == 3 else "two or three rows of three"
        raise GeowarpError(f"A matrix needs {needs} numbers. This has {has}.")
    if ndim not in (None, found):
        wanted = "A plane takes a 2×3 or 3×3" if ndim == 2 else "A volume takes a 3×4 or 4×4"
        raise GeowarpError(f"This is a matrix for {found}D. {wanted} one.")
    return read_numbers(rows, dict.fromkeys(range(found + 1), "entry"))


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
    cells = [[f"{value:.5g}" for value in row] for row in tidy]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.rjust, row, widths)) for row in cells)
