"""A dated series put in order, with the time for which each value stands."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from bayesrel.core import arrays
from bayesrel.core.arrays import Floats
from bayesrel.core.errors import DataError
from bayesrel.core.prose import counted, rounded
from bayesrel.extremes.series.dates import read_dates
from bayesrel.tables.missing import find_codes

DAYS_A_YEAR = 365.25
_NEIGHBOURS = 31
# A step is a gap when it is this many times the usual one nearby, in a regular or an irregular series.
_REGULAR_GAP, _IRREGULAR_GAP = 1.5, 10.0


def days_of(dates: pd.DatetimeIndex) -> Floats:
    """Days since 1970: in UTC if the dates have a time zone."""
    return np.asarray(dates.as_unit("ms").asi8 / 86_400_000)


def _dates(series: Any) -> pd.DatetimeIndex:
    index = series.index if isinstance(series, pd.Series) else None
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    elif index is not None and index.inferred_type in ("string", "date", "datetime"):
        index = read_dates([str(each) for each in index], lambda row: f"position {row}")
    if not isinstance(index, pd.DatetimeIndex):
        raise DataError(
            "series must be a pandas Series with dates for its index, such as "
            "table.set_index('date')['flow']. read_series reads one from a file."
        )
    if index.hasnans:
        raise DataError(
            f"The date at position {index.isna().argmax()} is missing. Fill it in or remove its row."
        )
    return index


def _values(series: pd.Series, dates: pd.DatetimeIndex, notes: list[str]) -> Floats:
    values = arrays.as_floats(series, "series")
    if np.isinf(values).any():
        raise DataError(
            f"The value on {dates[np.isinf(values).argmax()]} is infinite. Correct it, or make it NaN."
        )
    sure, doubtful = find_codes(values)
    for code in (*sure, *doubtful):
        rows = values == code
        fate = "taken as missing" if code in sure else "used as a value; if it means missing, make it NaN"
        notes.append(f"The series has {code:.12g} {counted(int(rows.sum()), 'time')}, which was {fate}.")
    return np.where(np.isin(values, sure), np.nan, values)


def _in_order(
    dates: pd.DatetimeIndex, values: Floats, smallest: bool, notes: list[str]
) -> tuple[pd.DatetimeIndex, Floats]:
    if not dates.is_monotonic_increasing:
        order = dates.argsort(kind="stable")
        dates, values = dates[order], values[order]
    starts = np.flatnonzero(np.diff(dates.asi8, prepend=dates.asi8[0] - 1))
    if len(starts) == len(dates):
        return dates, values
    low, high = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
    repeats = f"{counted(len(dates) - len(starts), 'row')} with a time that is already there"
    dates = dates[starts]
    if (differ := low < high).any():
        notes.append(
            f"Merged: {repeats}. At {counted(int(differ.sum()), 'time')}, from {dates[differ.argmax()]}, the "
            f"values differ, and the {'smallest' if smallest else 'largest'} was kept. If the series mixes "
            "gauges or quantities, separate them first."
        )
    else:
        notes.append(f"Merged: {repeats}, and the same value.")
    return dates, low if smallest else high


@dataclass(frozen=True, eq=False)
class Timeline:
    """The values that are present, in order of time. Spans of time are in days."""

    dates: pd.DatetimeIndex
    values: Floats
    spans: Floats
    """How long each value stands for: until the next, or one usual step before a gap."""
    positions: Floats
    """The count of steps from the start, with those that are missing."""
    is_regular: bool
    name: str | None
    notes: tuple[str, ...]
    series: pd.Series
    """In order, with the values that are missing."""

    @classmethod
    def of(cls, series: Any, smallest: bool = False, screen: bool = True) -> Self:
        """``smallest`` keeps the lower of two values at one time; ``screen`` looks for codes like -999."""
        dates, notes = _dates(series), list[str]()
        values = _values(series, dates, notes) if screen else arrays.as_floats(series, "series")
        if len(dates):
            dates, values = _in_order(dates, values, smallest, notes)
        present = ~np.isnan(values)
        if present.sum() < 2:
            raise DataError("The series needs values at two times or more.")
        steps = np.diff(days_of(dates))
        usual = steps
        if np.ptp(steps) > 1e-3 * steps.min():
            # Taken nearby, since a gauge may go from daily readings to one every quarter of an hour.
            usual = pd.Series(steps).rolling(_NEIGHBOURS, center=True, min_periods=1).median().to_numpy()
        is_regular = bool(np.mean(np.abs(steps / usual - 1) < 0.15) >= 0.5)
        gap = steps > (_REGULAR_GAP * usual if is_regular else np.maximum(_IRREGULAR_GAP * usual, 1.5))
        spans = np.append(np.where(gap, usual, steps), usual[-1])
        positions = np.append(0.0, np.cumsum(np.where(gap, np.round(steps / usual), 1.0)))
        name = series.name if isinstance(series.name, str) else None
        return cls(
            dates[present],
            values[present],
            spans[present],
            positions[present],
            is_regular,
            name,
            tuple(notes),
            pd.Series(values, dates, name=name),
        )

    @property
    def step(self) -> float:
        """The spacing that holds for most of the time."""
        ordered = np.sort(self.spans)
        return float(ordered[np.searchsorted(np.cumsum(ordered), ordered.sum() / 2)])

    @property
    def step_in_words(self) -> str:
        units = ((0.999, 1, "day"), (0.999 / 24, 24, "hour"), (0, 1440, "minute"))
        number, unit = next(
            (self.step * per_day, unit) for least, per_day, unit in units if self.step >= least
        )
        return unit if abs(number - 1) < 0.01 else f"{float(rounded(number).replace(',', '')):g} {unit}s"

    def watched(self, edges: pd.DatetimeIndex) -> Floats:
        """The share of the time between each two edges, on the local clock, that has values."""
        starts = np.maximum.accumulate(days_of(self.dates.tz_localize(None)))
        limits, total = days_of(edges), np.cumsum(self.spans)
        last = np.maximum(np.searchsorted(starts, limits, side="right") - 1, 0)
        before = total[last] - np.clip(starts[last] + self.spans[last] - limits, 0, self.spans[last])
        return np.asarray(np.minimum(np.diff(before) / np.diff(limits), 1.0))
