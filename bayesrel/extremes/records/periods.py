"""Periods in which every flood above a threshold would have been noticed."""

from typing import Any

import numpy as np
import pandas as pd

from bayesrel.core.errors import DataError
from bayesrel.core.prose import stated
from bayesrel.extremes.sites import choose_site, rows_of_site
from bayesrel.tables.reading import Reading
from bayesrel.tables.roles import Role

START = Role("start", "the first year of a period", ("start", "from", "first", "begin"), required=True)
END = Role("end", "the last year of a period", ("end", "to", "last"), required=True)
THRESHOLD = Role("threshold", "the perception threshold", ("threshold", "lower", "low"), required=True)
COLUMNS = ["start", "end", "threshold"]
_MOST_YEARS = 100_000


def read_periods(reading: Reading, site: str | None = None) -> pd.DataFrame:
    """The periods of a table, by line."""
    if site is not None and (found := rows_of_site(reading, site)) is not None:
        if not found[1].any():
            reading.notice(f"The table of thresholds has no period for {site!r} in column {found[0]!r}.")
            reading.ignored += reading.free
            return pd.DataFrame(columns=COLUMNS)
        reading.keep(found[1], found[0])
    choose_site(reading, None)
    reading.find([START, END, THRESHOLD])
    reading.ignored += [each for each in reading.free if each == "unrecorded_years"]
    periods = pd.DataFrame(
        {role.name: reading.values(role) for role in (START, END, THRESHOLD)}, reading.lines
    )
    reading.finish()
    return periods


def checked_periods(given: Any) -> pd.DataFrame:
    """Start, end and threshold, from a table or from triples, in order and without overlap."""
    if isinstance(given, pd.DataFrame) and len(given):
        periods = read_periods(Reading(given, missing="none"))
    else:
        try:
            triples = np.array([] if given is None else given, dtype=np.float64, ndmin=2)
            periods = pd.DataFrame(triples if triples.size else np.empty((0, 3)), columns=COLUMNS)
        except (TypeError, ValueError):
            raise DataError(
                "thresholds must be a table with the columns start, end and threshold, or a list of such "
                "triples, like [(1890, 1929, 18000)]."
            ) from None
    earlier = None
    for start, end, threshold in periods.sort_values("start").itertuples(index=False):
        period = f"{start:g} to {end:g} (threshold {stated(threshold)})"
        if not (np.isfinite([start, end, threshold]).all() and start % 1 == end % 1 == 0 and start <= end):
            raise DataError(f"The period {period} needs whole years in rising order, and a finite threshold.")
        if earlier is not None and start <= earlier[0]:
            raise DataError(
                f"The periods {earlier[1]} and {period} overlap. Give each year one threshold; a period "
                "includes both of its end years."
            )
        earlier = end, period
    if (periods["end"] - periods["start"] + 1).sum() > _MOST_YEARS:
        raise DataError(f"The periods span more than {_MOST_YEARS:,} years. Check their ends.")
    return periods.sort_values("start", ignore_index=True).astype({"start": np.int64, "end": np.int64})


def thresholds_by_year(periods: pd.DataFrame) -> pd.Series:
    spans = [np.arange(start, end + 1) for start, end in zip(periods["start"], periods["end"], strict=True)]
    levels = np.repeat(periods["threshold"].to_numpy(), [len(span) for span in spans])
    return pd.Series(levels, np.concatenate([np.empty(0, np.int64), *spans]), dtype=np.float64)


def as_periods(by_year: pd.Series) -> pd.DataFrame:
    """Runs of years that share a threshold."""
    years, levels = by_year.index.to_numpy(), by_year.to_numpy()
    starts = np.flatnonzero((np.diff(years, prepend=-np.inf) != 1) | (np.diff(levels, prepend=np.nan) != 0))
    ends = np.append(starts[1:], len(years))[: len(starts)] - 1
    return pd.DataFrame({"start": years[starts], "end": years[ends], "threshold": levels[starts]})


def with_highest_since(by_year: pd.Series, rows: pd.DataFrame) -> tuple[pd.Series, list[str]]:
    """Add what "the highest since" says of the ungauged years for which no threshold was stated."""
    notes, taken = [], by_year.index.union(rows["year"][rows["record"] == "systematic"].astype(np.int64))
    claims = rows[(rows["highest_since"] < rows["year"]) & np.isfinite(rows["upper"])]
    for year, since, peak in claims.sort_values("upper")[["year", "highest_since", "upper"]].to_numpy():
        years = pd.Index(np.arange(int(since) + 1, int(year) + 1)).difference(taken)
        if years.empty:
            continue
        claim = f"The peak of {year:g}, {stated(peak)}, is marked as the highest since {since:g}"
        if (higher := rows["year"].between(since + 1, year) & (rows["lower"] > peak)).any():
            notes.append(
                f"{claim}, yet that of {rows['year'][higher].iloc[0]:g} is higher. The mark is not used."
            )
            continue
        notes.append(
            f"{claim}, so the {len(years):,} ungauged years from {years[0]} to {years[-1]} are taken to have "
            "had no larger flood. Stating their period with --threshold (thresholds=) overrides that."
        )
        by_year, taken = pd.concat([by_year, pd.Series(peak, years)]), taken.union(years)
    return by_year.sort_index(), notes
