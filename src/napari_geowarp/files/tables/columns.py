"""Find a table's header, and read the columns under it."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...core.checks import show
from ...core.errors import GeowarpError
from ...core.type_aliases import Floats
from ...units import usual_unit
from .number_parsing import NumberParser, is_number
from .rows import Row, heading_key, heading_unit

_MOST_TITLE_ROWS = 100
# ImageJ's Summarize and spreadsheets add such rows, which are not points.
_SUMMARIES = {"mean", "sd", "min", "max", "total", "sum", "average"}
_YES = "true", "1", "1.0", "yes", "wahr", "vrai"
SWITCHES = *_YES, "false", "0", "0.0", "no", "falsch", "faux"


@dataclass(frozen=True)
class Headed:
    header: Row
    body: list[Row]
    subheadings: Sequence[Row] = ()

    @classmethod
    def find(cls, rows: list[Row], is_header: Callable[[set[str]], object]) -> Headed | None:
        for index, row in enumerate(rows[:_MOST_TITLE_ROWS]):
            if is_header(set(map(heading_key, row.cells))):
                body = [r for r in rows[index + 1 :] if not r.is_comment and r.cells != row.cells]
                while body and _SUMMARIES & set(map(heading_key, body[-1].cells[:2])):
                    body.pop()
                return cls(row, body)
        return None

    def column(self, names: Sequence[str]) -> int | None:
        """Return the column with the first of these headings that the table has."""
        keys = list(map(heading_key, self.header.cells))
        name = next((name for name in names if name in keys), None)
        if name and keys.count(name) > 1:
            raise GeowarpError(
                f"line {self.header.line}: Two columns are headed {name!r}. Rename one."
            )
        return keys.index(name) if name else None

    def without_subheadings(self, columns: Sequence[int]) -> Headed:
        """Set aside the rows of units or of other names that some tools put under the header."""

        def is_subheading(row: Row) -> bool:
            cells = [cell_of(row, column) for column in columns]
            return not any(map(is_number, cells)) and all(
                _unit_in(cell)
                or heading_key(cell) in ("x", "y", "z")
                or cell[:1] in ("(", "[")
                or cell == "-"
                for cell in cells
            )

        subheadings = list(itertools.takewhile(is_subheading, self.body))
        return Headed(self.header, self.body[len(subheadings) :], subheadings)

    def unit(self, columns: Sequence[int]) -> str | None:
        """Return the unit that is written over these columns, if one is."""
        stated = [heading_unit(self.header.cells[column]) for column in columns]
        stated += [_unit_in(cell_of(row, column)) for row in self.subheadings for column in columns]
        units = sorted(set(filter(None, stated)))
        if len(units) > 1:
            raise GeowarpError(
                f"line {self.header.line}: The coordinates are in different units, "
                f"{' and '.join(units)}. Convert them to one."
            )
        return units[0] if units else None

    def numbers(self, columns: Sequence[int]) -> Floats:
        for row in self.body:
            if len(row.cells) > len(self.header.cells) and row.width != self.header.width:
                raise GeowarpError(
                    f"line {row.line}: There are {len(row.cells)} cells under "
                    f"{len(self.header.cells)} headings. Give each column a heading, and do not "
                    "mix decimal commas with commas between cells."
                )
        return read_numbers(self.body, {i: f"{self.header.cells[i]} value" for i in columns})


def cell_of(row: Row, column: int) -> str:
    return row.cells[column] if column < len(row.cells) else ""


def is_on(row: Row, column: int) -> bool:
    cell = cell_of(row, column)
    if cell.casefold() not in SWITCHES:
        raise GeowarpError(f"line {row.line}: Expected true or false, not {show(cell)}.")
    return cell.casefold() in _YES


def checked_ndim(ndim: int) -> int:
    if ndim not in (2, 3):
        raise GeowarpError(f"ndim must be 2 or 3, not {show(ndim)}.")
    return int(ndim)


def _unit_in(cell: str) -> str | None:
    return usual_unit(cell.strip("()[] ").lower())


def read_numbers(rows: Sequence[Row], meanings: Mapping[int, str]) -> Floats:
    """Return some columns of each row. `meanings` name them in messages."""
    numerals = NumberParser(cell_of(row, column) for row in rows for column in meanings)
    values = [
        numerals.read(cell_of(row, column), row.line, meaning)
        for row in rows
        for column, meaning in meanings.items()
    ]
    return np.reshape(values, (len(rows), len(meanings))).astype(float)
