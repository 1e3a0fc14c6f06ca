"""Remembers where a table's rows came from, for messages that name a line.

It is one string in ``DataFrame.attrs``, because pandas deep-copies and compares those at every step and
writes them as JSON.
"""

import functools
import json
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.core.arrays import Flags
from bayesrel.core.errors import DataError
from bayesrel.tables.cells import Grid, as_written

_KEY = "bayesrel_origin"
_MOST_SPELLING = 2_000_000


def remember(table: pd.DataFrame, grid: Grid, decimal: str | None) -> None:
    """Record each row's line, the decimal mark, and how the first columns were spelt."""
    offsets = np.asarray(grid.lines) - np.arange(len(grid.lines))
    starts = np.flatnonzero(np.diff(offsets, prepend=-1))
    spelling, room = {}, _MOST_SPELLING
    for name, column in grid.columns.items():
        if len(column) <= room:
            spelling[name], room = as_written(column), room - len(column)
    origin = {"starts": starts.tolist(), "offsets": offsets[starts].tolist(), "rows": len(offsets)}
    table.attrs[_KEY] = json.dumps({**origin, "decimal": decimal, "spelling": spelling})


@functools.lru_cache(maxsize=1)
def _parsed(record: str) -> Any:
    return json.loads(record)


def _origin(table: pd.DataFrame) -> Any:
    """The record, while the index still counts the file's rows; a selection of rows keeps it so."""
    if _KEY not in table.attrs or table.index.dtype.kind != "i" or table.empty:
        return None
    origin = _parsed(table.attrs[_KEY])
    return origin if table.index.min() >= 0 and table.index.max() < origin["rows"] else None


def adopted(table: pd.DataFrame) -> pd.DataFrame:
    """A caller's table with headers as text, and lines that last through a selection of rows.

    Its cells may have been changed since they were read, so their spelling is forgotten.
    """
    if not isinstance(table, pd.DataFrame):
        raise DataError(f"Give a DataFrame or the path of a file; got {type(table).__name__}.")
    if table.empty:
        raise DataError("The table has no rows. Add the data.")
    record = _origin(table)
    if record is None or not table.index.is_unique:
        record = {"starts": [0], "offsets": [2], "rows": len(table), "decimal": None}
        is_dated = isinstance(table.index, pd.DatetimeIndex) and table.index.name not in table.columns
        table = table.reset_index(drop=not is_dated)
    table = table.rename(columns=str)
    if not table.columns.is_unique:
        raise DataError(
            f"Two columns are called {table.columns[table.columns.duplicated()][0]!r}. Rename one."
        )
    table.attrs = {_KEY: json.dumps({**record, "spelling": {}})}
    return table


def with_blanks(table: pd.DataFrame, column: str, rows: Flags) -> pd.DataFrame:
    """The table, or a copy in which some cells of a column are empty."""
    if not rows.any():
        return table
    table = table.copy(deep=False)
    table[column] = table[column].mask(rows)
    return table


def lines_of(table: pd.DataFrame) -> list[int]:
    """The file's line, or the sheet's row, of each of the table's rows."""
    if (origin := _origin(table)) is None:
        return list(range(2, len(table) + 2))
    rows = table.index.to_numpy()
    stretches = np.searchsorted(origin["starts"], rows, side="right") - 1
    return list((rows + np.array(origin["offsets"])[stretches]).tolist())


def line_of(table: pd.DataFrame, position: int) -> int:
    """The file's line, or the sheet's row, of the table's row at ``position``."""
    if _origin(table) is None:
        return int(position) + 2
    return lines_of(table.iloc[[position], :1])[0]


def decimal_of(table: pd.DataFrame) -> str | None:
    """The decimal mark that the file was read with."""
    origin = _origin(table)
    return None if origin is None else origin["decimal"]


def spelling_of(table: pd.DataFrame, column: str) -> list[str] | None:
    """A column as it was typed, in which the names 1.1 and 1.10 differ."""
    origin = _origin(table)
    if origin is None or column not in origin["spelling"]:
        return None
    cells = origin["spelling"][column].split("\n")
    return [cells[row] for row in table.index]
