"""Splits text into rows of cells, given the delimiter."""

import csv
import io
import re
from collections.abc import Iterable, Iterator

from bayesrel.core.errors import DataError
from bayesrel.tables import limits
from bayesrel.tables.cells import Row, is_number_like

SPACES, WIDE_SPACES, ONE_COLUMN = " ", "  ", "\x00"
"""Any run of blanks; a tab or at least two spaces; a character that no text holds."""

_SPACED_CELL = {
    SPACES: re.compile(r'"([^"]*)"|([^ \t\n]+)'),
    WIDE_SPACES: re.compile(r'"([^"]*)"|([^ \t\n]+(?: [^ \t\n]+)*)'),
}


def lines_of(data: bytes) -> Iterator[str]:
    """The lines of UTF-8 text, one at a time."""
    stream = io.BytesIO(data)
    while line := stream.readline(limits.LINE_BYTES + 1):
        if len(line) > limits.LINE_BYTES:
            limits.require_within(len(line), limits.LINE_BYTES, "bytes in a line")
        yield line.decode()


def _joined_lines(line: int, cells: list[str], delimiter: str) -> list[str]:
    """Put quoted cells of several lines on one, unless a stray quotation mark has swallowed rows."""
    for inner in (text for cell in cells for text in cell.split("\n")[1:]):
        parts = [part.strip() for part in inner.split(delimiter)]
        if len(parts) >= len(cells) and any(map(is_number_like, parts)):
            raise DataError(
                f"Line {line} opens a quotation mark that runs on over the rows below it. Close or remove it."
            )
    return [" ".join(cell.split()) for cell in cells]


def split_rows(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    """Every row, the blank ones too, with the line on which it starts."""
    if delimiter in _SPACED_CELL:
        find = _SPACED_CELL[delimiter].findall
        for line, text in enumerate(lines, 1):
            yield line, [(within or bare).strip() for within, bare in find(text)]
        return
    ended = False

    def watched() -> Iterator[str]:
        nonlocal ended
        yield from lines
        ended = True

    reader, line = csv.reader(watched(), delimiter=delimiter, skipinitialspace=True), 1
    try:
        for cells in reader:
            if ended:
                raise DataError(
                    f"Line {line} opens a quotation mark that is never closed. Close or remove it."
                )
            yield (
                line,
                (
                    list(map(str.strip, cells))
                    if reader.line_num == line
                    else _joined_lines(line, cells, delimiter)
                ),
            )
            line = reader.line_num + 1
    except csv.Error as error:
        raise DataError(f"Line {line} cannot be split ({error}). Look for a stray quotation mark.") from None
