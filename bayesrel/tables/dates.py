"""Finds the year of each row, to tell annual maxima from a daily record."""

import numpy as np
import pandas as pd

from bayesrel.core.arrays import Floats
from bayesrel.tables.roles import is_whole
from bayesrel.tables.words import word_set, words_of

_YEAR_WORDS = word_set("year yr wy jahr jaar année annee año ano anno yyyy wateryear")
_DATE_WORDS = word_set("date dt datum fecha data datetime timestamp time day yyyymmdd yyyymm")
_DATE_FORMS = (
    r"(?P<year>[12]\d{3})(?:[-/.]\d{1,2}[-/.]\d{1,2}|[-/]\d{1,2}|-?[A-Za-z]{3}-?\d\d)(?:[ T].*)?",
    r"(?:\d{1,2}[-/.]\d{1,2}[-/.]|\d{1,2}/)(?P<year>[12]\d{3})(?:[ T,].*)?",
    r"(?:\d{1,2}\.?[-/ ]?)?[^\W\d]{3,9}\.?[-/ ]?(?:\d{1,2},? )?(?P<year>[12]\d{3})(?:[ T,:].*)?",
    r"\d{1,2}[-/.](?:\d{1,2}|[^\W\d]{3})[-/.](?P<year>\d\d)(?: .*)?",
)
_ROWS_JUDGED, _DAYS_A_YEAR = 50, 365.25


def _numeric_years(cells: pd.Series) -> Floats | None:
    words, values = set(words_of(cells.name)), cells.to_numpy(dtype=np.float64)
    lowest, highest = values.min(), values.max()
    if words & (_YEAR_WORDS | _DATE_WORDS - {"time", "day"}) and lowest >= 1000 and highest < 2300:
        return np.asarray(np.floor(values))
    if words & _DATE_WORDS and is_whole(cells):
        for scale in (1e2, 1e4, 1e6, 1e8):  # 200104, 20010431, and the same with hours and minutes.
            months = values // (scale / 100) % 100
            if lowest >= 1700 * scale and highest < 2300 * scale and ((months >= 1) & (months <= 12)).all():
                return np.asarray(values // scale)
    if words & {"date", "datum"} and lowest > 0 and highest < 80_000:  # A spreadsheet's count of days.
        return np.asarray(1900 + values // _DAYS_A_YEAR)
    return None


def years_of(cells: pd.Series) -> Floats | None:
    """The year of each filled cell, or None if the column holds neither dates nor years."""
    cells = cells.dropna()
    if cells.empty:
        return None
    if cells.dtype.kind == "M":
        return np.asarray(cells.dt.year, dtype=np.float64)
    if cells.dtype.kind in "iuf":
        return _numeric_years(cells)
    first = cells.head(_ROWS_JUDGED).astype(str)
    for form in _DATE_FORMS:
        if first.str.fullmatch(form).mean() > 0.8:
            return np.asarray(cells.astype(str).str.extract(f"^{form}$")["year"].dropna(), dtype=np.float64)
    return None


def is_more_than_yearly(years: Floats) -> bool:
    """Whether there are too many rows for one a year. A calendar year can hold two water years' maxima."""
    distinct, rows = np.unique(years, return_counts=True)
    runs = 1 + int((np.diff(distinct) > 1).sum())
    # Each unbroken run of calendar years touches one more water year, and may skip years whose maxima moved.
    return bool(rows.max() > 2 or len(years) > min(np.ptp(distinct) + 2, len(distinct) + 2 * runs))
