"""Finds the columns of a gauge's table, be it of annual peaks or a dated series."""

import os
from array import array
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.core.arrays import Flags
from bayesrel.core.errors import DataError, unknown_name
from bayesrel.core.files import PathLike
from bayesrel.extremes.records import agency_files
from bayesrel.extremes.series import dates
from bayesrel.families import usgs
from bayesrel.tables import columns, filters, origin
from bayesrel.tables.account import listed
from bayesrel.tables.cells import Grid
from bayesrel.tables.dates import years_of
from bayesrel.tables.reading import Reading
from bayesrel.tables.roles import Role, advice
from bayesrel.tables.unused import is_label
from bayesrel.tables.words import truth_of, word_set, words_of

HISTORIC = word_set("historic historical hist h paleo palaeo paleoflood palaeoflood")
SYSTEMATIC = word_set("systematic sys s gauged gaged gauge gage measured observed")
_SITES = word_set("site station gauge gage location stn staid river catchment basin pegel messstelle")
_NAMING = word_set("id no nr number name code cd monitoring usgs")
_JUDGED = 50
# Annual peaks by water year can put two in a calendar year, and a mistake a third.
_MOST_PEAKS_A_YEAR = 3


def _some(cells: pd.Series) -> list[str]:
    return [str(cell).removesuffix(".0") for cell in cells.dropna().head(_JUDGED)]


def _holds_dates(cells: pd.Series) -> bool:
    if cells.dtype.kind in "iuf" and years_of(cells) is None:
        return False
    return bool(cells.dtype.kind == "M") or dates.looks_like_dates(_some(cells))


def _holds_numbers(cells: pd.Series) -> bool:
    """A column with a typing error still counts, so that the error is reported and no other is taken."""
    some = _some(cells)
    if cells.dtype.kind in "iuf":
        return bool(some)
    digits = sum(cell.lstrip("<>-+. ")[:1].isdigit() for cell in some)
    return 2 * digits > len(some) and not _holds_dates(cells) and not dates.looks_like_times(some)


def _holds_kinds(cells: pd.Series) -> bool:
    if set(words_of(cells.name)) & HISTORIC - {"h"}:
        return all(truth_of(cell) is not None for cell in _some(cells))
    return any(cell.strip().lower() in HISTORIC | SYSTEMATIC for cell in cells.dropna().astype(str).unique())


_ASIDE = ("cd", "code", "flag", "quality", "date", "dt", "time", "since", "year", "error", "sd")
VALUE = Role(
    "value",
    "the peaks, or the values of a series",
    (
        *("discharge", "flow", "streamflow", "q", "00060", "cfs", "cms", "m3s", "abfluss", "débit", "caudal"),
        *("value", "amax", "peak", "maximum", "max", "rain", "rainfall", "precipitation", "level", "stage"),
    ),
    blank="keep",
    option="--column",
    unless=(*_ASIDE, "lower", "upper"),
    accepts=_holds_numbers,
)
LOWER = Role("lower", "the lower ends of flow intervals", ("lower",), blank="keep", accepts=_holds_numbers)
UPPER = Role("upper", "the upper ends of flow intervals", ("upper",), blank="keep", accepts=_holds_numbers)
YEAR = Role(
    "year",
    "the water year",
    ("water year", "hydrological year", "wy", "year", "yr", "yyyy", "jahr", "jaar", "année", "año", "ano"),
    "text",
    blank="keep",
    unless=("last", "since", "mm", "per", "rank"),
    accepts=lambda cells: not _holds_dates(cells),
)
DATE = Role(
    "date",
    "the dates, with or without times",
    ("date", "datetime", "timestamp", "time", "datum"),
    "text",
    blank="keep",
    unless=("modified", "updated", "end"),
    accepts=_holds_dates,
)
KIND = Role(
    "record",
    "whether each peak is systematic or historic",
    ("record", "historic", "historical", "type", "kind", "source"),
    "text",
    blank="keep",
    accepts=_holds_kinds,
)
ROLES = (DATE, YEAR, LOWER, UPPER, KIND, VALUE)
_CALENDAR = {"month": ("month", "mon", "mo", "mm"), "day": ("day", "dd"), "hour": ("hour", "hh", "hr")}


def agency_table(source: Any, encoding: str | None = None) -> tuple[Any, list[str]]:
    """A WATSTORE or .AM file as a table, with its notices. Anything else comes back as it is."""
    if not isinstance(source, str | os.PathLike) or not (path := Path(source).expanduser()).is_file():
        return source, []
    if (text := agency_files.text_of(path, encoding)) is None:
        return source, []
    try:
        table, notes = (agency_files.read_am if agency_files.is_am(text) else agency_files.read_watstore)(
            text
        )
    except DataError as error:
        raise DataError(f"{source}: {error}") from None
    lines, table = table.index.tolist(), table.reset_index(drop=True)
    origin.remember(table, Grid({}, array("q", lines)), ".")
    return table, notes


def open_reading(source: pd.DataFrame | PathLike, **options: Any) -> Reading:
    """A reading of any table or peak file, with no roles yet."""
    table, notes = agency_table(source, options.get("encoding"))
    reading = Reading(table, **options)
    for note in notes:
        reading.notice(note)
    return reading


def is_usgs(reading: Reading) -> bool:
    return usgs.FLOW in reading.table or usgs.is_water_data(reading.table)


def _site_headers(headers: Iterable[str]) -> list[str]:
    return [each for each in headers if (words := set(words_of(each))) & _SITES and words <= _SITES | _NAMING]


def site_of(reading: Reading) -> str | None:
    """The gauge that the table names."""
    headers = _site_headers(reading.table)
    return columns.text(reading.table, headers[0], allow_missing=True)[0] if headers else None


def rows_of_site(reading: Reading, site: str) -> tuple[str, Flags] | None:
    """The column that names the gauges and this one's rows, or None if there is no such column."""
    names = (site, site.removeprefix("USGS-"), f"USGS-{site}")
    found = [
        (header, np.any([filters.equal_to(reading.table, header, name) for name in names], axis=0))
        for header in _site_headers(reading.free)
    ]
    return max(found, key=lambda pair: pair[1].any(), default=None)


def choose_site(reading: Reading, site: str | None, required: bool = True) -> None:
    """Keep one gauge's rows. Two gauges are never pooled. Unless ``required``, no column need name them."""
    headers = _site_headers(reading.free)
    if site is not None and (found := rows_of_site(reading, str(site))) is not None:
        header, rows = found
        if not rows.any():
            raise unknown_name(
                "site", site, dict.fromkeys(columns.text(reading.table, header, allow_missing=True))
            )
        reading.keep(rows, header)
    elif site is not None and required:
        raise DataError("No column names the site. Leave out --site, or choose rows with --where.")
    for header in headers:
        if reading.table[header].nunique() > 1:
            sites = list(dict.fromkeys(columns.text(reading.table, header, allow_missing=True)))
            raise DataError(
                f"Column {header!r} names {len(sites):,} gauges ({listed(sites, 4)}). Choose one with "
                f"{advice('--site', sites[0])} (site=), or fit each with {advice('--by', header)} "
                f"(fit_groups). If they are one record, pass {advice('--ignore', header)}."
            )


def _take_calendar(reading: Reading) -> None:
    """The columns that complete a date: a time of day, or a month, a day and an hour beside a year."""
    if reading.column(DATE) is not None:
        times = [each for each in reading.free if dates.looks_like_times(_some(reading.table[each]))]
        if times:
            reading.take(times[0], "time of day")
    if reading.column(DATE) is not None or reading.column(YEAR) is not None:
        for part, names in _CALENDAR.items():
            found = [each for each in reading.free if each.strip().lower() in names]
            if found and reading.table[found[0]].dropna().isin(range(32)).all():
                reading.take(found[0], part)


def find_columns(reading: Reading, named: Mapping[str, str | None]) -> None:
    """Give the roles by the names that were asked for, by the headers, and last by the cells."""
    asked = [role for role in ROLES if named.get(role.name) is not None]
    reading.find(asked, named)
    is_value_named = VALUE in asked
    if is_value_named and (LOWER in asked or UPPER in asked):
        raise DataError("Give either --column, or --lower and --upper.")
    reading.find([DATE, YEAR, KIND] if is_value_named else [DATE, YEAR, KIND, LOWER, UPPER])
    if reading.column(DATE) is None:
        dated = [each for each in reading.free if _holds_dates(reading.table[each])]
        if dated := [each for each in dated if reading.table[each].nunique() > 1]:
            reading.take(dated[0], DATE)
    _take_calendar(reading)
    ends = [header for role in (LOWER, UPPER) if (header := reading.column(role)) is not None]
    if len(ends) == 1 and (LOWER in asked or UPPER in asked):
        raise DataError("Intervals need both --lower and --upper.")
    if len(ends) == 1:
        reading.release(ends[0])
    reading.find([VALUE])
    if len(ends) == 2 or reading.column(VALUE) is not None:
        return
    table = reading.table
    numeric = [each for each in reading.free if _holds_numbers(table[each]) and not is_label(each)]
    varied = [each for each in numeric if table[each].nunique() > 1] or numeric
    if len(varied) != 1:
        raise DataError(
            "Name the column of values with --column (column=); the table has "
            f"{listed(varied or list(table))}."
        )
    reading.take(varied[0], VALUE)


def is_series(reading: Reading) -> bool:
    """Whether the rows are dated, and too many to be one peak a year."""
    if (header := reading.column(DATE)) is not None:
        cells = reading.table[header].dropna().head(5000)
        years = cells.astype(str).str.extract(r"([12]\d{3})")[0].dropna()
    elif reading.column("month") is not None:
        years = reading.table[reading.column(YEAR)].dropna()
    else:
        return False
    return bool(len(years) > _MOST_PEAKS_A_YEAR * max(years.nunique(), 1))


def dates_of(reading: Reading, day_first: bool | None) -> pd.DatetimeIndex:
    """The date and time of every row."""

    def part(role: Role | str, default: str) -> Any:
        header = reading.column(role)
        return [default] * len(reading.table) if header is None else reading.cells(header)

    header = reading.column(DATE)
    if header is not None and reading.table[header].dtype.kind == "M":
        return pd.DatetimeIndex(reading.table[header])
    if header is None:
        cells = list(map("-".join, zip(part(YEAR, ""), part("month", ""), part("day", "1"), strict=True)))
    else:
        cells = reading.cells(header)
    if reading.column("time of day") is not None:
        cells = list(map(" ".join, zip(cells, part("time of day", ""), strict=True)))
    elif reading.column("hour") is not None and ":" not in cells[0]:
        cells = [f"{day} {hour}:00" for day, hour in zip(cells, part("hour", "0"), strict=True)]
    return dates.read_dates(cells, lambda row: f"line {reading.line(row)}", day_first)


def series_of(reading: Reading, day_first: bool | None) -> pd.Series:
    """The values by date."""
    if reading.column(VALUE) is None:
        raise DataError("A dated series needs one column of values. Name it with --column (column=).")
    values = reading.values(VALUE)
    reading.refuse(np.isinf(values), "the value is infinite. Correct it, or leave it empty.")
    return pd.Series(values, dates_of(reading, day_first), name=reading.column(VALUE))
