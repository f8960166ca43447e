"""Find a table's header, and read the columns under it."""

from __future__ import annotations

import contextlib
import itertools
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...core.checks import show
from ...core.errors import GeowarpError
from ...core.type_aliases import Floats
from ...units import usual_unit
from .number_parsing import NumberParser, is_number
from .rows import Row, heading_key, name_and_unit

_MOST_TITLE_ROWS = 100
# ImageJ's Summarize and spreadsheets add such rows, which are not points.
_SUMMARIES: dict[str, Callable[[Floats], Floats]] = {
    **dict.fromkeys(("mean", "average"), lambda values: values.mean(axis=0)),
    **dict.fromkeys(("total", "sum"), lambda values: values.sum(axis=0)),
    "sd": lambda values: values.std(axis=0, ddof=len(values) > 1),
    "min": lambda values: values.min(axis=0),
    "max": lambda values: values.max(axis=0),
}
_YES = "true", "1", "1.0", "yes", "wahr", "vrai"
SWITCHES = *_YES, "false", "0", "0.0", "no", "falsch", "faux"


@dataclass(frozen=True)
class HeadedTable:
    """A header row, and the rows under it that are not comments."""

    header: Row
    body: list[Row]
    subheadings: Sequence[Row] = ()

    @classmethod
    def find(cls, rows: list[Row], is_header: Callable[[set[str]], object]) -> HeadedTable | None:
        for index, row in enumerate(rows[:_MOST_TITLE_ROWS]):
            if is_header(set(map(heading_key, row.cells))):
                body = [r for r in rows[index + 1 :] if not r.is_comment and r.cells != row.cells]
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

    def only_data(self, columns: Sequence[int]) -> HeadedTable:
        """Set aside the rows of units under the header, and the rows of statistics at the end."""

        def is_subheading(row: Row) -> bool:
            cells = [row.cell(column) for column in columns]
            return not any(map(is_number, cells)) and all(
                _unit_in(cell)
                or heading_key(cell) in ("x", "y", "z")
                or cell[:1] in ("(", "[")
                or cell == "-"
                for cell in cells
            )

        subheadings = list(itertools.takewhile(is_subheading, self.body))
        body = self.body[len(subheadings) :]
        summaries = {row.line for row in self._summaries(body, columns)}
        body = [row for row in body if row.line not in summaries]
        return HeadedTable(self.header, body, subheadings)

    def _summaries(self, body: list[Row], columns: Sequence[int]) -> list[Row]:
        """Return the last rows that are statistics. A name alone does not make a point one."""
        named = list(itertools.takewhile(_statistic, reversed(body)))[::-1]
        start = len(body) - len(named)
        if named and not self.header.cells[0]:  # ImageJ, which puts them under Label
            is_complete = list(map(_statistic, named[-4:])) == ["mean", "sd", "min", "max"]
            if is_complete or not any(row.cell(1) for row in body[:start]):
                return named[-4:]
        found, data = [], body[:start]
        for row in named:
            if not all(is_number(row.cell(column)) for column in columns):
                found.append(row)
                continue
            values = read_numbers([*data, row], dict.fromkeys(columns, "coordinate"))
            # A statistic may be rounded to the digits that are shown.
            digits = [len(re.split("[.,]", row.cell(c) + ".")[1]) for c in columns]
            error = abs(_SUMMARIES[_statistic(row)](values[:-1]) - values[-1]) if data else np.inf
            is_statistic = np.all(error <= 0.51 * 0.1 ** np.clip(digits, 0, 6))
            (found if is_statistic else data).append(row)
        # Points named Min and Max may well be the corners of the others.
        return found if {_statistic(row) for row in found} - {"min", "max"} else []

    def unit(self, columns: Sequence[int]) -> str | None:
        """Return the unit that is written over these columns, if one is."""
        stated = [name_and_unit(self.header.cells[column])[1] for column in columns]
        stated += [_unit_in(row.cell(column)) for row in self.subheadings for column in columns]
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


def _statistic(row: Row) -> str:
    return next((key for key in map(heading_key, row.cells[:2]) if key in _SUMMARIES), "")


def is_on(row: Row, column: int) -> bool:
    cell = row.cell(column)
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
    cells = [row.cell(column) for row in rows for column in meanings]
    if re.fullmatch(r"[0-9.eE+-]*", "".join(cells)):  # most tables, and twenty times as fast
        with contextlib.suppress(ValueError):
            if np.isfinite(plain := np.array(list(map(float, cells)))).all():
                return plain.reshape(len(rows), len(meanings))
    parser = NumberParser(cells)
    values = [
        parser.read(row.cell(column), row.line, meaning)
        for row in rows
        for column, meaning in meanings.items()
    ]
    return np.reshape(values, (len(rows), len(meanings))).astype(float)
