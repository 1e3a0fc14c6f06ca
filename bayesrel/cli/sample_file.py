"""Finds a sample's columns in the file of ``bayesrel weights``."""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from bayesrel.cli import table_options
from bayesrel.core.arrays import Flags, Floats
from bayesrel.core.errors import DataError, warn
from bayesrel.families import usgs
from bayesrel.families.sample import Sample
from bayesrel.tables import columns
from bayesrel.tables.origin import lines_of
from bayesrel.tables.status import hints_at_status, words_of

_LABELS = {
    "year",
    "yr",
    "jahr",
    "jaar",
    "date",
    "id",
    "serial",
    "index",
    "specimen",
    "unit",
    "wy",
    "no",
    "nr",
}
_LABEL_QUALIFIERS = {"water", "calendar", "number", "num", "part", "test", "sample", "site", "station"}
_DATE = r"\d{1,4}[-/.]\d{1,2}[-/.]\d{2,4}(?:[ T].*)?"


def add_sample_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="a table of lives or maxima, or a USGS peak-flow download")
    group = parser.add_argument_group("columns (found by themselves where the headers are clear)")
    group.add_argument("--column", metavar="COLUMN", help="the values")
    group.add_argument("--lower", metavar="COLUMN", help="the lower ends of intervals (0: left-censored)")
    group.add_argument("--upper", metavar="COLUMN", help="the upper ends of intervals (inf: right-censored)")
    group.add_argument("--count", metavar="COLUMN", help="the number of units in each row")
    group.add_argument("--truncation", metavar="COLUMN", help="the age at which each unit was first observed")
    peaks = parser.add_argument_group("USGS peak-flow files")
    peaks.add_argument("--site", metavar="NUMBER", help="the station, if the file holds several")
    peaks.add_argument("--systematic-only", action="store_true", help="leave out historic peaks")
    table_options.add_status_options(parser)
    table_options.add_table_options(parser)


def _column(table: pd.DataFrame, named: str | None, usual: list[str]) -> str | None:
    return columns.guess_column(table, usual) if named is None else columns.find_column(table, named)


def _may_hold_values(table: pd.DataFrame, column: str) -> bool:
    """A column with a typing error still counts, so that the error is reported and no other is taken."""
    words, cells = set(words_of(column)), table[column].dropna()
    if cells.empty or (words & _LABELS and words <= _LABELS | _LABEL_QUALIFIERS):
        return False
    if cells.dtype.kind in "iuf":
        return not (hints_at_status(column) and cells.isin([0, 1]).all())
    text = cells.head(1000).astype(str)
    return bool((text.str.match(r"\W{0,2}\d") & ~text.str.fullmatch(_DATE)).mean() >= 0.5)


def _value_column(table: pd.DataFrame, taken: list[str | None]) -> str:
    others = [str(each) for each in table.columns if each not in taken]
    found = others if len(table.columns) == 1 else [each for each in others if _may_hold_values(table, each)]
    if len(found) != 1:
        listed = ", ".join(map(repr, (found or others)[:8]))
        raise DataError(f"Name the column of values with --column; the file has {listed}.")
    return found[0]


def _refuse_lines(table: pd.DataFrame, bad: Flags, problem: str) -> None:
    if bad.any():
        raise DataError(f"Line {columns.line_of(table, int(bad.argmax()))}: {problem}")


def _ends(table: pd.DataFrame, column: str, open_end: float) -> Floats:
    ends = columns.numbers(table, column, allow_missing=True)
    if (empty := np.isnan(ends)).any():
        line = columns.line_of(table, int(empty.argmax()))
        warn(f"Empty cells in column {column!r} are taken as open ends: {empty.sum():,}, from line {line}.")
    return np.where(empty, open_end, ends)


def _notice_blank_lines(table: pd.DataFrame) -> None:
    """In a file of one column, a missing value looks like a blank line, which the reader passes over."""
    lines = np.array(lines_of(table))
    skipped = np.diff(lines) - 1
    if skipped.any():
        first = lines[:-1][skipped > 0][0] + 1
        warn(f"Lines without a value were left out: {skipped.sum():,}, from line {first}.")


def _extras(table: pd.DataFrame, count: str | None, entry: str | None) -> tuple[Floats | None, Floats | None]:
    units = None if count is None else columns.numbers(table, count)
    if units is not None:
        bad = ~np.isfinite(units) | (units < 0) | (units != np.round(units))
        _refuse_lines(table, bad, f"the count in column {count!r} must be a whole number, zero or more.")
    return units, None if entry is None else columns.numbers(table, entry)


def read_sample(options: argparse.Namespace) -> tuple[Sample, str]:
    """The sample, and a sentence that says which columns it came from."""
    table = table_options.read_table_as_asked(options.file, options)
    status = [columns.find_column(table, each) for each in (options.failed, options.censored) if each]
    named = [options.lower, options.upper, options.count, options.truncation, *status]
    if usgs.FLOW in table and options.column in (None, usgs.FLOW) and not any(named):
        table[usgs.FLOW] = columns.numbers(table, usgs.FLOW, allow_missing=True)
        sample = Sample.from_usgs_peaks(table, site=options.site, systematic_only=options.systematic_only)
        return sample, f"Read USGS peak flows from column {usgs.FLOW!r}."
    if options.site is not None or options.systematic_only:
        raise DataError(
            "--site and --systematic-only apply to the peak flows of a USGS file. Leave them out."
        )
    if options.column is not None and (options.lower or options.upper):
        raise DataError("Give either --column, or --lower and --upper.")

    value = None if options.column is None else columns.find_column(table, options.column)
    rest = table.drop(columns=[each for each in (value, *status) if each is not None])
    count = _column(table if options.count else rest, options.count, ["count", "counts", "quantity", "qty"])
    if (
        options.count is None
        and count is not None
        and (len(table.columns) == 1 or "cycle" in words_of(count))
    ):
        count = None
    entry = _column(table if options.truncation else rest, options.truncation, ["truncation", "entry"])
    lower, upper = None, None
    if value is None:
        lower, upper = _column(table, options.lower, ["lower"]), _column(table, options.upper, ["upper"])
    if (options.lower or options.upper) and (lower is None or upper is None):
        raise DataError("Intervals need both --lower and --upper.")
    uses = "".join(
        f", {what} from {name!r}" for what, name in (("counts", count), ("truncation", entry)) if name
    )

    if lower is not None and upper is not None:
        if status:
            raise DataError("Intervals need no status column: an upper end of inf marks a running unit.")
        low, high = _ends(table, lower, -np.inf), _ends(table, upper, np.inf)
        _refuse_lines(table, low > high, f"{lower!r} is above {upper!r}. Swap or correct the ends.")
        units, entries = _extras(table, count, entry)
        unit = " ".join(word for word in words_of(upper) if word != "upper")
        sample = Sample.from_intervals(low, high, units, truncation=entries, name=unit or None)
        return sample, f"Read intervals from columns {lower!r} and {upper!r}{uses}."

    value = value or _value_column(table, [count, entry, *status])
    values = columns.numbers(table, value, allow_missing=True)
    _refuse_lines(table, np.isinf(values), "the value is infinite. Give its age so far, marked as censored.")
    if (empty := np.isnan(values)).any():
        line = columns.line_of(table, int(empty.argmax()))
        warn(f"Rows without a value in column {value!r} were left out: {empty.sum():,}, from line {line}.")
        table, values = table[~empty], values[~empty]
    elif len(table.columns) == 1:
        _notice_blank_lines(table)
    units, entries = _extras(table, count, entry)
    others = table.drop(columns=[each for each in (value, count, entry) if each and each not in status])
    censored = table_options.censored_as_asked(others, options)
    sample = Sample(values, censored, units, truncation=entries, name=value)
    return sample, f"Read values from column {value!r}{uses}."
