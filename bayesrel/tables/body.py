"""Gathers the rows under the header into columns, and sets aside those that are not data."""

import re
from array import array
from collections.abc import Iterator

from bayesrel.core.errors import DataError
from bayesrel.tables import limits
from bayesrel.tables.cells import Column, Grid, Row, as_written, is_comment, is_number_like, is_word, quoted
from bayesrel.tables.header import Header
from bayesrel.tables.totals import is_summary_label

_CHUNK_CELLS = 20_000
_LINES_LISTED = 5


def _listed(lines: list[int]) -> str:
    """The start of a sentence about some lines, up to its verb."""
    if len(lines) == 1:
        return f"Line {lines[0]} was"
    more = f" and {len(lines) - _LINES_LISTED:,} more" if len(lines) > _LINES_LISTED else ""
    return f"Lines {', '.join(map(str, lines[:_LINES_LISTED]))}{more} were"


def _is_full_row(cells: list[str], header: Header) -> bool:
    """Whether a line that starts with ``#`` has the shape of data."""
    return len(cells) >= len(header.names) and any(is_number_like(cell.lstrip("# ")) for cell in cells)


def _is_footer(row: Row, after_blank: bool, header: Header) -> bool:
    """Whether a row, if no data follows it, is a remark or a summary whose label stands among numbers."""
    if row[1][0] and 0 not in header.numeric and any(row[1][1:]):
        return False
    filled = [(i, cell) for i, cell in enumerate(row[1]) if cell]
    position, label = filled[0]
    if position in header.numeric and is_summary_label(label):
        return True
    if not header.numeric or not label.lstrip("*(")[:2].strip()[:1].isalpha():
        return False
    if any(not is_word(cell) for _, cell in filled) or (len(filled) > 1 and position not in header.numeric):
        return False
    return ":" in label or label.count(" ") >= 2 or (after_blank and len(filled) == 1 < len(header.names))


def _data_rows(header: Header, notices: list[str]) -> Iterator[Row]:
    footers: list[Row] = []
    hashed: list[Row] = []
    blank: list[int] = []
    commented: list[int] = []
    one_column = sum(map(bool, header.names)) == 1
    previous, count = header.last_line, 0
    for row in header.body:
        line, cells = row
        if not any(cells):
            continue
        skipped, previous = range(previous + 1, line), line
        if not cells[0].lstrip("-")[:1].isdigit():
            if is_comment(cells[0]):
                if not _is_full_row(cells, header):
                    continue
                if 0 in header.numeric or re.match(r"#+(\s|$)", cells[0]):
                    commented.append(line)
                    continue
                hashed.append(row)
            if cells == header.names:
                raise DataError(
                    f"Line {line} repeats the header. Delete it, or give each table its own file."
                )
            if count and _is_footer(row, bool(skipped), header):
                footers.append(row)
                continue
        if footers:
            raise DataError(
                f"Line {footers[0][0]} ({quoted(*footers[0][1])}) stands among the data but is not a row of "
                "it. Delete it, or start it with #."
            )
        if one_column:
            blank += skipped
        count += 1
        yield row
    if 0 < len(hashed) < count:
        raise DataError(
            f"Line {hashed[0][0]} starts with {quoted(hashed[0][1][0])}, which may be a name or a comment. "
            "Remove the # to keep the row, or put a space after it to leave the row out."
        )
    if blank:
        notices.append(
            f"{_listed(blank)} blank and left out. Check that no value belongs on line "
            f"{blank[0]}{' or the others' * (len(blank) > 1)}."
        )
    if commented:
        notices.append(f"{_listed(commented)} shaped like data, but left out for the # in front.")
    if footers:
        lines = [line for line, _ in footers]
        notices.append(f"{_listed(lines)} left out as a remark or a summary: {quoted(*footers[0][1])}.")


def _wrong_length(row: Row, header: Header, width: int) -> DataError:
    line, cells = row
    way_out = (
        "Look for a decimal comma, a thousands separator or a name that holds the delimiter, and quote it."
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


def gather(header: Header, notices: list[str]) -> Grid:
    """Read the rest of the table."""
    columns, lines = _columns(header, notices)
    return Grid(_named_columns(header, columns, lines), lines)
