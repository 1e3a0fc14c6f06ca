"""The table of return periods and the design life, in words, for any fit of annual maxima."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesrel.core import arrays
from bayesrel.core.arrays import Floats
from bayesrel.core.display import Block
from bayesrel.core.errors import DataError
from bayesrel.core.prose import between, rounded, stated

PERIODS = (100.0, 2.0, 5.0, 10.0, 25.0, 50.0, 200.0, 500.0)
"""The first is the one that is said in words."""
_LONGEST_LIFE = 1000


def design_years(years: Any) -> Floats:
    """Every year of a design life, from (first, last) or from the years themselves."""
    given = arrays.finite(list(years) if isinstance(years, range) else years, "years")
    if given.ndim == 1 and len(given) and not (given % 1).any() and 0 <= given[-1] - given[0] < _LONGEST_LIFE:
        span = np.arange(given[0], given[-1] + 1)
        if len(given) == 2 or np.array_equal(given, span):
            return span
    raise DataError(
        f"years must be the first and last year of a design life of at most {_LONGEST_LIFE:,} years, such as "
        f"(2030, 2080), or all of its years; got {years!r}."
    )


def life_length(years: Any) -> float:
    """The length of a design life, which is all that matters when nothing changes."""
    if np.ndim(years):
        return float(len(design_years(years)))
    length = arrays.number(years, "years", above=0)
    if length > 1500:
        raise DataError(f"years is the length of a design life, or its first and last year; got {length:g}.")
    return length


def return_table(fit: Any, periods: ArrayLike, prob: float) -> pd.DataFrame:
    """By return period: the annual probability, the predictive level, and the true level's interval."""
    ordered = np.unique(arrays.finite(periods, "periods"))
    table = fit.return_level_interval(ordered, prob)
    table.insert(0, "predictive", fit.return_level(ordered))
    table.insert(0, "annual_probability", 1 / table.index)
    return table


def claim(subject: str, row: pd.Series, prob: float) -> str:
    value, lower, upper = row[["predictive", "lower", "upper"]]
    return (
        f"{subject} is {rounded(value, lower, upper)} (predictive). The true one is {between(lower, upper)}, "
        f"with probability {100 * prob:g}%."
    )


def _shown(table: pd.DataFrame) -> pd.DataFrame:
    chances = [f"{100 * each:.3g}%" for each in table["annual_probability"]]
    return table.assign(annual_probability=chances).rename(index=stated).rename_axis("return period")


def in_words(
    table: pd.DataFrame, period: float, prob: float, quantity: str | None, year: float | None = None
) -> list[Block]:
    """One period's level in a sentence, and then the table."""
    of, when = f" of {quantity}" if quantity else "", "" if year is None else f" in {year:g}"
    return [
        claim(f"The {stated(period)}-year level{of}{when}", table.loc[period], prob),
        f"Return levels{when}: predictive, and the true level's {100 * prob:g}% credible interval.",
        _shown(table),
    ]


def design_life_row(fit: Any, years: Any, risk: float, prob: float) -> pd.Series:
    limits = fit.design_life_level_interval(years, risk, prob).iloc[0]
    return pd.Series({"risk": risk, "predictive": fit.design_life_level(years, risk), **limits})


def design_life_claim(years: Any, row: pd.Series, prob: float) -> str:
    span = f"from {years[0]:g} to {years[-1]:g}" if np.ndim(years) else f"in {stated(years)} years"
    return claim(f"The level with a {100 * row['risk']:g}% chance of being exceeded {span}", row, prob)
