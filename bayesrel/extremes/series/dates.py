"""Dates and times as people write them. What could be read two ways is refused."""

import datetime
import re
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from bayesrel.core.errors import DataError
from bayesrel.tables.cells import quoted

_NAMES = "january february march april may june july august september october november december"
MONTHS = {key: number for number, name in enumerate(_NAMES.split(), start=1) for key in (name, name[:3])}
MONTHS["sept"] = 9

_YEAR_FIRST = re.compile(r"(\d{4})[-/. ](\d{1,2})[-/. ](\d{1,2})|(\d{4})(\d\d)(\d\d)")
_YEAR_LAST = re.compile(r"(\d{1,2})[-/. ] ?(\d{1,2})[-/. ] ?(\d{4})")
_NAMED = re.compile(
    r"(?P<day>\d{1,2})[-/. ]*(?P<month>[a-z]{3,9})[-/., ]*(?P<year>\d{4})"
    r"|(?P<month_>[a-z]{3,9})[-/. ]*(?P<day_>\d{1,2})[-/., ]+(?P<year_>\d{4})"
)
_SHORT_YEAR = re.compile(r"\d{1,2}[-/. ](\d{1,2}|[a-z]{3,9})[-/. ]\d\d")
_CLOCK = re.compile(
    r"(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([ap]m)? ?(?:(z|utc|gmt)|(?:utc|gmt)?([-+])(\d\d):?(\d\d)?)?"
)
_COMPACT = re.compile(r"(\d{8})t?(\d\d)(\d\d)?(\d\d)?(z?)")
_NO_TIME = ("", "--:--")
_EPOCH = datetime.date(1970, 1, 1).toordinal()


def _split(cell: str) -> tuple[str, str]:
    """The date, and the time of day."""
    cell = cell.strip().lower()
    colon = cell.find(":")
    if colon < 0:
        found = _COMPACT.fullmatch(cell) if len(cell) > 9 and cell[4].isdigit() else None
        return (
            (found[1], f"{found[2]}:{found[3] or '00'}:{found[4] or '00'}{found[5]}") if found else (cell, "")
        )
    start = max(colon - (1 if cell[colon - 2 : colon - 1] in " t" else 2), 0)
    return cell[:start].rstrip(" t,"), cell[start:]


def looks_like_dates(cells: Sequence[str]) -> bool:
    """Whether most of these cells have the form of a date."""
    days = [_split(cell)[0] for cell in cells]
    forms = (_YEAR_FIRST, _YEAR_LAST, _NAMED, _SHORT_YEAR)
    return 2 * sum(any(form.fullmatch(day) for form in forms) for day in days) > len(days)


def looks_like_times(cells: Sequence[str]) -> bool:
    """Whether these cells are times of day."""
    return bool(cells) and all(cell in _NO_TIME or _CLOCK.fullmatch(cell.strip().lower()) for cell in cells)


def _settle_order(days: Sequence[str], where: Callable[[int], str]) -> bool:
    """Whether the day comes before the month, from the dates that can be read in only one way."""
    fields = {row: found for row, day in enumerate(days) if (found := _YEAR_LAST.fullmatch(day))}
    day_first, month_first = (
        next((row for row, found in fields.items() if int(found[field]) > 12), None) for field in (1, 2)
    )
    if day_first is not None and month_first is not None:
        raise DataError(
            f"The day comes first at {where(day_first)} ({quoted(days[day_first])}), but the month at "
            f"{where(month_first)} ({quoted(days[month_first])}). Write all dates one way, such as "
            "2001-12-31."
        )
    doubtful = next((row for row, found in fields.items() if int(found[1]) != int(found[2])), None)
    if day_first is None and month_first is None and doubtful is not None:
        raise DataError(
            f"The date {quoted(days[doubtful])} at {where(doubtful)} may have the day or the month first, "
            "and no other date settles which. Give --day-first or --month-first (day_first=True or False)."
        )
    return month_first is None


def _day_number(day: str, day_first: bool) -> int:
    if found := _YEAR_FIRST.fullmatch(day):
        year, month, date = (int(each) for each in found.groups() if each)
    elif found := _YEAR_LAST.fullmatch(day):
        first, second, year = map(int, found.groups())
        date, month = (first, second) if day_first else (second, first)
    elif found := _NAMED.fullmatch(day):
        parts = {name.rstrip("_"): each for name, each in found.groupdict().items() if each}
        year, month, date = int(parts["year"]), MONTHS.get(parts["month"], 0), int(parts["day"])
    elif _SHORT_YEAR.fullmatch(day):
        raise ValueError("its year has two digits, so the century is unknown")
    else:
        raise ValueError("its form is not known" if day else "it is empty")
    return datetime.date(year, month, date).toordinal() - _EPOCH


def _clock(time: str) -> tuple[float, float]:
    """Seconds since midnight, and seconds ahead of UTC if that is stated."""
    if time in _NO_TIME:
        return 0.0, np.nan
    if (found := _CLOCK.fullmatch(time)) is None:
        raise ValueError("the form of its time is not known")
    hours, minutes, seconds = int(found[1]), int(found[2]), float((found[3] or "0").replace(",", "."))
    total = 3600 * (hours % 12 + 12 * (found[4] == "pm") if found[4] else hours) + 60 * minutes + seconds
    if total > 86_400 or minutes > 59 or seconds >= 61:
        raise ValueError("there is no such time")
    if found[6] is None:
        return total, 0.0 if found[5] else np.nan
    return total, float(f"{found[6]}1") * (3600 * int(found[7]) + 60 * int(found[8] or 0))


def read_dates(
    cells: Sequence[str], where: Callable[[int], str], day_first: bool | None = None
) -> pd.DatetimeIndex:
    """Read dates, with or without times. ``where`` names a row for a message.

    Times that state their offsets from UTC come back at the commonest one.
    """
    # Each distinct day and time is read once, which keeps a century of hourly stamps quick.
    days: dict[str, int] = {}
    times: dict[str, int] = {}
    pairs = (
        (days.setdefault(day, len(days)), times.setdefault(time, len(times)))
        for day, time in map(_split, cells)
    )
    of_day, of_time = np.fromiter(pairs, np.dtype((np.int64, 2)), len(cells)).T
    if day_first is None:
        day_first = _settle_order(list(days), lambda code: where(int(np.argmax(of_day == code))))

    def each(read: Callable[[str], object], texts: dict[str, int], codes: np.ndarray) -> np.ndarray:
        results = []
        for text, code in texts.items():
            try:
                results.append(read(text))
            except ValueError as error:
                row = int(np.argmax(codes == code))
                raise DataError(
                    f"Cannot read the date {quoted(cells[row])} at {where(row)}: {error}. Write it like "
                    "2001-12-31 or 2001-12-31 18:00."
                ) from None
        return np.asarray(np.array(results)[codes])

    seconds, offsets = each(_clock, times, of_time).T
    local = 86_400 * each(lambda day: _day_number(day, day_first), days, of_day) + seconds
    stated, zone = ~np.isnan(offsets), None
    if stated.any():
        distinct, numbers = np.unique(offsets[stated], return_counts=True)
        usual = float(distinct[numbers.argmax()])
        local = np.where(stated, local - offsets + usual, local)
        zone = datetime.timezone(datetime.timedelta(seconds=usual))
    return pd.DatetimeIndex(np.round(1000 * local).astype("int64").astype("datetime64[ms]")).tz_localize(zone)
