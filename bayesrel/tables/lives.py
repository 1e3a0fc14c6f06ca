"""Reads lives or maxima, with every kind of censoring, as the ends of intervals."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesrel.core import arrays
from bayesrel.core.arrays import Floats
from bayesrel.core.errors import DataError
from bayesrel.core.prose import counted, stated
from bayesrel.tables import dates
from bayesrel.tables.account import listed
from bayesrel.tables.cells import MISSING
from bayesrel.tables.life_columns import (
    LOWER,
    MODE,
    START_WORDS,
    TRUNCATION,
    UPPER,
    VALUES,
    find_life_columns,
)
from bayesrel.tables.reading import Reading
from bayesrel.tables.roles import COUNT, Role, advice
from bayesrel.tables.status import Kinds
from bayesrel.tables.words import Kind, kind_of, truth_of, words_of

_BELOW_LIMIT = Role(
    "left-censoring",
    "1 where the value is only an upper limit",
    kind="text",
    option="--ignore",
    whole_headers=("left censored", "is left censored", "below detection", "below limit", "nondetect"),
    accepts=lambda cells: all(truth_of(str(cell)) is not None for cell in cells.unique()),
)
_NO_MODE = MISSING | {"0", "s", "ok", "no failure"}
_END_WORDS = ("upper", "end", "stop", "right", "to", "state")


@dataclass(frozen=True)
class Lives:
    """A row for each of the reading's. Equal ends make an exact value, and open ends are infinite."""

    lower: Floats
    upper: Floats
    count: Floats | None
    truncation: Floats | None
    name: str | None


def _from_values(reading: Reading, kinds: Kinds | None) -> tuple[Floats, Floats]:
    values = reading.values(VALUES)
    reading.refuse(np.isinf(values), "the value is infinite. Give its age so far, marked as censored.")
    kinds = np.full(len(values), Kind.FAILED) if kinds is None else kinds
    reading.refuse(
        kinds == Kind.INTERVAL,
        "the status says 'interval', which needs both ends. Name their columns with --lower and --upper.",
    )
    for header in reading.free:
        cells, own = reading.table[header], str(reading.column(VALUES))
        is_start = not (START_WORDS | {"lower"}).isdisjoint(words_of(header)) and cells.dtype.kind in "iuf"
        if is_start and (cells.fillna(0) <= values).all() and (cells > 0).any():
            reading.ignored.append(header)
            reading.notice(
                f"Column {header!r} is not used. If it is the age at which each unit was first observed, "
                f"pass {advice('--truncation', header)}. If failures lie between it and {own!r}, pass "
                f"{advice('--lower', header)} {advice('--upper', own)} in the place of --column."
            )
    return np.where(kinds == Kind.LEFT, -np.inf, values), np.where(kinds == Kind.RIGHT, np.inf, values)


def _with_status(
    reading: Reading, low: Floats, high: Floats, kinds: Kinds, *, named: bool
) -> tuple[Floats, Floats]:
    """Ends beside a status. NaN is an empty cell."""
    lower, upper = str(reading.column(LOWER)), str(reading.column(UPPER))
    has_low, has_high = np.isfinite(low), np.isfinite(high)
    apart = has_low & has_high & (low < high)
    right, left = kinds == Kind.RIGHT, kinds == Kind.LEFT
    by_inspection = any(word.startswith("inspect") for word in words_of(lower))
    if (spanned := right & apart).any() and not by_inspection:
        if not named and not START_WORDS.isdisjoint(words_of(lower)):
            raise DataError(
                f"Column {lower!r} may hold the age at which each unit was first observed, or the inspection "
                f"before its failure. For the first pass {advice('--column', upper)} "
                f"{advice('--truncation', lower)}; for the second, {advice('--lower', lower)} "
                f"{advice('--upper', upper)}."
            )
        if (unclear := spanned & (low != 0)).any():
            reading.notice(
                f"Units still running have two different ends in {counted(int(unclear.sum()), 'row')}, from "
                f"line {reading.line(int(unclear.argmax()))}. They were taken to have survived to {upper!r}. "
                f"If they were last seen at {lower!r}, leave their upper end empty."
            )
    for rows, problem in (
        (
            left & apart & (low > 0),
            "'left', but the row has a lower end. Write 'interval', or empty that end",
        ),
        ((kinds == Kind.INTERVAL) & ~has_high, "'interval', but the row has no upper end. Give it"),
        ((kinds == Kind.INTERVAL) & (low == high), "'interval', but the ends are equal. Correct one"),
        ((kinds == Kind.EXACT) & apart & (low != 0), "'exact', but the ends differ. Correct one"),
        (
            (kinds == Kind.FAILED) & (high == np.inf),
            "that the unit failed, but its upper end is inf. Correct one",
        ),
    ):
        reading.refuse(rows, f"the status says {problem}.")
    time = np.where(has_high, high, low)
    failed = kinds == Kind.FAILED
    exact = (kinds == Kind.EXACT) | (failed & (~has_high | (by_inspection & ~has_low)))
    if (lone := failed & exact).any():
        reading.notice(
            f"Failures with only one end were taken as exact: {counted(int(lone.sum()), 'row')}, from line "
            f"{reading.line(int(lone.argmax()))}. For one found at a first inspection, give 0 as {lower!r}."
        )
    low = np.select([exact | right, left | ~has_low], [time, -np.inf], low)
    return low, np.where(right, np.inf, time)


def _from_ends(reading: Reading, kinds: Kinds | None, *, named: bool) -> tuple[Floats, Floats]:
    low, high = reading.values(LOWER), reading.values(UPPER)
    lower, upper = reading.column(LOWER), reading.column(UPPER)
    if kinds is not None:  # Some programs fill the unused end of a suspension with 0.
        high = np.where((kinds == Kind.RIGHT) & (high == 0) & (low > 0), np.nan, high)
    reading.refuse(
        low > high,
        f"{lower!r} is above {upper!r}. Swap or correct the ends, or name the code for an open end with "
        "--missing.",
    )
    if not named and ((low >= 1800) & (high <= 2100)).all():
        reading.notice(
            f"Columns {lower!r} and {upper!r} were read as the ends of an interval in which each life ended, "
            "but look like calendar years. If so, add a column of ages and name it with --column."
        )
    if kinds is not None:
        reading.refuse(~np.isfinite(low) & ~np.isfinite(high), "the row has neither end. Give its age.")
        return _with_status(reading, low, high, kinds, named=named)
    for header, empty in ((lower, np.isnan(low)), (upper, np.isnan(high))):
        if empty.any():
            reading.notice(
                f"Empty cells in column {header!r} are taken as open ends: {empty.sum():,}, from line "
                f"{reading.line(int(empty.argmax()))}."
            )
    return np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)


def _status_of_modes(reading: Reading) -> Kinds | None:
    """With no status column, a unit that has no failure mode is still running."""
    cells = reading.values(MODE)
    marks = [
        each
        for each in dict.fromkeys(cells)
        if each.casefold() in _NO_MODE or (len(each) > 2 and kind_of(each, codes=True) == Kind.RIGHT)
    ]
    if not marks:
        return None
    reading.offers.pop("status", None)
    reading.notice(
        f"No column gives a status, so units whose mode is {listed(marks)} were taken as still running, and "
        "all others as failed. Otherwise name the status with --failed or --censored."
    )
    return np.where(np.isin(cells, marks), Kind.RIGHT, Kind.FAILED).astype(np.int8)


def censored_beyond(
    lower: Floats, upper: Floats, below: float | None, above: float | None
) -> tuple[Floats, Floats]:
    """Left-censor at ``below`` what lies under it, and right-censor at ``above`` what reaches it."""
    if below is not None and above is not None and not below < above:
        raise DataError("--censor-below must be less than --censor-above. Correct one.")
    if below is not None:
        under = upper < arrays.number(below, "--censor-below")
        lower, upper = np.where(under, -np.inf, lower), np.where(under, below, upper)
    if above is not None:
        over = lower >= arrays.number(above, "--censor-above")
        lower, upper = np.where(over, above, lower), np.where(over, np.inf, upper)
    return lower, upper


def notice_unmarked_runouts(reading: Reading, lives: Floats, count: Floats | None) -> None:
    """With no status column, lives that tie at the largest value are usually those of a stopped test."""
    count = np.ones(len(lives)) if count is None else count
    if not (count > 0).any():
        return
    longest = lives[count > 0].max()
    tied = int(count[lives == longest].sum())
    is_test_limit = longest >= 1e6 and float(f"{longest:.0e}") == longest
    if tied > 1 or (tied and is_test_limit):
        found = f"{tied:,} units share the largest value," if tied > 1 else "The largest value is exactly"
        reading.notice(
            f"{found} {stated(longest)}, and no column gives a status. That looks like run-outs, but they "
            "were counted as failures, which can make the answer unsafe. If they had not failed, pass "
            f"{advice('--censor-above', repr(float(longest)).removesuffix('.0'))} (censor_above= in Python)."
        )


def notice_frequent_rows(reading: Reading) -> None:
    """A return period in years needs one maximum a year."""
    for header in [*reading.free, *reading.ignored]:
        years = dates.years_of(reading.table[header])
        if years is not None and dates.is_more_than_yearly(years):
            reading.notice(
                f"Column {header!r} dates {len(years):,} rows in {counted(len(np.unique(years)), 'year')}, "
                "so they are not one series of annual maxima, and return periods from them are not in "
                "years. For a dated series use `bayesrel flood` (block_maxima in Python), which takes each "
                "year's maximum."
            )
            return


def _question_count_of_years(reading: Reading) -> None:
    """Beside one value a year, a count is usually of the days that the maximum was taken from."""
    header = reading.column(COUNT)
    years = (dates.years_of(reading.table[each]) for each in reading.free)
    if header is None or not (reading.values(COUNT) > 1).any():
        return
    if any(each is not None and len(np.unique(each)) > 0.6 * len(reading.table) for each in years):
        reading.release(header)
        reading.ignored.append(header)
        reading.notice(
            f"Column {header!r} is not used: beside one value a year, it is likely the number of readings in "
            f"that year. If each value occurred so many times, pass {advice('--count', header)}."
        )


def read_lives(reading: Reading, named: Mapping[str, str | None], *, lives: bool, **asked: Any) -> Lives:
    """Find the columns and read them. ``asked`` may hold failed, censored, censor_below and censor_above."""
    find_life_columns(reading, named, lives=lives)
    name, upper_header = reading.column(VALUES), reading.column(UPPER)
    if name is not None:
        reading.find([_BELOW_LIMIT])
    kinds = reading.status(asked.get("failed"), asked.get("censored"))
    if kinds is None and reading.column(MODE) is not None:
        kinds = _status_of_modes(reading)
    if kinds is None and name is not None and named.get(COUNT.name) is None:
        _question_count_of_years(reading)
    if (marks := reading.values(_BELOW_LIMIT)) is not None:
        kinds = np.where(
            [bool(truth_of(mark)) for mark in marks], Kind.LEFT, Kind.FAILED if kinds is None else kinds
        )
    if name is None:
        lower, upper = _from_ends(reading, kinds, named=named.get(LOWER.name) is not None)
        name = " ".join(word for word in words_of(upper_header) if word not in _END_WORDS) or None
        if np.isinf(upper).any():
            reading.offers.pop("status", None)
    else:
        lower, upper = _from_values(reading, kinds)
    truncation = reading.values(TRUNCATION)
    below, above = asked.get("censor_below"), asked.get("censor_above")
    if (kinds is not None or below is not None) and not ((lower > -np.inf) & (lower < 0) | (upper < 0)).any():
        # The open ends that a status makes must not change what a zero means.
        lower = np.where((lower == 0) & (upper > 0), -np.inf, lower)
        truncation = None if truncation is None else np.where(truncation == 0, -np.inf, truncation)
    return Lives(*censored_beyond(lower, upper, below, above), reading.values(COUNT), truncation, name)
