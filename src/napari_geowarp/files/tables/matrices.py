"""Matrices as text: typed, pasted, or in a file."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, cast

import numpy as np

from ...core.errors import GeowarpError
from ...core.geometry.matrix_transform import MatrixLike, Transform, as_transform, with_side
from ...core.type_aliases import Floats
from ...recipes.recipe import CONVENTION, Recipe, require_version
from ..disk import PathLike, about, read_text, replacing, write_text
from ..recipe_json import json_object, write_json
from .columns import read_numbers
from .coordinate_conventions import CALIBRATED, PIXELS, CoordinateConvention
from .number_parsing import is_number
from .rows import Row, as_csv, split_rows

_FORMAT = "napari-geowarp transform"
_LONGEST_TEXT = 2**16
# What Python puts around the numbers: an assignment, calls, and a dtype.
_WRAPPING = re.compile(r"\A\s*\w+\s*=|\bdtype\s*=\s*[\w.'\"]+|\b[A-Za-z][\w.]*\(")


class SavedMatrix(NamedTuple):
    """A file's matrix, and what the file tells of its coordinates."""

    transform: Transform
    convention: CoordinateConvention = CoordinateConvention(unit=PIXELS)
    states_order: bool = False
    is_recipe: bool = False


def read_transform(path: PathLike) -> Transform:
    """Read a matrix from a file.

    Parameters
    ----------
    path : str or path-like
        A JSON file of ours, or a (row, column) matrix as text or ``.npy``.

    Returns
    -------
    Transform
        From the moving image to the reference.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("matrix.txt").write_text("1,0,5\\n0,1,7\\n0,0,1\\n")
    >>> gw.read_transform("matrix.txt")([0, 0])
    array([5., 7.])
    """
    return read_matrix(path).transform


def read_matrix(path: PathLike) -> SavedMatrix:
    with about(path) as source:
        if _is_npy(source):
            return SavedMatrix(Transform(_from_npy(source)))
        if (data := json_object(source, text := read_text(source))) is not None:
            return SavedMatrix(_from_json(data), states_order=True, is_recipe="operation" in data)
        transform, rows = Transform(parse_matrix(text, None)), [k.split(",") for k in text.split()]
    if not all(len(row) == len(rows) and all(map(is_number, row)) for row in rows):
        return SavedMatrix(transform)
    # `write_transform` has affinder's layout, but not the 18 decimals of np.savetxt.
    tool = "affinder" if re.search(r"\.\d{18}e", text) else ""
    return SavedMatrix(transform, CoordinateConvention(tool, CALIBRATED))


def write_transform(path: PathLike, transform: MatrixLike) -> None:
    """Save a matrix.

    Parameters
    ----------
    path : str or path-like
        ``.json`` gets our format, ``.npy`` NumPy's, and any other name affinder's text.
    transform : Transform or array-like
        In (row, column) or (plane, row, column).

    Examples
    --------
    >>> gw.write_transform("rotation.json", gw.Transform.rotation(30))
    >>> gw.read_transform("rotation.json") == gw.Transform.rotation(30)
    True
    """
    saved = as_transform(transform, None)
    if str(path).lower().endswith(".json"):
        header = {"format": _FORMAT, "version": saved.ndim - 1, "convention": CONVENTION}
        write_json(path, {**header, "matrix": saved.matrix.tolist(), "side": saved.side})
    elif str(path).lower().endswith(".npy"):
        with about(path) as target, replacing(target) as temporary, temporary.open("wb") as file:
            np.save(file, saved.matrix)
    else:
        write_text(path, as_csv(saved.matrix.tolist()))


def _is_npy(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(6) == b"\x93NUMPY"


def _from_npy(path: Path) -> Floats:
    try:
        matrix = np.load(path, mmap_mode="r")
    except (ValueError, EOFError):
        raise GeowarpError("It is damaged, or does not hold an array of numbers.") from None
    if matrix.size > 16:
        raise GeowarpError(f"It holds an array of shape {matrix.shape}, which is no matrix.")
    return np.array(matrix)


def _from_json(data: Mapping[str, Any]) -> Transform:
    if data.get("format") != _FORMAT:
        return as_transform(cast(Transform, Recipe.from_json(data).transform), None)
    require_version(data, "transform")
    if "matrix" not in data or data.get("side") not in (-1, 0, 1):
        raise GeowarpError("The transform is damaged: it needs a matrix, and a side of −1, 0 or 1.")
    return with_side(data["matrix"], int(data["side"]))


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
