"""The extreme of each calendar or water year."""

import calendar
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesrel.core import arrays
from bayesrel.core.arrays import Integers
from bayesrel.core.errors import DataError, warn
from bayesrel.core.prose import counted, stated
from bayesrel.extremes.series.timeline import Timeline

MIN_COVERAGE = 0.9
_SPARSE_DAYS, _TOO_SPARSE_DAYS = 2, 45
_MOST_LISTED = 12
_OPTION = "--min-coverage (min_coverage=)"


class Blocks(NamedTuple):
    extremes: pd.Series
    """NaN for a year that was left out."""
    notes: list[str]
    in_words: str


def years_of(dates: pd.DatetimeIndex, year_start: int) -> Integers:
    """Each date's year, numbered by the calendar year in which it ends."""
    if not 1 <= arrays.whole_number(year_start, "year_start", least=1) <= 12:
        raise DataError(f"year_start must be a month, from 1 to 12; got {year_start}.")
    return np.asarray(dates.year + (year_start > 1) * (dates.month >= year_start), dtype=np.int64)


def month_starts(first_year: int, first_month: int, count: int, every: int) -> pd.DatetimeIndex:
    months = 12 * (first_year - 1970) + first_month - 1 + every * np.arange(count)
    return pd.DatetimeIndex(months.astype("datetime64[M]").astype("datetime64[s]"))


def _short_notice(extremes: pd.Series, coverage: pd.Series, short: pd.Series, sign: int, least: float) -> str:
    shown = [f"{year} ({np.floor(100 * share + 1e-6):.0f}%)" for year, share in coverage[short].items()]
    more = f" and {len(shown) - _MOST_LISTED:,} more" if len(shown) > _MOST_LISTED else ""
    notice = (
        f"Left out, with values for less than {100 * least:g}% of the time: {counted(len(shown), 'year')}, "
        f"{', '.join(shown[:_MOST_LISTED])}{more}. {_OPTION} sets that share."
    )
    # A great flood is a common reason for a gap.
    ranks = (sign * extremes).rank(ascending=False)
    if (notable := short & (ranks <= max(1, ranks.count() / 10))).any():
        year = ranks[notable].idxmin()
        notice += (
            f" Yet {year} reached {stated(extremes[year])}, which ranks {ranks[year]:.0f} of "
            f"{ranks.count()}, so leaving it out understates the extremes."
        )
    return notice


def blocks_of(timeline: Timeline, year_start: int, minima: bool, min_coverage: float) -> Blocks:
    least = arrays.probability(min_coverage, "min_coverage", closed=True)
    notes, years = list(timeline.notes), years_of(timeline.dates, year_start)
    if timeline.step > _TOO_SPARSE_DAYS:
        raise DataError(
            f"The series has a value only every {timeline.step_in_words}, too few to hold each year's "
            "extreme. Give annual peaks to PeakRecord, one row a year, and a list of events to "
            "PeaksOverThreshold (--over)."
        )
    if timeline.step > _SPARSE_DAYS:
        notes.append(
            f"The series has a value only every {timeline.step_in_words}, and may miss each year's extreme."
        )
    span = pd.Index(np.arange(years.min(), years.max() + 1), name="year")
    edges = month_starts(span[0] - (year_start > 1), year_start, len(span) + 1, 12)
    coverage, sign = pd.Series(timeline.watched(edges), span), -1 if minima else 1
    extremes = sign * pd.Series(sign * timeline.values, name=timeline.name).groupby(years).max().reindex(span)
    short = (coverage < least - 1e-9) | extremes.isna()
    if short.all():
        raise DataError(
            f"No year has values for {100 * least:g}% of its time; the fullest has {coverage.max():.0%}. If "
            f"only the season of the extremes was recorded, lower {_OPTION}, and start the year outside that "
            "season."
        )
    notes += [_short_notice(extremes, coverage, short, sign, least)] if short.any() else []
    kind = "calendar years" if year_start == 1 else f"years from {calendar.month_name[year_start]}"
    words = f"The {'minima' if minima else 'maxima'} of {kind}, from a value every {timeline.step_in_words}."
    return Blocks(extremes.mask(short), notes, words)


def block_maxima(
    series: pd.Series, year_start: int = 10, *, minima: bool = False, min_coverage: float = MIN_COVERAGE
) -> pd.Series:
    """The largest value of each year of a dated series.

    Times may be sub-daily, irregular, out of order or repeated, and years follow the series' own time zone. A
    missing value or row is a gap, and never a zero.

    Parameters
    ----------
    series : Series
        Indexed by date. `read_series` reads one from a file.
    year_start : int
        The month in which a year begins: 10 for the usual water year, 1 for the calendar year.
    minima : bool
        Take each year's smallest value instead.
    min_coverage : float
        A year with values for less than this share of its time is left out, with a notice.

    Returns
    -------
    Series
        Indexed by year. A water year takes the number of the calendar year in which it ends.

    Examples
    --------
    >>> import bayesrel as br
    >>> days = pd.date_range("2000-10-01", "2002-09-30")
    >>> br.block_maxima(pd.Series(range(len(days)), days)).to_dict()
    {2001: 364.0, 2002: 729.0}
    """
    blocks = blocks_of(Timeline.of(series, smallest=minima), year_start, minima, min_coverage)
    for note in blocks.notes:
        warn(note)
    return blocks.extremes.dropna()
