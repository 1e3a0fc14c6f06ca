"""Recognises numbers, such as -999, that stand for a missing value."""

import contextlib
from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayesrel.core.arrays import Flags, Floats
from bayesrel.core.errors import DataError
from bayesrel.core.prose import counted
from bayesrel.tables import columns, filters, origin
from bayesrel.tables.cells import quoted
from bayesrel.tables.roles import advice

_NINES = sorted(
    {round(10.0**digits - 10.0**-places, places) for digits in range(2, 10) for places in range(4)}
)
_FILL_VALUES = (1e20, 1e30, 1e35, 1e36, 1e37, 1e38, 1e99, 9.96921e36)
_NEGATIVE = -np.array([*_NINES, *_FILL_VALUES, 888, 8888, 88888, 777, 7777, 998, 9998, 999.25, 32767, 32768])
_POSITIVE = np.array([*(code for code in _NINES if code >= 999), *_FILL_VALUES, 32767, 65535])
_SMALL = (-1.0, -9.0, -9.9, -9.99)


def find_codes(values: Floats) -> tuple[list[float], list[float]]:
    """The values that are surely codes, and those that may be.

    A sure code is like -999 and lies far below everything else. A doubtful one is like -999 or 9999 at an end
    of the column, or is a -1 or -9 among values that are otherwise not negative.
    """
    values = values[np.isfinite(values)]
    if not values.size or (values.min() >= 0 and values.max() < _POSITIVE.min()):
        return [], []
    coded = np.isin(values, _NEGATIVE)
    rest, codes = values[~coded], np.unique(values[coded]).tolist()
    if not rest.size:
        return [], codes
    lowest, highest = rest.min(), rest.max()
    sure = [code for code in codes if lowest >= 0 or code < 2 * lowest - (highest - lowest) / 2]
    doubtful = [code for code in codes if code not in sure and code < lowest]
    others = rest[rest > lowest]
    if lowest in _SMALL and others.size and others.min() >= 0 and np.unique(others).size > 2:
        doubtful.append(float(lowest))
    below = rest[rest < highest]
    if highest in _POSITIVE and below.size:
        repeated = below.size < rest.size - 1
        if highest >= 9999 or repeated or highest > 2 * below.max():
            doubtful.append(float(highest))
    return sure, doubtful


def _notice(header: str, code: float, rows: int, line: int, *, is_sure: bool) -> str:
    """What was done with a code, and how to have it otherwise."""
    found = f"Column {quoted(header)} has {code:.12g} in {counted(rows, 'row')}, from line {line}"
    if is_sure:
        return f"{found}, taken as the code for a missing value. If it is a value, pass --missing none."
    return (
        f"{found}, which was used as a value. If it is the code for a missing one, pass "
        f"{advice('--missing', f'{code:.12g}')} (missing= in Python)."
    )


def blank_codes(
    table: pd.DataFrame, header: str, named: Sequence[str], *, numeric: bool
) -> tuple[pd.DataFrame, Flags, list[str]]:
    """The table with a column's codes emptied, the rows that held one, and notices of those not ``named``."""
    coded, notices = np.zeros(len(table), dtype=np.bool_), []
    for each in set(named) - {"none"}:
        coded |= filters.equal_to(table, header, each)
    table = origin.with_blanks(table, header, coded)
    if numeric and "none" not in named:
        with contextlib.suppress(DataError):  # A cell that is no number is reported when it is asked for.
            values = columns.numbers(table, header, allow_missing=True)
            sure, doubtful = find_codes(values)
            for code in (*sure, *doubtful):
                rows = np.flatnonzero(values == code)
                notices.append(
                    _notice(header, code, len(rows), origin.line_of(table, rows[0]), is_sure=code in sure)
                )
            coded |= np.isin(values, sure)
            table = origin.with_blanks(table, header, np.isin(values, sure))
    return table, coded, notices
