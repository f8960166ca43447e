"""The columns that give a table's points in the world, each headed by its own formula.

napari's tables hold data coordinates and no calibration. A heading such as
``world y [micrometer] = 0.5*axis-0 + 3.0`` keeps it, and any program can use the column.
"""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Sequence

import numpy as np

from ...core import progress
from ...core.type_aliases import Floats
from .points import PointTable
from .rows import Row

_HEADING = re.compile(r"world (.*) \[(.*)\] = (.*)", re.DOTALL)
_TERM = re.compile(r"(\S+)\*axis-(\d+)")


def headings_for(matrix: Floats, units: Sequence[str], labels: Sequence[str]) -> list[str]:
    headings = []
    for (*factors, offset), unit, label in zip(matrix[:-1].tolist(), units, labels, strict=True):
        terms = [f"{factor!r}*axis-{axis}" for axis, factor in enumerate(factors) if factor]
        headings.append(f"world {label} [{unit}] = {' + '.join([*terms, repr(offset)])}")
    return headings


def is_world_column(heading: str) -> bool:
    return bool(_HEADING.fullmatch(heading))


def calibration_in(
    headings: Sequence[str], ndim: int
) -> tuple[Floats, list[str], list[str]] | None:
    """Return the matrix, the units and the axis labels, if the headings give all of them."""
    found = [match for heading in headings if (match := _HEADING.fullmatch(heading))]
    if len(found) != ndim:
        return None
    matrix = np.diag([0.0] * ndim + [1])
    try:
        for row, match in zip(matrix, found, strict=False):
            row[-1] = float(match[3].rpartition(" + ")[2])
            for factor, axis in _TERM.findall(match[3]):
                row[:-1][int(axis)] = float(factor)
    except (ValueError, IndexError):
        return None
    return matrix, [match[2] for match in found], [match[1] for match in found]


def without_world_columns(table: PointTable) -> PointTable:
    """Return a table without them, since they would not follow its points."""
    if table.header is None or not any(map(is_world_column, table.header.cells)):
        return table
    progress.notify("Its world columns are left out. The result is in the new image's pixels.")
    kept = [i for i, heading in enumerate(table.header.cells) if not is_world_column(heading)]
    header, *rows = (
        Row(
            row.line,
            [row.cells[i] for i in kept if i < len(row.cells)],
            quoted={new: row.quoted[i] for new, i in enumerate(kept) if i in row.quoted},
        )
        for row in (table.header, *table.rows)
    )
    return dataclasses.replace(
        table, header=header, rows=rows, columns=list(map(kept.index, table.columns))
    )
