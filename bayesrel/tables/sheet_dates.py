"""Tells a workbook's dates from numbers that are only displayed as dates or times.

A workbook stores both as a number of days, and a format given to the wrong cells is common.
"""

import datetime
from typing import NamedTuple, TypeAlias

from bayesrel.tables.cells import STORED, Row, is_word, quoted
from bayesrel.tables.words import word_set, words_of

_DATE_WORDS = word_set("date dt datum fecha data datetime timestamp")
_MEASURED = word_set(
    "life lives lifetime age hours hrs h minutes days cycles kilocycles km miles duration ttf flow discharge "
    "peak level stress strain load value count qty freq frequency failures passes trials lower upper exposure"
)
_FIRST_YEAR_OF_LAST_DATE, _LAST_YEAR = 1930, 2200


class Dated(NamedTuple):
    """A number with a date's or a time's format. ``shown`` is None if it is no date, and for elapsed time."""

    stored: float
    shown: datetime.datetime | datetime.time | None
    is_duration: bool


Cell: TypeAlias = str | Dated


def _are_dates(header: str, cells: list[Cell]) -> bool:
    words, shown = set(words_of(header)), [cell.shown for cell in cells if isinstance(cell, Dated)]
    if None in shown:
        return False
    if words & _DATE_WORDS:
        return True
    if words & _MEASURED or any(isinstance(cell, str) and cell.startswith(STORED) for cell in cells):
        return False
    years = [each.year for each in shown if isinstance(each, datetime.datetime)]
    return not years or (len(years) == len(shown) and _FIRST_YEAR_OF_LAST_DATE <= max(years) <= _LAST_YEAR)


def _as_date(cell: Dated) -> str:
    return str(cell.shown).removesuffix(" 00:00:00")


def as_text(rows: list[tuple[int, list[Cell]]], notices: list[str]) -> list[Row]:
    """Rows of one length, with each column's dated cells as ISO dates or as their stored numbers."""
    for position in range(len(rows[0][1]) if rows else 0):
        column = [cells[position] for _, cells in rows]
        dated = {row: cell for row, cell in enumerate(column) if isinstance(cell, Dated)}
        if not dated:
            continue
        words = [row for row, cell in enumerate(column) if isinstance(cell, str) and is_word(cell)]
        # The header is the last word above the dates, or the first below one that stands in a title.
        first = min(dated)
        top = max((row for row in words if row < first), default=words[0] if words else -1)
        header = str(column[top]) if top >= 0 else ""
        are_dates = _are_dates(header, column[top + 1 :])
        for row, cell in dated.items():
            is_date = cell.shown is not None and (are_dates or row < top)
            rows[row][1][position] = (
                _as_date(cell) if is_date else STORED + repr(cell.stored).removesuffix(".0")
            )
        if not are_dates and (below := [row for row in dated if row > top]):
            notices.append(_notice(header, rows[below[0]][0], dated[below[0]]))
    return rows  # type: ignore[return-value]


def _notice(header: str, line: int, first: Dated) -> str:
    shown, remark = (
        ("times", "A time typed as hours and minutes is stored in days, so the answers are then in days too.")
        if first.is_duration
        else ("dates", "If they are dates, put 'date' in the header.")
    )
    return (
        f"Column {quoted(header)} is displayed as {shown} from line {line}. The stored numbers were read, "
        f"such as {first.stored:.8g}. {remark}"
    )
