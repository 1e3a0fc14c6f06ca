"""The questions of ``bayesrel life``, put to any fitted life."""

import argparse
import contextlib
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from bayesrel.core import plotting
from bayesrel.core.display import Block
from bayesrel.core.errors import ApproximationError, DataError
from bayesrel.core.prose import between, counted, rounded, stated
from bayesrel.families.forms import FAMILY_SETS, form_of
from bayesrel.families.sample import Sample

# By the method that answers it: the option, the table's index and title, and the subject of a sentence.
_KINDS = {
    "quantile": ("quantile", "fraction failed", "B-lives", "the life by which {percent}% of units fail"),
    "failure_probability": ("life", "age", "Probabilities of failure", "the probability of failure by {x}"),
    "exceedance": ("exceedance", "age", "Reliabilities", "the reliability at {x}"),
    "hazard": ("hazard", "age", "Failure rates", "the failure rate at {x}"),
}
_USUAL_QUANTILES = (0.1, 0.01, 0.5)


@dataclass
class Answers:
    """Sentences, which go first; the tables behind them; and the same figures for JSON."""

    sentences: list[Block] = field(default_factory=list)
    tables: list[Block] = field(default_factory=list)
    results: dict[str, Any] = field(default_factory=dict)


def families_as_asked(options: argparse.Namespace) -> list[str] | None:
    """The families of --families, with the name of a set spelt out."""
    names = [name.strip() for each in options.families or () for name in each.split(",") if name.strip()]
    spelt = [family for name in names for family in FAMILY_SETS.get(name.lower(), [name])]
    return list(dict.fromkeys(form_of(each).name for each in spelt)) or None


def questions_of(options: argparse.Namespace) -> dict[str, list[float]]:
    """What was asked, by the method that answers it. B-lives are always given."""
    asked = {kind: list(dict.fromkeys(getattr(options, _KINDS[kind][0]) or ())) for kind in _KINDS}
    asked = {kind: each for kind, each in asked.items() if each}
    return asked if "quantile" in asked else asked | {"quantile": list(_USUAL_QUANTILES)}


def subject_of(kind: str, asked: float) -> str:
    """Such as "the reliability at 500"."""
    return _KINDS[kind][3].format(percent=f"{100 * asked:g}", x=stated(asked))


def _sentence(subject: str, row: pd.Series, prob: float) -> str:
    value, lower, upper = row[["predictive", "lower", "upper"]]
    return (
        f"{subject[0].upper()}{subject[1:]} is {rounded(value, lower, upper)}, the predictive value. The "
        f"{100 * prob:g}% credible interval of the true one is {between(lower, upper)}."
    )


def design_values(life: Any, sample: Sample, options: argparse.Namespace, opening: str = "") -> Answers:
    """Answer the questions about ages. ``opening`` starts each sentence, such as "at 10 volts, "."""
    answers, prob = Answers(), options.prob
    answers.results = {
        "n": sample.count.sum(),
        "failures": sample.count[sample.upper < math.inf].sum(),
        "prob": prob,
    }
    for kind, asked in questions_of(options).items():
        table = getattr(life, f"{kind}_interval")(asked, prob)
        table.insert(0, "predictive", getattr(life, kind)(asked))
        table["maximum_likelihood"] = math.nan
        with contextlib.suppress(ApproximationError):
            table["maximum_likelihood"] = getattr(life.maximum_likelihood, kind)(asked)
        unit = f" ({sample.name})" if sample.name else ""
        answers.sentences.append(
            _sentence(f"{opening}{subject_of(kind, asked[0])}{unit}", table.iloc[0], prob)
        )
        table = table.sort_index()
        answers.results[kind] = table.reset_index()
        _, index, title, _ = _KINDS[kind]
        answers.tables += [
            f"{title}: predictive, {100 * prob:g}% credible interval and maximum likelihood.",
            table.set_axis(pd.Index(map(stated, table.index), name=index)),
        ]
    return answers


def add_mean_life(answers: Answers, limits: Sequence[float], sample: Sample, prob: float) -> None:
    """Add the mean life, from its lower limit, median and upper limit."""
    lower, median, upper = limits
    answers.results["mean_life"] = {"lower": lower, "median": median, "upper": upper}
    if math.isinf(median):
        answers.sentences.append("The mean life probably does not exist: the upper tail is too heavy.")
        return
    interval = f"above {rounded(lower)}, with no upper limit" if math.isinf(upper) else between(lower, upper)
    far = " That is beyond the oldest unit, so it rests on the assumed tail." * bool(
        median > sample._recorded.max()
    )
    answers.sentences.append(
        f"The mean life is {rounded(median, lower, upper)} (posterior median; {100 * prob:g}% interval "
        f"{interval}).{far}"
    )


def add_forecast(answers: Answers, life: Any, sample: Sample, options: argparse.Namespace) -> None:
    """Add the failures to come among the units still running, if --forecast asks."""
    if not options.forecast:
        return
    if not sample._running.any():
        raise DataError(
            "No unit is still running, so there is no forecast. Add the units in service, with their ages "
            "and a status."
        )
    table = life.forecast_interval(list(dict.fromkeys(options.forecast)), options.prob)
    mean, lower, _, upper = table.iloc[0]
    units = int(sample.count[sample._running].sum())
    answers.sentences.insert(
        0,
        f"Of the {counted(units, 'unit')} still running, {rounded(mean, lower, upper)} are expected to fail "
        f"in the next {stated(table.index[0])}{f' ({sample.name})' if sample.name else ''}. The "
        f"{100 * options.prob:g}% prediction interval is {lower:,.0f} to {upper:,.0f}. None is taken to be "
        "replaced or retired.",
    )
    table = table.sort_index().astype(dict.fromkeys(("lower", "median", "upper"), int))
    answers.results |= {"running": units, "forecast": table.reset_index()}
    answers.tables += [
        "Failures to come, by horizon.",
        table.set_axis(pd.Index(map(stated, table.index), name="horizon")),
    ]


def with_forecast(plot: Callable[..., Any], life: Any, options: argparse.Namespace) -> Callable[[], Any]:
    """A plot of the fit, above that of the forecast if one was asked for."""

    def both() -> Any:
        figure, (above, below) = plotting.new_figure(2, 1, size=(10.5, 8.6), height_ratios=(5, 4))
        plot(ax=above)
        life.plot_forecast(max(options.forecast), prob=options.prob, ax=below)
        return figure

    return both if options.forecast else plot
