"""A fit's design values as tables and plain words, for the command and the report."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesrel.core.display import Block, format_number
from bayesrel.core.errors import ApproximationError

if TYPE_CHECKING:
    from bayesrel.distributions.design_values import DesignValues

# By the method that answers it, each kind of question's index and title.
KINDS = {
    "return_level": ("return period", "Return levels"),
    "quantile": ("fraction below", "Quantiles"),
    "exceedance": ("value", "Probabilities of exceeding"),
}


@dataclass
class Answer:
    blocks: list[Block] = field(default_factory=list)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)


def percent(weight: float) -> str:
    """A weight that is neither impossible nor certain is never shown as either."""
    return "<1%" if 0 < weight < 0.005 else ">99%" if 0.995 <= weight < 1 else f"{weight:.0%}"


def _table(fit: DesignValues[Any], kind: str, asked: Sequence[float], prob: float) -> pd.DataFrame:
    table = getattr(fit, f"{kind}_interval")(asked, prob)
    table.insert(0, "predictive", getattr(fit, kind)(asked))
    try:
        table["maximum_likelihood"] = getattr(fit.maximum_likelihood, kind)(asked)
    except ApproximationError:
        table["maximum_likelihood"] = math.nan
    return table


def _sentence(fit: DesignValues[Any], kind: str, asked: float, row: pd.Series, prob: float) -> str:
    value, lower, upper = map(format_number, row[["predictive", "lower", "upper"]])
    shown = format_number(asked)
    unit = f" [{fit.model.sample.name}]" if fit.model.sample.name else ""
    if kind == "return_level":
        claim = f"The level exceeded once in {shown} periods is {value}{unit}"
    elif kind == "exceedance":
        claim = f"The probability of exceeding {shown}{unit} is {value}"
    elif fit.model.sample._is_life_data:
        claim = f"The life by which {100 * asked:g}% of units fail is {value}{unit}"
    else:
        claim = f"The {100 * asked:g}% quantile is {value}{unit}"
    limits = f"between {lower} and {upper} with probability {100 * prob:g}%"
    return f"{claim} (predictive). The true one lies {limits}."


def answer(
    fit: DesignValues[Any], questions: dict[str, Sequence[float]] | None = None, prob: float = 0.95
) -> Answer:
    """Answer ``questions``, by kind; by default return levels for floods, B-lives for lives, or else both."""
    if not questions:
        sample = fit.model.sample
        questions = {} if sample._is_life_data else {"return_level": [100, 10, 1000]}
        if not sample._maxima:
            questions["quantile"] = [0.1, 0.01]
    result, tables = Answer(), []
    for kind, asked in questions.items():
        table = _table(fit, kind, asked, prob)
        result.blocks.append(_sentence(fit, kind, asked[0], table.iloc[0], prob))
        result.tables[kind] = table = table.sort_index()
        label, title = KINDS[kind]
        shown = table.set_axis(pd.Index(map(format_number, table.index), name=label))
        tables += [f"{title}: predictive, {100 * prob:g}% credible interval and maximum likelihood.", shown]
    levels = [table for kind, table in result.tables.items() if kind != "exceedance"]
    unbounded = [each.model.family for _, each in fit._weighted if not each.model._form.logarithmic]
    if any(np.any(table < 0) for table in levels) and fit.model.sample._recorded.min() > 0 and unbounded:
        result.blocks.append(
            f"Values below zero come from the families without a lower limit ({', '.join(unbounded)}). "
            "If the quantity cannot be negative, leave those out."
        )
    result.blocks += tables
    return result
