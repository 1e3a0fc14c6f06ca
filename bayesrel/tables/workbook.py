"""Reads the rows of one sheet of an .xlsx workbook."""

import contextlib
import datetime
import functools
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from bayesrel.core.errors import BayesrelError, DataError, unknown_name
from bayesrel.tables import limits, sheet_dates
from bayesrel.tables.cells import STORED, Row, is_number_like, tidied
from bayesrel.tables.sheet_dates import Cell, Dated

_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(\w+)/")
_LAST_DAY = 2_950_000  # In the year 9976.
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row [^<>]*hidden="(?:1|true)"')
_FAR_ROW = re.compile(rb'<(?:\w+:)?row [^<>]*?\br="(\d{7,20})"')
_NEVER_CALCULATED = re.compile(rb'fullCalcOnLoad="(?:1|true)"')


def _text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return STORED + repr(value).removesuffix(".0")
    return " ".join(tidied(str(value)).splitlines()).strip()


def _cell(cell: Any, epoch: datetime.datetime) -> Cell:
    value = cell.value
    is_stamp = isinstance(value, datetime.date | datetime.time | datetime.timedelta)  # In a strict workbook.
    if not is_stamp and not (type(value) in (int, float) and _is_dated(cell.number_format)):
        return _text(value)
    from openpyxl.styles.numbers import is_timedelta_format
    from openpyxl.utils.datetime import from_excel, to_excel

    value = to_excel(value, epoch) if is_stamp else value
    shown = None
    if not is_timedelta_format(cell.number_format) and 0 <= value < _LAST_DAY:
        shown = from_excel(value, epoch)
    return Dated(
        value, shown, not re.search("[dy]", re.sub(r'"[^"]*"|\[[^]]*]', "", cell.number_format.lower()))
    )


@functools.lru_cache(maxsize=256)
def _is_dated(number_format: str) -> bool:
    from openpyxl.styles.numbers import is_date_format

    return bool(is_date_format(number_format))


def _transitional(archive: zipfile.ZipFile) -> bytes:
    """A Strict Open XML workbook under the usual namespaces, which are all that openpyxl knows."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as copy:
        for name in dict.fromkeys(archive.namelist()):
            copy.writestr(
                name, _STRICT.sub(rb"http://schemas.openxmlformats.org/\1/2006/", archive.read(name))
            )
    return buffer.getvalue()


def _cells_of(sheet: Any) -> Iterator[tuple[int, Any]]:
    """Each row's cells. The declared size is not trusted, since a wrong one would cut the table short."""
    sheet.reset_dimensions()
    count = 0
    for line, cells in enumerate(sheet.iter_rows(), 1):
        count += len(cells)
        limits.require_within(line, limits.SHEET_ROWS, "rows in a sheet")
        limits.require_within(count, limits.CELLS, "cells")
        yield line, cells


def _holds_data(sheet: Any, *, numbers: bool) -> bool:
    """Whether a sheet holds a number or, without ``numbers``, anything at all."""
    texts = (_text(cell.value) for _, cells in _cells_of(sheet) for cell in cells)
    return any(is_number_like(text) or text.startswith("=") if numbers else text for text in texts)


def _choose(book: Any, asked: str | int | None) -> Any:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if asked is not None:
        for title, sheet in sheets.items():
            if isinstance(asked, str) and title.strip().casefold() == asked.strip().casefold():
                return sheet
        if isinstance(asked, int) and 0 <= asked < len(sheets):
            return book.worksheets[asked]
        raise unknown_name("sheet", asked, sheets)
    visible = [sheet for sheet in sheets.values() if sheet.sheet_state == "visible"]
    filled = [sheet for sheet in visible if _holds_data(sheet, numbers=False)]
    if len(filled) > 1:
        filled = [sheet for sheet in filled if _holds_data(sheet, numbers=True)] or filled
    if len(filled) > 1:
        titles = ", ".join(repr(sheet.title) for sheet in filled[:12])
        raise DataError(f"Several sheets hold data: {titles}. Name one with --sheet (or sheet=).")
    if not filled:
        raise DataError("No visible sheet holds data. Add a table, or name a hidden sheet with --sheet.")
    return filled[0]


def _require_results(formulas: Any, values: Any, never_calculated: bool) -> None:
    """Refuse formulas whose results are not stored. Programs that write workbooks leave none, or zeros."""
    zeros, others = [], 0
    for (_, written), (_, results) in zip(_cells_of(formulas), _cells_of(values), strict=True):
        for cell, result in zip(written, results, strict=True):
            if cell.data_type != "f":
                continue
            if result.value is None and result.data_type != "str":
                raise _no_result(cell)
            if result.value == 0:
                zeros.append(cell)
            else:
                others += 1
    if never_calculated and zeros and not others:
        raise _no_result(zeros[0])


def _no_result(cell: Any) -> DataError:
    return DataError(
        f"Cell {cell.coordinate} holds a formula whose result is not stored. Open the workbook in a "
        "spreadsheet program, recalculate and save it."
    )


def _read(data: bytes, asked: str | int | None, notices: list[str]) -> list[Row]:
    import openpyxl

    with contextlib.ExitStack() as stack:
        archive = stack.enter_context(zipfile.ZipFile(io.BytesIO(data)))
        unpacked = sum(member.file_size for member in archive.infolist())
        limits.require_within(unpacked, limits.UNPACKED_BYTES, "bytes for an unpacked workbook")
        if "xl/workbook.xml" not in archive.namelist():
            raise DataError("It is an archive, but not an .xlsx workbook. Save the table as .xlsx or CSV.")
        if _STRICT.search(archive.read("xl/workbook.xml")):
            data = _transitional(archive)

        def open_book(*, results: bool) -> Any:
            book = openpyxl.load_workbook(
                io.BytesIO(data), read_only=True, data_only=results, keep_links=False
            )
            # openpyxl would turn these numbers into dates, and those past the year 9999 into "#VALUE!".
            book._date_formats, book._timedelta_formats = set(), set()
            return stack.enter_context(contextlib.closing(book))

        written = open_book(results=False)
        declared = {each.title: (each.max_row or 1) * (each.max_column or 1) for each in written.worksheets}
        # openpyxl would walk through every empty row before a far one.
        for each in written.worksheets:
            far = _FAR_ROW.findall(archive.read(each._worksheet_path))
            limits.require_within(max(map(int, far), default=0), limits.SHEET_ROWS, "rows in a sheet")
        formulas = _choose(written, asked)
        limits.require_within(declared[formulas.title], limits.CELLS, "cells in a sheet's declared range")
        source, sheet = archive.read(formulas._worksheet_path), formulas
        limits.require_within(
            source.count(b"<c ") + source.count(b"<c>") + source.count(b"<c/"), limits.CELLS, "cells"
        )
        if _HIDDEN_ROW.search(source):
            notices.append("The sheet has hidden or filtered rows, which were read with the others.")
        if _FORMULA.search(source):
            sheet = open_book(results=True)[formulas.title]
            _require_results(formulas, sheet, bool(_NEVER_CALCULATED.search(archive.read("xl/workbook.xml"))))
        rows = [(line, [_cell(cell, written.epoch) for cell in cells]) for line, cells in _cells_of(sheet)]
    rows = [row for row in rows if any(row[1])]
    # A table need not start in column A, and formatting may stretch some rows.
    left = min((next(i for i, cell in enumerate(cells) if cell) for _, cells in rows), default=0)
    right = max((max(i for i, cell in enumerate(cells, 1) if cell) for _, cells in rows), default=0)
    limits.require_within(len(rows) * (right - left), limits.CELLS, "cells")
    even = [(line, cells[left:right] + [""] * (right - len(cells))) for line, cells in rows]
    return sheet_dates.as_text(even, notices)


def sheet_rows(data: bytes, sheet: str | int | None, notices: list[str]) -> list[Row]:
    """The rows of the named sheet, or of the only one with data, all of one length."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl remarks on styles and extensions, which hold no data.
            return _read(data, sheet, notices)
    except BayesrelError:
        raise
    except Exception as error:  # Damage surfaces from zip, zlib, XML and openpyxl as almost any exception.
        raise DataError(
            f"It is not a whole .xlsx workbook ({type(error).__name__}). Save it again, or as CSV."
        ) from error
