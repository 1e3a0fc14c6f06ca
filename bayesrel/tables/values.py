"""Gives each column its type, and settles the file's decimal mark."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from bayesrel.core.errors import DataError
from bayesrel.tables import numerals
from bayesrel.tables.cells import Column, Grid, as_written, is_number_like, quoted

_LEADING_ZERO = re.compile(r"\n0\d+\n")
_ANY_NUMBER = re.compile(r"\d|inf", re.IGNORECASE)
_PROTECTED = re.compile(r'^="(.*)"$', re.MULTILINE)
_WAY_OUT = "Give the decimal mark: --decimal . or --decimal , (decimal= in Python)."


def _two_values(name: str, column: Column, lines: Sequence[int]) -> str:
    position = numerals.first_with_mark(column) or 0
    cell = column.split("\n")[position]
    small, large = sorted((numerals.to_numbers(cell, mark)[0] for mark in numerals.MARKS), key=abs)
    return (
        f"Line {lines[position]} has {quoted(cell)} in column {quoted(name)}, which may be {small} or {large}"
    )


def _may_be_grouped(column: Column) -> bool:
    """Whether a column such as 1.234 has a sign of thousands: bare whole numbers, or only round ones."""
    cells = [cell for cell in column.split("\n") if is_number_like(cell)]
    return not all("." in cell for cell in cells) or all(cell.endswith("0") for cell in cells)


def _settle(
    undecided: dict[str, Column],
    shown: set[str],
    delimiter: str | None,
    lines: Sequence[int],
    notices: list[str],
) -> str | None:
    """The mark for columns that could be read both ways, from the marks that the other columns have shown."""
    # A mark that goes against the delimiter's custom may come from codes, such as "2,5" or 1.1.
    if len(shown) == 1:
        (mark,) = shown
        unusual = (delimiter, mark) in ((",", ","), (";", "."))
        if not unusual or all(mark in column for column in undecided.values()):
            return mark
    for name, column in undecided.items():
        point_is_usual = delimiter == "," or (delimiter not in (";", None) and not _may_be_grouped(column))
        if shown or "," in column or not point_is_usual:
            raise DataError(f"{_two_values(name, column, lines)}; the file does not settle which. {_WAY_OUT}")
    if undecided and delimiter != ",":
        doubt = _two_values(*next(iter(undecided.items())), lines)
        notices.append(f"{doubt}; the point was read as a decimal point. {_WAY_OUT}")
    return "." if undecided or delimiter == "," else None


def why_not_numbers(name: str, column: Column, lines: Sequence[int], mark: str | None) -> str:
    """Name the cell that keeps a column from being numbers."""
    cells, plain = column.split("\n"), numerals.normalised(column)
    misfits = {each: numerals.first_misfit(plain, each) for each in ([mark] if mark else numerals.MARKS)}
    positions = [position for position in misfits.values() if position is not None]
    if len(positions) < len(misfits):
        fitting = next(each for each, position in misfits.items() if position is None)
        line = lines[numerals.first_overflow(plain, numerals.to_numbers(plain, fitting)) or 0]
        return f"Line {line} has a number too large to hold in column {quoted(name)}. Use a larger unit."
    cell = cells[max(positions)]
    where = f"Line {lines[max(positions)]} has {quoted(cell)} in column {quoted(name)}"
    if numerals.is_number(cell):
        other = f"the decimal mark {mark!r}" if mark else f"{quoted(cells[min(positions)])} above it"
        return f"{where}, which does not go with {other}. Use one decimal mark throughout."
    if cell.endswith("%"):
        return f"{where}, which is not a plain number. Write a fraction, such as 0.05 for 5%."
    if is_number_like(cell) and (cell[0] in "<>≤≥" or cell[-1] in "*+"):
        return (
            f"{where}, which is not a plain number. Mark run-outs in a column of their own, named 'runout'."
        )
    return f"{where}, which is not a number. Correct it, or name it with --missing if it stands for no value."


def _as_text(column: Column) -> Any:
    cells = as_written(column).split("\n")
    if cells[0].lower() in ("true", "false") and {cell.lower() for cell in cells} <= {"true", "false"}:
        return np.array([cell.lower() == "true" for cell in cells])
    return [cell.replace("\xa0", " ") or np.nan for cell in cells]


def _is_mostly_numbers(column: Column) -> bool:
    cells = [cell for cell in column[:20_000].split("\n") if cell]
    return sum(map(numerals.is_number, cells)) > 0.7 * len(cells) and all(
        any(map(str.isdigit, cell)) for cell in cells
    )


def typed_columns(
    grid: Grid, decimal: str | None, delimiter: str | None, notices: list[str]
) -> tuple[dict[str, Any], str | None]:
    """Return each column as numbers, flags or text, and the file's decimal mark if it has shown one."""
    written = {
        name: _PROTECTED.sub(r"\1", each) if '="' in each else each for name, each in grid.columns.items()
    }
    plain = {name: numerals.normalised(column) for name, column in written.items()}
    marks: dict[str, list[str]] = {}
    for name, column in plain.items():
        is_code = "." not in column and "," not in column and _LEADING_ZERO.search(f"\n{column}\n")
        if not is_code and (_ANY_NUMBER.search(column) or not column.strip()):
            marks[name] = [mark for mark in numerals.possible_marks(column) if decimal in (None, mark)]
    shown = {each[0] for each in marks.values() if len(each) == 1}
    undecided = {
        name: plain[name]
        for name, each in marks.items()
        if len(each) == 2 and numerals.first_with_mark(plain[name]) is not None
    }
    mark = decimal or _settle(undecided, shown, delimiter, grid.lines, notices)
    typed: dict[str, Any] = {}
    for name, column in plain.items():
        if possible := marks.get(name):
            values = numerals.to_numbers(column, mark if mark in possible else possible[0])
            if numerals.first_overflow(column, values) is None:
                typed[name] = values
                continue
        typed[name] = _as_text(written[name])
        if name in marks and _is_mostly_numbers(column):
            notices.append(
                f"{why_not_numbers(name, column, grid.lines, decimal)} The column was read as text."
            )
    return typed, mark
