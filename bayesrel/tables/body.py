"""Gathers the rows under the header into columns, and sets aside those that are not data."""

import math
import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass

from bayesrel.core.errors import DataError
from bayesrel.tables import limits, numerals
from bayesrel.tables.cells import Column, Row, as_written, is_comment, is_number_like, is_word, quoted
from bayesrel.tables.header import Header

_TOTAL = r"(?:grand |sub-?)?(?:totals?|sum|summe|gesamt|totaal|totale|somme|suma)"
_STATISTIC = (
    r"mean|average|avg|median|min(?:imum)?|max(?:imum)?|count|std\.? ?(?:dev\.?)?|stdev|mittelwert|moyenne"
)
_SUMMARY = re.compile(rf"(?:{_TOTAL}|{_STATISTIC})\s*(?:\(.*\))?\s*[:=]?", re.IGNORECASE)
_TOTAL_CELL = re.compile(rf"^{_TOTAL}:?$", re.IGNORECASE | re.MULTILINE)
_CHUNK_CELLS = 20_000


@dataclass(frozen=True)
class Grid:
    """A table as text: its columns by name, and the line of each row."""

    columns: dict[str, Column]
    lines: "array[int]"


def _is_commented_out(row: Row, header: Header, notices: list[str], hashed: list[Row]) -> bool:
    """Tell a comment from a row whose name starts with ``#``."""
    line, cells = row
    if len(cells) < len(header.names) or not any(is_number_like(cell.lstrip("# ")) for cell in cells):
        return True
    if 0 in header.numeric or re.match(r"#+(\s|$)", cells[0]):
        notices.append(f"Line {line} ({quoted(*cells)}) starts with # and was left out.")
        return True
    hashed.append(row)
    return False


def _is_footer(row: Row, after_blank: bool, header: Header) -> bool:
    """Whether a row, if no data follows it, is a remark or a summary whose label stands among numbers."""
    filled = [(i, cell) for i, cell in enumerate(row[1]) if cell]
    position, label = filled[0]
    if position in header.numeric and _SUMMARY.fullmatch(label):
        return True
    if not header.numeric or not label.lstrip("*(")[:2].strip()[:1].isalpha():
        return False
    if any(not is_word(cell) for _, cell in filled) or (len(filled) > 1 and position not in header.numeric):
        return False
    return ":" in label or label.count(" ") >= 2 or (after_blank and len(filled) == 1 < len(header.names))


def _data_rows(header: Header, notices: list[str]) -> Iterator[Row]:
    footers: list[Row] = []
    hashed: list[Row] = []
    previous, count = header.line, 0
    for row in header.body:
        line, cells = row
        if not any(cells):
            continue
        after_blank, previous = line > previous + 1, line
        if after_blank and count and not footers and sum(map(bool, header.names)) == 1:
            notices.append(
                f"Line {line - 1} is blank and was left out. Check that no value is missing there."
            )
        if not cells[0][:1].isdigit():
            if is_comment(cells[0]) and _is_commented_out(row, header, notices, hashed):
                continue
            if cells == header.names:
                raise DataError(
                    f"Line {line} repeats the header. Delete it, or give each table its own file."
                )
            if count and _is_footer(row, after_blank, header):
                footers.append(row)
                continue
        if footers:
            raise DataError(
                f"Line {footers[0][0]} ({quoted(*footers[0][1])}) stands among the data but is not a row of "
                "it. Delete it, or start it with #."
            )
        count += 1
        yield row
    if 0 < len(hashed) < count:
        raise DataError(
            f"Line {hashed[0][0]} starts with {quoted(hashed[0][1][0])}, which may be a name or a comment. "
            "Remove the # to keep the row, or put a space after it to leave the row out."
        )
    notices += [f"Line {line} ({quoted(*cells)}) is not data and was left out." for line, cells in footers]


def _wrong_length(row: Row, header: Header, width: int) -> DataError:
    line, cells = row
    way_out = (
        "Look for a decimal comma, a thousands separator or a delimiter in a name, and put that cell in quotes."
        if len(cells) > width
        else "Fill in the row, keeping the delimiter of any empty cell, or start it with # to leave it out."
    )
    return DataError(
        f"Line {line} ({quoted(*cells)}) has {len(cells)} cell{'s' * (len(cells) != 1)}, but the header on "
        f"line {header.line} has {width}. {way_out}"
    )


def _columns(header: Header, notices: list[str]) -> tuple[list[Column], "array[int]"]:
    width = len(header.names)
    named = max(i for i, name in enumerate(header.names, 1) if name)
    pieces: list[list[str]] = [[] for _ in range(width)]
    lines, overlong_rows, overlong = array("l"), 0, None
    chunk: list[str] = []

    def store() -> None:
        limits.require_within(len(lines) * width, limits.CELLS, "cells")
        for position, piece in enumerate(pieces):
            piece.append("\n".join(chunk[position::width]))
        chunk.clear()

    for row in _data_rows(header, notices):
        line, cells = row
        if len(cells) != width:
            if any(cells[width:]) or len(cells) < named:
                raise _wrong_length(row, header, named)
            if len(cells) > width:
                overlong, overlong_rows = overlong or row, overlong_rows + 1
            cells = cells[:width] + [""] * (width - len(cells))
        if len(chunk) > _CHUNK_CELLS + 20 * width:
            store()
        chunk += cells
        lines.append(line)
    if not lines:
        raise DataError(f"It has a header on line {header.line} and no rows under it. Add the data.")
    store()
    columns = ["\n".join(pieces.pop()) for _ in range(width)][::-1]
    # Where the last cell is often empty, one delimiter too many may have pushed a value into it.
    if overlong and overlong_rows < len(lines) and "\n\n" in f"\n{columns[named - 1]}\n":
        raise _wrong_length(overlong, header, named)
    return columns, lines


def _named_columns(header: Header, columns: list[Column], lines: "array[int]") -> dict[str, Column]:
    """Drop unnamed columns that are empty or only number the rows, and name those that hold labels."""
    named: dict[str, Column] = {}
    for position, (name, column) in enumerate(zip(header.names, columns, strict=True), 1):
        if not name:
            cells = as_written(column).split("\n")
            counting = (list(map(str, range(start, start + len(cells)))) for start in (0, 1))
            if not any(cells) or (not named and cells in counting):
                continue
            number = next((i for i, cell in enumerate(cells) if is_number_like(cell)), None)
            name = f"column {position}"
            if name in header.names or (named and number is not None):
                raise DataError(
                    f"Line {lines[number or 0]} has {quoted(cells[number or 0])} in column {position}, which "
                    f"has no name on line {header.line}. Name that column, or delete it."
                )
        named[name] = column
    return named


def _last_row_adds_up(columns: list[Column]) -> bool:
    """Whether every number in the last row is the sum of at least two above it."""
    sums = 0
    for column in map(numerals.normalised, columns):
        if not is_number_like(column.rpartition("\n")[2]) or not (marks := numerals.possible_marks(column)):
            continue
        readings = (numerals.to_numbers(column, mark).tolist() for mark in marks)
        if not any(math.isclose(sum(x for x in xs[:-1] if x == x), xs[-1], rel_tol=1e-9) for xs in readings):
            return False
        sums += 1
    return sums > 0


def _without_totals(grid: Grid, notices: list[str]) -> Grid:
    """Deal with a summary row whose label, if it has one, stands in a column of names."""
    columns, line = list(grid.columns.values()), grid.lines[-1]
    last = [column.rpartition("\n")[2] for column in columns]
    label = next((cell for cell in last if cell), "")
    if len(grid.lines) > 2 and len(columns) > 1 and _SUMMARY.fullmatch(label):
        if not _last_row_adds_up(columns):
            raise DataError(
                f"Line {line} ({quoted(*last)}) looks like a summary of the rows above it. Delete it, or "
                f"rename {quoted(label)} if the row is data."
            )
        notices.append(f"Line {line} ({quoted(*last)}) holds totals and was left out.")
        grid = Grid({name: each.rpartition("\n")[0] for name, each in grid.columns.items()}, grid.lines[:-1])
    elif 4 < len(grid.lines) < 10_000 and not any(map(is_word, last)) and _last_row_adds_up(columns):
        if not set(as_written("".join(last))) <= set("01"):
            notices.append(
                f"Line {line} equals the sum of the rows above it. It was kept: delete it if a total."
            )
    first = next(iter(grid.columns.values()))
    if len(columns) > 1 and len(grid.lines) > 2 and (total := _TOTAL_CELL.search(first)):
        line = grid.lines[first.count("\n", 0, total.start())]
        raise DataError(f"Line {line} looks like a row of totals. Delete it, or rename {quoted(total[0])}.")
    return grid


def gather(header: Header, notices: list[str]) -> Grid:
    """Read the rest of the table."""
    columns, lines = _columns(header, notices)
    return _without_totals(Grid(_named_columns(header, columns, lines), lines), notices)
