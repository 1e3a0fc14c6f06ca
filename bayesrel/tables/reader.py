"""`read_table`, which takes a file through the stages of reading."""

import os
import re
from pathlib import Path

import pandas as pd

from bayesrel.core.errors import DataError, warn
from bayesrel.core.files import PathLike
from bayesrel.tables import decoding, limits, origin
from bayesrel.tables.body import gather
from bayesrel.tables.cells import Grid
from bayesrel.tables.delimiters import find_delimiter
from bayesrel.tables.header import Header, find_header
from bayesrel.tables.plain import plain_grid
from bayesrel.tables.splitting import lines_of, split_rows
from bayesrel.tables.totals import without_totals
from bayesrel.tables.values import typed_columns
from bayesrel.tables.workbook import sheet_rows

_PEAK_CARDS = re.compile(rb"\s*(?:\[STATION NUMBER]|Z ?\d{8}.*\nH ?\d{8})", re.IGNORECASE)
_DECIMALS = {None: None, ".": ".", ",": ",", "point": ".", "comma": ","}


def _bytes_of(path: Path) -> bytes:
    try:
        with path.expanduser().open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            limits.require_within(size, limits.FILE_BYTES, "bytes")
            data = file.read(size or limits.FILE_BYTES + 1)  # A pipe has no size.
    except DataError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        raise DataError(f"It cannot be read ({getattr(error, 'strerror', error)}). Check the path.") from None
    limits.require_within(len(data), limits.FILE_BYTES, "bytes")
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise DataError("It is an old .xls workbook, or has a password. Save it as a plain .xlsx or as CSV.")
    return data


def _cells_beyond_ascii(header: Header, grid: Grid) -> list[tuple[int, str]]:
    cells = [(header.line, name) for name in grid.columns]
    for column in grid.columns.values():
        if not column.isascii():
            cells += zip(grid.lines, column.split("\n"), strict=True)
    return [(line, cell) for line, cell in cells if not cell.isascii()]


def _require_few_cells(data: bytes, delimiter: str, header: Header) -> None:
    """Refuse a table past the limit by counting its signs, before any row is split."""
    width, start = len(header.names), 0
    if width < 2 or len(data) < limits.CELLS:
        return
    for _ in range(header.last_line):
        start = data.find(b"\n", start) + 1
    lines = data.count(b"\n", start) + (not data.endswith(b"\n")) - data.count(b"\n#", max(start - 1, 0))
    signs = data.count(delimiter.encode(), start) + (data.count(b"\t", start) if " " in delimiter else 0)
    limits.require_within(min(lines, signs // (width - 1)) * width, limits.CELLS, "cells")


def _grid_of(
    path: Path,
    sheet: str | int | None,
    decimal: str | None,
    delimiter: str | None,
    encoding: str | None,
    notices: list[str],
) -> tuple[Grid, str | None, bool]:
    """The table as text, its delimiter (None for a workbook), and whether it is a USGS download."""
    data, code_page_assumed = _bytes_of(path), False
    if data.startswith(b"PK\x03\x04"):
        if delimiter is not None or encoding is not None:
            raise DataError("It is a workbook, which has no delimiter or encoding. Leave that option out.")
        rows = iter(sheet_rows(data, sheet, notices))
    else:
        if sheet is not None:
            raise DataError("It is a text file, which has no sheets. Leave that option out.")
        data, code_page_assumed = decoding.to_utf8(data, encoding)
        limits.require_within(data.count(b"\n"), limits.LINES, "lines")
        if _PEAK_CARDS.match(data):
            raise DataError(
                "It holds annual peaks in a WATSTORE or UK .AM layout, and is no table. Use `bayesrel flood`."
            )
        data, delimiter = find_delimiter(data, delimiter, decimal)
        rows = split_rows(lines_of(data), delimiter)
    header = find_header(rows, notices, may_be_rdb=delimiter == "\t")
    if delimiter is not None:
        _require_few_cells(data, delimiter, header)
    plain = None if delimiter is None else plain_grid(data, delimiter, header)
    grid = without_totals(plain or gather(header, notices), notices)
    if code_page_assumed and (doubt := decoding.doubt_about_code_page(_cells_beyond_ascii(header, grid))):
        notices.append(doubt)
    return grid, delimiter, header.is_rdb


def read_table(
    path: PathLike,
    *,
    sheet: str | int | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read a table as people save it: CSV, TSV, columns between spaces, USGS RDB or an .xlsx workbook.

    The format, encoding, delimiter, decimal mark and header are found from the content. Titles, comments
    and blank rows are passed over. Nothing doubtful is settled silently: the file is refused, or a
    `BayesrelWarning` says what was done, and either names the line.

    Parameters
    ----------
    path : str or path
        The file; at most 256 MB.
    sheet : str or int, optional
        A workbook's sheet, by name or by position from 0. Needed when several hold data.
    decimal : {".", ","}, optional
        The decimal mark. Needed when the file does not settle what ``1,234`` means.
    delimiter : str, optional
        One sign, or "tab", "space" (any run of blanks) or "none" (one column).
    encoding : str, optional
        Such as "cp1251". Needed for text that is neither Unicode nor Western European.

    Returns
    -------
    DataFrame
        Columns of integers, floats, flags or text. Empty cells are NaN. Names like "NA" and "007" stay text.

    Raises
    ------
    DataError
        If the file is unreadable, damaged, ambiguous or past a size limit.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("tests.csv").write_text("Rig 2\\n\\nstress;cycles\\n310,5;1.250.000\\n342,0;98.400\\n")
    >>> read_table("tests.csv")
       stress   cycles
    0   310.5  1250000
    1   342.0    98400
    """
    if not isinstance(path, str | os.PathLike):
        raise DataError(f"read_table takes the path of a file; got {type(path).__name__}.")
    for option, value in (("decimal", decimal), ("delimiter", delimiter), ("encoding", encoding)):
        if not isinstance(value, str | None):
            raise DataError(f"{option} must be text; got {value!r}.")
    if decimal not in _DECIMALS:
        raise DataError(f"decimal must be '.' or ','; got {decimal!r}.")
    file = Path(path)
    notices: list[str] = []
    try:
        grid, delimiter, is_rdb = _grid_of(file, sheet, _DECIMALS[decimal], delimiter, encoding, notices)
        if is_rdb:  # It lists codes such as 2,5 in a cell, which is neither a number nor a mistake.
            columns, mark = typed_columns(grid, ".", delimiter, notices=[])
        else:
            columns, mark = typed_columns(grid, _DECIMALS[decimal], delimiter, notices)
    except DataError as error:
        raise DataError(f"{file}: {error}") from error.__cause__
    table = pd.DataFrame(columns)
    origin.remember(table, grid, mark)
    for notice in notices:
        warn(f"{file.name}: {notice}")
    return table
