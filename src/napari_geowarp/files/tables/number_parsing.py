"""Read numbers as people write them, with decimal points or decimal commas."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable

from ...core.checks import show
from ...core.errors import GeowarpError

_LONGEST = 64
_EXPONENT = r"(?:[eE][+-]?[0-9]+)?"
# For each decimal mark, a number in which the other mark can only group thousands.
_FORMS = {
    mark: re.compile(
        rf"[+-]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{other} '’][0-9]{{3}})+)(?:[{mark}][0-9]*)?"
        rf"|[{mark}][0-9]+){_EXPONENT}"
    )
    for mark, other in (".,", ",.")
}


def _plain(cell: str) -> str:
    if cell.isascii():
        return cell
    return unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-")


def _marks(cell: str) -> str:
    """Return the decimal marks with which a cell is a number."""
    plain = _plain(cell[: _LONGEST + 1])
    return "".join(
        m for m, form in _FORMS.items() if len(plain) <= _LONGEST and form.fullmatch(plain)
    )


def is_number(cell: str) -> bool:
    return bool(_marks(cell))


class NumberParser:
    """Reads the cells of one file, whose decimal mark is settled by all of them together."""

    def __init__(self, cells: Iterable[str]) -> None:
        certain, has_whole_numbers, has_points = set(), False, False
        for cell in cells:
            marks = _marks(cell)
            certain |= {marks} & {".", ","}
            has_whole_numbers |= bool(marks) and not {".", ","} & set(cell)
            has_points |= "." in cell
        self._mark = certain.pop() if len(certain) == 1 else None
        # 1,234 is a fraction among others like it, but could be a thousand beside 987.
        self._commas_are_ambiguous = has_whole_numbers or has_points

    def read(self, cell: str, line: int, meaning: str) -> float:
        marks = _marks(cell)
        if not marks:
            found = f"{show(cell)} is not a number" if cell else "is missing"
            raise GeowarpError(f"line {line}: The {meaning} {found}.")
        mark = marks if len(marks) == 1 else self._mark or ("," if "," in cell else ".")
        if len(marks) == 2 and "," in cell and not self._mark and self._commas_are_ambiguous:
            raise GeowarpError(
                f"line {line}: In {cell!r}, the comma could mark thousands or decimals. "
                "Save the numbers with a decimal point and no thousands separator."
            )
        value = float(re.sub(rf"[^0-9eE+\-{mark}]", "", _plain(cell)).replace(",", "."))
        if not math.isfinite(value):
            raise GeowarpError(f"line {line}: The {meaning} {show(cell)} is too large.")
        return value
