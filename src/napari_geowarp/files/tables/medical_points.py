"""The point files of elastix and 3D Slicer, which are in ITK's (x, y, z) and LPS."""

from __future__ import annotations

import contextlib
import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...core import checks
from ...core.errors import GeowarpError
from ...core.type_aliases import Floats
from ..disk import read_text
from ..recipe_json import parse_json
from .columns import HeadedTable, read_numbers
from .coordinate_conventions import CALIBRATED, PIXELS, CoordinateConvention
from .rows import Row, as_csv, split_rows

_SLICER = CoordinateConvention("Slicer", CALIBRATED)
# RAS and LPS point opposite ways in x and y. Older versions of Slicer number them.
_SIGNS = {"ras": (-1, -1, 1), "0": (-1, -1, 1), "lps": (1, 1, 1), "1": (1, 1, 1)}


class MedicalPoints(NamedTuple):
    xyz: Floats
    convention: CoordinateConvention
    as_text: Callable[[list[int], Floats], str]
    """Returns the same file with only the points of these indices, at other coordinates."""


def keeps_its_format(path: Path) -> bool:
    """Return whether a file of points is written back in its own format, and not as CSV."""
    with contextlib.suppress(GeowarpError, OSError):  # which reading it will report
        if path.suffix.lower() == ".txt":
            return medical_points(read_text(path)) is not None
    return path.suffix.lower() in (".fcsv", ".json")


def medical_points(text: str) -> MedicalPoints | None:
    """Return the points if the text is in one of these formats."""
    start = text[:4096].lstrip()
    if re.match(r"(index|point)\s+\d+\s*[\r\n]", start, re.IGNORECASE):
        return _elastix(text)
    if re.match(r"Point\s+\d+\s*;\s*InputIndex", start):
        return _transformix(text)
    if re.search(r"^\W*#\s*(Markups\s+fiducial|CoordinateSystem\s*=)", start, re.I | re.M):
        return _fcsv(text)
    return _markups(parse_json(text)) if start.startswith("{") else None


def _elastix(text: str) -> MedicalPoints:
    word, count = text.split(None, 2)[:2]
    lines = [Row(number, line.split()) for number, line in enumerate(text.splitlines(), 1)]
    rows = [row for row in lines if row.cells]
    rows = rows[1 if len(rows[0].cells) > 1 else 2 :]
    if len(rows) != int(count[:18]):
        raise GeowarpError(f"It announces {count} points, and has {len(rows)}.")
    return _with_elastix_writer(rows, word.lower())


def _transformix(text: str) -> MedicalPoints:
    rows = []
    for number, line in enumerate(text.splitlines(), 1):
        if found := re.search(r"OutputPoint\s*=\s*\[([^\]]*)\]", line):
            rows.append(Row(number, found[1].split()))
        elif line.strip():
            raise GeowarpError(f"line {number}: There is no OutputPoint.")
    return _with_elastix_writer(rows, "point")


def _with_elastix_writer(rows: list[Row], word: str) -> MedicalPoints:
    ndim = len(rows[0].cells) if rows else 2
    for row in rows:
        if len(row.cells) != ndim or ndim not in (2, 3):
            raise GeowarpError(f"line {row.line}: Every point needs x and y, or x, y and z.")

    def as_text(kept: list[int], xyz: Floats) -> str:
        return f"{word}\n{len(xyz)}\n{as_csv(xyz.tolist(), ' ')}"

    convention = CoordinateConvention("elastix", PIXELS if word == "index" else CALIBRATED)
    return MedicalPoints(read_numbers(rows, dict(enumerate("xyz"[:ndim]))), convention, as_text)


def _fcsv(text: str) -> MedicalPoints:
    comment = re.compile(r'^[ \t"]*#.*', re.MULTILINE)
    text = re.sub(r"\r\n?", "\n", text)
    comments = "\n".join(comment.findall(text))
    system = re.search(r"CoordinateSystem\s*=\s*(\w+)", comments, re.IGNORECASE)
    signs = _signs(system[1] if system else "RAS")
    stated = re.search(r"columns\s*=(.*)", comments, re.IGNORECASE)
    header = Row(0, re.findall(r"\w+", stated[1] if stated else "id,x,y,z"))
    found = [HeadedTable(header, []).column([axis]) for axis in "xyz"]
    if len(columns := [column for column in found if column is not None]) < 3:
        raise GeowarpError("Its line of columns has no x, y or z.")
    rows = split_rows(comment.sub("", text))

    def as_text(kept: list[int], xyz: Floats) -> str:
        lines = []
        for index, point in zip(kept, (xyz * signs + 0.0).tolist(), strict=True):
            row, moved = rows[index], dict(zip(columns, point, strict=True))
            lines.append([moved.get(c, row.text(c)) for c in range(max(row.width, len(row.cells)))])
        return f"{comments}\n{as_csv(lines)}"

    xyz = read_numbers(rows, dict(zip(columns, "xyz", strict=True)))
    return MedicalPoints(xyz * signs + 0.0, _SLICER, as_text)


def _markups(data: Any) -> MedicalPoints:
    try:
        placed = [
            (point, _signs(markup.get("coordinateSystem", "LPS")))
            for markup in data["markups"]
            for point in markup.get("controlPoints", [])
            if point.get("positionStatus", "defined") == "defined"
        ]
        given = [point["position"] for point, _ in placed]
    except (KeyError, TypeError, AttributeError):
        raise GeowarpError(
            "It is JSON, but not 3D Slicer's markups with their positions."
        ) from None
    signs = np.reshape([sign for _, sign in placed], (-1, 3))

    def as_text(kept: list[int], xyz: Floats) -> str:
        moved = dict(zip(kept, (xyz * signs[kept] + 0.0).tolist(), strict=True))
        for index, (point, _) in enumerate(placed):
            point |= (
                {"position": moved[index]} if index in moved else {"positionStatus": "undefined"}
            )
        return json.dumps(data, indent=4, ensure_ascii=False) + "\n"

    xyz = checks.points(given, "positions", ndim=3) if given else np.empty((0, 3))
    return MedicalPoints(xyz * signs + 0.0, _SLICER, as_text)


def _signs(system: object) -> tuple[int, int, int]:
    if (signs := _SIGNS.get(str(system).lower())) is None:
        raise GeowarpError(f"Its coordinate system is {checks.show(system)}, not LPS or RAS.")
    return signs
