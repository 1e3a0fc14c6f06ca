"""Finds rows that sum up the others, which would otherwise pass for measurements."""

import math
import re

from bayesrel.core.errors import DataError
from bayesrel.tables import numerals
from bayesrel.tables.cells import Column, Grid, as_written, is_number_like, quoted

_TOTAL = r"(?:grand |sub-?)?(?:totals?|sum|summe|gesamt|totaal|totale|somme|suma)"
_STATISTIC = (
    r"mean|average|avg|median|min(?:imum)?|max(?:imum)?|count|mittelwert|moyenne"
    r"|(?:std?\.? ?|standard )dev(?:\.|iation)?|std"
)
_SUMMARY = re.compile(rf"(?:{_TOTAL}|{_STATISTIC})\s*(?:\(.*\))?\s*[:=]?", re.IGNORECASE)
_TOTAL_CELL = re.compile(rf"^{_TOTAL}:?$", re.IGNORECASE | re.MULTILINE)
_LAST_ROWS = 4
# Among fewer rows, a sum is often a coincidence.
_FEWEST_ROWS, _MOST_ROWS = 5, 100_000


def is_summary_label(cell: str) -> bool:
    """Whether a cell is like ``Total`` or ``Mean:``."""
    return _SUMMARY.fullmatch(cell) is not None


def _last_row_adds_up(columns: list[Column]) -> bool:
    sums = 0
    for column in map(numerals.normalised, columns):
        if not is_number_like(column[column.rfind("\n") + 1 :]) or not (
            marks := numerals.possible_marks(column)
        ):
            continue
        readings = (numerals.to_numbers(column, mark).tolist() for mark in marks)
        if not any(math.isclose(sum(x for x in xs[:-1] if not math.isnan(x)), xs[-1]) for xs in readings):
            return False
        sums += 1
    return sums > 0


def _last_rows(grid: Grid, count: int) -> list[tuple[int, tuple[str, ...]]]:
    ends = [column[-2000:].split("\n")[-count:] for column in grid.columns.values()]
    return list(zip(reversed(grid.lines), zip(*map(reversed, ends), strict=False), strict=False))


def _refuse_summaries(grid: Grid) -> None:
    labels = [(line, next(filter(None, cells), "")) for line, cells in _last_rows(grid, _LAST_ROWS)]
    first = next(iter(grid.columns.values()))
    if total := _TOTAL_CELL.search(first):
        labels.append((grid.lines[first.count("\n", 0, total.start())], total[0]))
    for line, label in labels:
        if is_summary_label(label):
            raise DataError(
                f"Line {line} looks like a summary of other rows. Delete it, or rename {quoted(label)} if "
                "the row is data."
            )


def without_totals(grid: Grid, notices: list[str]) -> Grid:
    """Leave out a labelled last row that adds up, refuse other summaries, and point out a bare sum."""
    columns = list(grid.columns.values())
    ((line, last),) = _last_rows(grid, 1)
    if len(grid.lines) > 1 and is_summary_label(next(filter(None, last), "")) and _last_row_adds_up(columns):
        notices.append(f"Line {line} ({quoted(*last)}) holds totals and was left out.")
        grid = Grid({name: each.rpartition("\n")[0] for name, each in grid.columns.items()}, grid.lines[:-1])
    elif (
        _FEWEST_ROWS <= len(grid.lines) <= _MOST_ROWS
        and any(is_number_like(cell) and as_written(cell) not in ("0", "1") for cell in last)
        and _last_row_adds_up(columns)
    ):
        notices.append(
            f"Line {line} equals the sum of the rows above it, and was kept. Delete it if a total."
        )
    if len(grid.lines) > 2:
        _refuse_summaries(grid)
    return grid
