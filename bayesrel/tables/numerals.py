"""Turns a column's text into numbers, under a decimal point or a decimal comma."""

import contextlib
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayesrel.tables.cells import MISSING, STORED, Column

MARKS = (".", ",")
_OTHER = {".": ",", ",": "."}
_SIGNS = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\ufe63\uff0d", "-")
    | dict.fromkeys("\xa0\u2007\u2009\u202f", " ")
    | {"\u2019": "'", "∞": "inf"}
    | {chr(ord(each) + 0xFEE0): each for each in "0123456789.,+"}  # Full-width forms.
)
_MISSING = "|".join(map(re.escape, sorted(MISSING)))
_LINES = re.MULTILINE | re.IGNORECASE | re.ASCII


def _number_pattern(mark: str) -> str:
    point, group = re.escape(mark), re.escape(_OTHER[mark])
    grouped = "|".join(rf"[1-9]\d{{0,2}}(?:{each}\d{{3}})+" for each in (group, " ", "'"))
    lakhs = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if mark == "." else ""
    plain = rf"(?:\d++(?:{point}\d*+)?|{point}\d++)(?:e[-+]?\d+)?"
    return rf"[-+]?(?:{plain}|(?:{grouped}{lakhs})(?:{point}\d*)?|inf(?:inity)?)|{STORED}.+"


_NUMBER = {mark: re.compile(_number_pattern(mark), _LINES) for mark in MARKS}
_FITTING_CELLS = {
    mark: re.compile(rf"(?:(?:{_number_pattern(mark)}|{_MISSING})\n)*+", _LINES) for mark in MARKS
}
_TYPED_MARK = re.compile(rf"^[^{STORED}\n]*\d[.,].*", _LINES)
_WHOLE = re.compile(r"[-+\d\n]+", re.ASCII)


def normalised(column: Column) -> Column:
    """Replace typographic minus signs, spaces, apostrophes and digits with plain ones."""
    return column if column.isascii() else column.translate(_SIGNS)


def is_number(cell: str) -> bool:
    """Whether a cell is a valid number under either decimal mark."""
    return any(pattern.fullmatch(normalised(cell)) for pattern in _NUMBER.values())


def first_misfit(column: Column, mark: str) -> int | None:
    """The position of the first cell that is neither missing nor a number under this decimal mark."""
    fitting = _FITTING_CELLS[mark].match(column + "\n")
    end = fitting.end() if fitting else 0
    return None if end > len(column) else column.count("\n", 0, end)


def first_with_mark(column: Column) -> int | None:
    """The position of the first typed number that has a point or a comma."""
    found = _TYPED_MARK.search(column) if "." in column or "," in column else None
    return None if found is None else column.count("\n", 0, found.start())


def possible_marks(column: Column) -> list[str]:
    """The decimal marks under which every cell is a number or missing; none for a column of text."""
    if "." not in column and "," not in column:
        return list(MARKS) if first_misfit(column, ".") is None else []
    return [mark for mark in MARKS if first_misfit(column, mark) is None]


def to_numbers(column: Column, mark: str) -> NDArray[Any]:
    """Convert a column that fits ``mark``: integers if all cells are whole, else correctly rounded floats."""
    plain = {ord(_OTHER[mark]): None, ord(" "): None, ord("'"): None, ord(mark): "."}
    if STORED in column:
        cells = (cell[1:] if cell[:1] == STORED else cell.translate(plain) for cell in column.split("\n"))
        column = "\n".join(cells)
    elif any(sign in column for sign in ", '") or mark == ",":
        column = column.translate(plain)
    try:
        if _WHOLE.fullmatch(column):
            with contextlib.suppress(OverflowError):
                return np.fromiter(map(int, column.split("\n")), np.int64)
        return np.fromiter(map(float, column.split("\n")), np.float64)
    except ValueError:
        missing = {each.translate(plain) for each in MISSING}
        values = (np.nan if cell.lower() in missing else float(cell) for cell in column.split("\n"))
        return np.fromiter(values, np.float64)


def first_overflow(column: Column, values: NDArray[Any]) -> int | None:
    """The position of the first cell, such as 1e999, that became infinite without saying so."""
    infinite = np.flatnonzero(np.isinf(values)).tolist()
    cells = column.lower().split("\n") if infinite else []
    return next((position for position in infinite if "inf" not in cells[position]), None)
