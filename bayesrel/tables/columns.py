"""Picks columns out of a table, with errors that name the file's line."""

import re
import unicodedata

import numpy as np
import pandas as pd

from bayesrel.core.arrays import Flags, Floats
from bayesrel.core.errors import DataError, unknown_name
from bayesrel.tables import numerals, origin
from bayesrel.tables.cells import quoted
from bayesrel.tables.origin import line_of
from bayesrel.tables.values import why_not_numbers
from bayesrel.tables.words import truth_of, words_of

__all__ = ["binary", "find_column", "line_of", "numbers", "text"]


def _folded(name: object) -> str:
    return " ".join(unicodedata.normalize("NFKC", str(name)).casefold().split())


def _only(matches: list[str], wanted: str) -> str:
    if len(matches) > 1:
        listed = " and ".join(map(quoted, matches[:4]))
        raise DataError(f"Columns {listed} could each be {wanted!r}. Name the one you mean, exactly.")
    return matches[0]


def find_column(table: pd.DataFrame, name: str) -> str:
    """The header that ``name`` means, whatever its case, its spacing or a unit in brackets after it."""
    if name in table.columns:
        return name
    headers = list(table.columns)
    matches = [each for each in headers if _folded(each) == _folded(name)] or [
        each for each in headers if words_of(re.sub(r"[(\[].*[)\]]$", "", str(each))) == words_of(name) != []
    ]
    if not matches:
        raise unknown_name("column", name, headers)
    return _only(matches, name)


def _cells(table: pd.DataFrame, column: str) -> list[str]:
    """A column as text, with "" for an empty cell."""
    values = table[column]
    if values.dtype.kind in "if" and (spelt := origin.spelling_of(table, column)) is not None:
        blanks = values.isna().tolist()
        return [
            cell if not blank or not cell[-1:].isdigit() else ""
            for cell, blank in zip(spelt, blanks, strict=True)
        ]
    cells = zip(values.tolist(), values.isna().tolist(), strict=True)
    return [
        ""
        if empty
        else repr(cell).removesuffix(".0")
        if isinstance(cell, float)
        else " ".join(str(cell).splitlines())
        for cell, empty in cells
    ]


def _require_filled(table: pd.DataFrame, column: str, empty: Flags) -> None:
    if empty.any():
        more = f", nor have {empty.sum() - 1:,} more" if empty.sum() > 1 else ""
        raise DataError(
            f"Line {line_of(table, int(empty.argmax()))} has no value in column {quoted(column)}{more}. "
            "Fill it in."
        )


def numbers(table: pd.DataFrame, column: str, *, allow_missing: bool = False) -> Floats:
    """A column as floats. ``inf`` passes; an empty cell is NaN with ``allow_missing``, and else refused."""
    column = find_column(table, column)
    series = table[column]
    if series.dtype.kind in "iufb":
        values: Floats = series.to_numpy(dtype=np.float64, na_value=np.nan, copy=True)
    else:
        cells = numerals.normalised("\n".join(_cells(table, column)))
        marks, mark = numerals.possible_marks(cells), origin.decimal_of(table)
        if mark is not None and marks:
            marks = [each for each in marks if each == mark]
        if len(marks) == 2 and numerals.first_with_mark(cells) is not None:
            raise DataError(
                f"Column {quoted(column)} does not settle its decimal mark. Give it with --decimal."
            )
        values = numerals.to_numbers(cells, marks[0]).astype(np.float64) if marks else np.empty(0)
        if not marks or numerals.first_overflow(cells, values) is not None:
            # A column that is faulty under both marks is best explained without the file's.
            fitted = mark if numerals.possible_marks(cells) else None
            raise DataError(why_not_numbers(column, cells, origin.lines_of(table), fitted))
    if not allow_missing:
        _require_filled(table, column, np.isnan(values))
    return values


def text(table: pd.DataFrame, column: str, *, allow_missing: bool = False) -> list[str]:
    """A column as it was typed. An empty cell is "" with ``allow_missing``, and else refused."""
    column = find_column(table, column)
    cells = _cells(table, column)
    if not allow_missing:
        _require_filled(table, column, np.array([not cell for cell in cells]))
    return cells


def binary(table: pd.DataFrame, column: str) -> Flags:
    """A column of 1/0, true/false or yes/no as flags."""
    column = find_column(table, column)
    cells = text(table, column)
    truth = {cell: truth_of(cell) for cell in set(cells)}
    if None in truth.values():
        position = next(i for i, cell in enumerate(cells) if truth[cell] is None)
        raise DataError(
            f"Line {line_of(table, position)} has {quoted(cells[position])} in column {quoted(column)}. "
            "Use 1/0, true/false or yes/no."
        )
    return np.array([truth[cell] for cell in cells], dtype=np.bool_)
