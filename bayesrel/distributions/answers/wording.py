"""A fit's design values as tables and plain words, for the command and the report."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from bayesrel.core.display import Block
from bayesrel.core.prose import between, rounded, stated
from bayesrel.distributions.answers.predictive import Predictive
from bayesrel.families.sample import Sample

if TYPE_CHECKING:
    from bayesrel.distributions.fit import SampleFit

# By the method that answers it, each kind of question's index and title.
KINDS = {
    "return_level": ("return period", "Return levels"),
    "quantile": ("fraction below", "Quantiles"),
    "exceedance": ("value", "Probabilities of exceeding"),
}


BELOW_ZERO = "A value or a limit is below zero, although none of the data is"


class Question(NamedTuple):
    kind: str
    """The method that answers it."""
    asked: float

    @property
    def tail(self) -> tuple[float, bool]:
        """For a return level or a quantile, the probability beyond it and whether that lies above."""
        return (1 / self.asked, True) if self.kind == "return_level" else (self.asked, False)


@dataclass
class Answer:
    blocks: list[Block] = field(default_factory=list)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)


def percent(weight: float) -> str:
    """A weight that is neither impossible nor certain is never shown as either."""
    return "<1%" if 0 < weight < 0.005 else ">99%" if 0.995 <= weight < 1 else f"{weight:.0%}"


def named(question: Question, sample: Sample) -> str:
    kind, asked = question
    if kind == "quantile":
        return f"the B{100 * asked:g} life" if sample._is_life_data else f"the {100 * asked:g}% quantile"
    return {
        "return_level": "the 1-in-{} level",
        "exceedance": "the probability of exceeding {}",
        "forecast": "the expected number of failures in the next {}",
    }[kind].format(stated(asked))


def usual_questions(sample: Sample) -> dict[str, Sequence[float]]:
    """Return levels for floods, B-lives for lives, or else both. The first of each kind is the main one."""
    levels: dict[str, Sequence[float]] = {} if sample._is_life_data else {"return_level": [100, 10, 1000]}
    return levels if sample._maxima else levels | {"quantile": [0.1, 0.01]}


def censoring_limit(sample: Sample, location: float) -> str | None:
    """The least positive value, if zeros are all that a positive family cannot hold."""
    positive = sample.upper[(sample.upper > 0) & (sample.upper < math.inf)]
    return None if location or sample.upper.min() != 0 or not positive.size else f"{positive.min():.12g}"


def negative_values(predictive: Predictive) -> str | None:
    """What to say when an answer is below zero, unless some of the data are too."""
    if predictive.sample._recorded.min() < 0:
        return None
    unbounded = [each.form.name for _, each in predictive.members if not each.form.logarithmic]
    if not unbounded:
        return (
            f"{BELOW_ZERO}: the families start at {predictive.location:g}. If it cannot be, use location 0."
        )
    limit = censoring_limit(predictive.sample, predictive.location)
    options = f"--families lives --censor-below {limit}" if limit else "--families lives"
    return (
        f"{BELOW_ZERO}: the {' and the '.join(unbounded)} allow{'s' * (len(unbounded) == 1)} negative "
        f'values. For lives and other positive quantities, use the families "lives" ({options}).'
    )


def _table(fit: SampleFit[Any], kind: str, asked: Sequence[float], prob: float) -> pd.DataFrame:
    table = getattr(fit, f"{kind}_interval")(asked, prob)
    table.insert(0, "predictive", getattr(fit, kind)(asked))
    table["maximum_likelihood"] = (
        math.nan if fit._plugged_in is None else getattr(fit._plugged_in, kind)(asked)
    )
    return table


def _sentence(sample: Sample, question: Question, row: pd.Series, prob: float) -> str:
    (kind, asked), (value, lower, upper) = question, row[["predictive", "lower", "upper"]]
    subject = named(question, sample)
    if kind == "return_level":
        subject = f"the level exceeded once in {stated(asked)} periods"
    elif kind == "quantile" and sample._is_life_data:
        subject = f"the life by which {100 * asked:g}% of units fail"
    subject = f"For {sample.name}, {subject}" if sample.name else f"T{subject[1:]}"
    return (
        f"{subject} is {rounded(value, lower, upper)}, the predictive value. The {100 * prob:g}% "
        f"credible interval of the true one is {between(lower, upper)}."
    )


def answer(
    fit: SampleFit[Any], questions: Mapping[str, Sequence[float]] | None = None, prob: float = 0.95
) -> Answer:
    """Answer ``questions``, by kind, or else the usual ones."""
    result, tables, sample = Answer(), [], fit.model.sample
    for kind, asked in (questions or usual_questions(sample)).items():
        table = _table(fit, kind, asked, prob)
        result.blocks.append(_sentence(sample, Question(kind, asked[0]), table.iloc[0], prob))
        result.tables[kind] = table = table.sort_index()
        label, title = KINDS[kind]
        shown = table.set_axis(pd.Index(map(stated, table.index), name=label))
        tables += [f"{title}: predictive, {100 * prob:g}% credible interval and maximum likelihood.", shown]
    # Beside the answer as well as among the notes, since a report has only these blocks.
    negative = any((table < 0).any(axis=None) for table in result.tables.values())
    if negative and (notice := negative_values(fit._predictive)):
        result.blocks.append(notice)
    result.blocks += [*tables, *(() if fit._plugged_in is None else fit._plugged_in.notes)]
    return result
