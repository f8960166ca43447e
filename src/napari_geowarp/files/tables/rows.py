"""Split text into rows and cells, whatever the delimiter, and write such text."""

from __future__ import annotations

import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from ...core.errors import GeowarpError
from ...units import usual_unit
from .number_parsing import is_number

# Commas come late, since beside tabs or semicolons they are decimal commas.
_DELIMITERS = "\t", ";", "|", ",", " "
_LINES_SAMPLED = 200
_QUOTED = r'"[^"]*+(?:""[^"]*+)*+"'
_CELL = re.compile(rf'({_QUOTED}|[^",\r\n]*+)(,|\r\n?|\n|\Z)')
_NEEDS_QUOTES = re.compile(r'[",;|\t\r\n]|\A[\s\u200b\ufeff]|[\s\u200b\ufeff]\Z')
# What a spreadsheet would run as a formula, after any apostrophes that prevent that.
_FORMULA = re.compile(r"'*(?:\t|\s*[=+\-@])")


class QuotedText(str):
    """A cell in quotes. It is text even if it looks like a number, and keeps its spaces."""

    __slots__ = ()


class Row(NamedTuple):
    line: int
    cells: list[str]
    width: int = 0
    """The number of cells, with the empty last ones."""
    quoted: Mapping[int, str] = {}
    """The exact content of the quoted cells, by column, if the file is standard CSV."""

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    def text(self, column: int) -> str:
        """Return a cell as it was before `as_csv` wrote it."""
        cell = self.quoted.get(column, self.cell(column))
        cell = cell[1:] if cell[:1] == "'" and _FORMULA.match(cell) else cell
        return QuotedText(cell) if column in self.quoted else cell

    @property
    def is_comment(self) -> bool:
        return self.cells[0].startswith("#") and not any(map(is_number, self.cells))


def split_rows(text: str) -> list[Row]:
    """Return the rows that are not blank, without their empty last cells."""
    if standard := _standard_csv(text):
        return standard
    lines = list(io.StringIO(text, newline=None))
    sample = lines if len(lines) <= _LINES_SAMPLED else lines[: _LINES_SAMPLED - 20] + lines[-20:]
    scores = {delimiter: _score(sample, delimiter) for delimiter in _DELIMITERS}
    best = max(scores.values())
    delimiter = next(d for d, score in scores.items() if 2 * score >= best)
    rows = list(_rows(lines, delimiter))
    return [_without_gap(row, rows[-1]) for row in rows] if delimiter == " " else rows


def _standard_csv(text: str) -> list[Row] | None:
    """Return the rows if the text is a rectangular table by RFC 4180, as all of ours are.

    Such a file needs no guess at its delimiter, so no name in it can mislead one.
    """
    rows, position, line = list[Row](), 0, 1
    is_ours = text.startswith(("index,", '"'))
    while position < len(text):
        raw, quoted, start, end = list[str](), {}, position, ","
        while end == ",":
            if not (match := _CELL.match(text, position)):
                return None
            (cell, end), position = match.groups(), match.end()
            if cell[:1] == '"':
                cell = quoted[len(raw)] = cell[1:-1].replace('""', '"')
            elif not rows and re.search(r"[\t;|]", cell):
                return None
            raw.append(cell)
        if cells := _trimmed(raw):
            if len(raw) < 2 or (rows and len(raw) != rows[0].width):
                return None
            if quoted and not is_ours and _swallows_rows(cells, ","):
                return None
            rows.append(Row(line, cells, len(raw), quoted))
        line += max(text.count("\n", start, position), 1)
    return rows


def _trimmed(raw: list[str]) -> list[str]:
    cells = [cell.strip().strip("\u200b\ufeff") for cell in raw]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _without_gap(row: Row, last: Row) -> Row:
    """Join NumPy's "# " to the first heading, unless it heads a column of its own."""
    if row.cells[0] == "#" and len(row.cells) > len(last.cells):
        return Row(row.line, ["#" + row.cells[1], *row.cells[2:]], row.width - 1)
    return row


def _score(lines: list[str], delimiter: str) -> float:
    """Count the rows that a delimiter splits into two numbers. Other splits break a tie."""
    try:
        rows = [row.cells for row in _rows(lines, delimiter)]
    except GeowarpError:  # it may still be the right delimiter, and then says where the damage is
        rows = [line.strip().split(delimiter) for line in lines]
    rows = [cells for cells in rows if len(cells) > 1]
    return sum(sum(map(is_number, cells[:64])) >= 2 for cells in rows) + 1e-3 * len(rows)


def _rows(lines: list[str], delimiter: str) -> Iterator[Row]:
    reader, line = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1
    try:
        for raw in reader:
            cells = _trimmed(raw)
            if reader.line_num > line and _swallows_rows(cells, delimiter):
                raise csv.Error("a quote is not closed")
            if cells:
                yield Row(line, cells, len(raw))
            line = reader.line_num + 1
    except csv.Error as error:
        raise GeowarpError(f"line {line}: The table is damaged here ({error}).") from None


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    """Return whether a cell that spans lines holds what looks like further rows."""
    inner = itertools.chain.from_iterable(cell.split("\n")[1:] for cell in cells)
    return any(sum(is_number(part.strip('" ')) for part in s.split(delimiter)) >= 2 for s in inner)


def heading_key(cell: str) -> str:
    """Return a heading without its case, its punctuation, or its unit."""
    return re.sub(r"[\W_]+", "", name_and_unit(cell)[0]).casefold()


def name_and_unit(cell: str) -> tuple[str, str | None]:
    name, *bracketed = re.split(r"[(\[]", cell, maxsplit=1)
    if bracketed:
        return name, usual_unit(re.split(r"[)\]]", bracketed[0])[0].lower())
    # "X µm" and "x_px" end in a unit. "X m" and "X min" are more likely other things.
    found = re.fullmatch(r"(.*?)[\s_/,]+(?!min$|in$)(\w{2,})", cell) if len(cell) < 99 else None
    unit = usual_unit(found[2].lower()) if found else None
    return (found[1], unit) if found and unit else (cell, None)


def as_csv(rows: Iterable[Sequence[Any]], delimiter: str = ",", quote_all: bool = False) -> str:
    return "".join(delimiter.join(_cell(v, quote_all) for v in row) + "\n" for row in rows)


def _cell(value: Any, quote: bool) -> str:
    text = "" if value is None else str(value)
    if isinstance(value, str):
        text = text.replace("\0", "\ufffd")
        if _FORMULA.match(text) and not is_number(text):
            text = f"'{text}"  # so that a spreadsheet does not run it
    if quote or isinstance(value, QuotedText) or _NEEDS_QUOTES.search(text):
        return '"' + text.replace('"', '""') + '"'
    return text
