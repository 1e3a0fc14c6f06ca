"""``bayesrel validate``: accept or reject a predicted failure probability."""

import argparse
import re
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.cli.outcome import Outcome, fit_as_asked
from bayesrel.cli.table_options import add_table_options, read_table_as_asked
from bayesrel.core import arrays
from bayesrel.core.arrays import Flags, Floats
from bayesrel.core.display import Block, format_number
from bayesrel.core.errors import DataError, warn
from bayesrel.priors import Beta, Normal
from bayesrel.tables import columns
from bayesrel.validation import Costs, PassFailValidation, plan_trials, stress_strength_pof
from bayesrel.validation.decisions.costs import RULES

_HEADERS = {
    "failures": ("failures", "failed", "fails", "failure", "k"),
    "passes": ("passes", "passed", "successes", "survivors", "survived"),
    "trials": ("trials", "tests", "tested", "demands", "sample size", "n"),
    "predicted": ("predicted", "prediction"),
    "label": ("experiment", "label", "name", "set", "batch", "lot"),
}
_PERCENT = re.compile(r"%|per ?cent|pct|ppm", re.IGNORECASE)
_NOT_A_COUNT = re.compile(r"(?<![a-z])(rate|ratio|prob|fraction|share|time|cycles|load)", re.IGNORECASE)
_COSTS = {
    "accept_valid": "accepting a valid model",
    "accept_invalid": "accepting an invalid model",
    "reject_valid": "rejecting a valid model",
    "reject_invalid": "rejecting an invalid model",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", type=Path, nargs="?", metavar="FILE", help="a row per experiment: failures, trials"
    )
    model = parser.add_argument_group("the prediction (or a column of the file named predicted)")
    model.add_argument(
        "--predicted", metavar="P", help="the failure probability, or the column that holds it"
    )
    for name in ("stress", "strength"):
        model.add_argument(f"--{name}", type=float, nargs=2, metavar=("MEAN", "SD"), help=f"a normal {name}")
    model.add_argument(
        "--prior",
        type=float,
        nargs=2,
        metavar=("A", "B"),
        help="Beta prior if the model is invalid (default: 1 1)",
    )
    decision = parser.add_argument_group("the decision")
    for name, meaning in _COSTS.items():
        decision.add_argument(
            f"--{name.replace('_', '-')}",
            type=float,
            default=getattr(Costs(), name),
            metavar="COST",
            help=f"the cost of {meaning} (default: %(default)g)",
        )
    decision.add_argument(
        "--prior-odds", type=float, default=1.0, metavar="X", help="valid to invalid (default: 1)"
    )
    decision.add_argument("--rule", choices=RULES, default=RULES[0], help="(default: %(default)s)")
    planning = parser.add_argument_group("planning, in the place of FILE")
    planning.add_argument(
        "--cost-per-trial", type=float, metavar="COST", help="find the cheapest number of trials"
    )
    planning.add_argument("--max-trials", type=int, metavar="N", help="the most that could be run")
    named = parser.add_argument_group("columns (found by their headers if not given)")
    either = named.add_mutually_exclusive_group()
    either.add_argument("--failures", metavar="COLUMN", help="how many trials failed")
    either.add_argument("--passes", metavar="COLUMN", help="how many trials passed")
    named.add_argument("--trials", metavar="COLUMN", help="how many were run")
    named.add_argument("--label", metavar="COLUMN", help="the experiment's name")
    add_table_options(parser)


def _refuse_rows(table: pd.DataFrame, bad: Flags, problem: str) -> None:
    if bad.any():
        raise DataError(f"Line {columns.line_of(table, int(bad.argmax()))} {problem}")


def _counts(table: pd.DataFrame, column: str) -> Floats:
    values = columns.numbers(table, column)
    bad = ~np.isfinite(values) | (values < 0) | (values != np.round(values))
    _refuse_rows(
        table, bad, f"has {values[bad.argmax()]:g} in column {column!r}. Give a whole count, zero or more."
    )
    return values


def _find_columns(table: pd.DataFrame, options: argparse.Namespace, skipped: list[str]) -> dict[str, str]:
    named = {role: getattr(options, role) for role in ("failures", "passes", "trials", "label")}
    found = {role: columns.find_column(table, name) for role, name in named.items() if name is not None}
    if len(set(found.values())) < len(found):
        raise DataError("Two options name the same column. Give each its own.")
    settled = {"failures", "passes"} if {"failures", "passes"} & set(found) else set()
    skipped = [*skipped, *(h for h in table.columns if _PERCENT.search(h) or _NOT_A_COUNT.search(h))]
    for role in [role for role in named if role not in {*found, *settled}]:
        free = table.drop(columns=[*found.values(), *skipped])
        if (guess := columns.guess_column(free, _HEADERS[role])) is not None:
            found[role] = guess
    return found


def _failures_and_trials(table: pd.DataFrame, found: dict[str, str]) -> tuple[Floats, Floats]:
    counts = {role: _counts(table, found[role]) for role in ("failures", "passes", "trials") if role in found}
    if len(counts) < 2:
        raise DataError(
            f"Two of failures, passes and trials are needed, but the columns are {list(table.columns)}. "
            "Name them with --failures or --passes, and --trials."
        )
    trials = counts["trials"] if "trials" in counts else counts["failures"] + counts["passes"]
    for role in ("failures", "passes"):
        _refuse_rows(
            table, counts.get(role, trials) > trials, f"has more {role} than trials. Are they swapped?"
        )
    failures = counts["failures"] if "failures" in counts else trials - counts["passes"]
    uneven = failures + counts.get("passes", trials - failures) != trials
    _refuse_rows(table, uneven, "has failures and passes that do not add up to its trials. Correct it.")
    _refuse_rows(table, trials == 0, "has no trials. Delete it.")
    return failures, trials


def _given_prediction(options: argparse.Namespace) -> float | str | None:
    """A probability, the name of a column, or None."""
    if options.stress is None and options.strength is None:
        try:
            return None if options.predicted is None else float(options.predicted)
        except ValueError:
            return str(options.predicted)
    if options.stress is None or options.strength is None or options.predicted is not None:
        raise DataError("Give either --predicted, or both --stress and --strength.")
    return stress_strength_pof(stress=Normal(*options.stress), strength=Normal(*options.strength))


def _prediction_column(table: pd.DataFrame, given: float | str | None) -> str | None:
    if isinstance(given, str):
        try:
            return columns.find_column(table, given)
        except DataError as error:
            raise DataError(f"--predicted takes a fraction, such as 0.04, or a column. {error}") from None
    column = columns.guess_column(table, _HEADERS["predicted"])
    if given is None and column is None:
        raise DataError("There is no prediction to test. Give --predicted, or --stress and --strength.")
    if given is not None and column is not None:
        warn(f"The prediction on the command line is tested; column {column!r} is not used.")
    return column


def _labels(table: pd.DataFrame, column: str | None) -> list[str] | None:
    labels = None if column is None else columns.text(table, column, allow_missing=True)
    if labels is not None and (len(set(labels)) < len(labels) or not all(labels)):
        return [f"{label} (line {columns.line_of(table, row)})".strip() for row, label in enumerate(labels)]
    return labels


def _model(options: argparse.Namespace, prior: Beta | None) -> tuple[PassFailValidation, str]:
    table, given = read_table_as_asked(options.file, options), _given_prediction(options)
    column = _prediction_column(table, given)
    found = _find_columns(table, options, [] if column is None else [column])
    failures, trials = _failures_and_trials(table, found)
    predicted: Any = given
    if column is not None and not isinstance(given, float):
        if _PERCENT.search(column):
            raise DataError(
                f"Column {column!r} does not seem to hold fractions. Give 0.04 for 4%, and rename it."
            )
        predicted, found["predicted"] = columns.numbers(table, column), column
        _refuse_rows(
            table, (predicted < 0) | (predicted > 1), "has a prediction outside 0 to 1. Give a fraction."
        )
    labels = _labels(table, found.get("label"))
    read = ", ".join(f"{role} from {name!r}" for role, name in found.items())
    return PassFailValidation(predicted, failures, trials, prior=prior, labels=labels), f"Read {read}."


def _plan(options: argparse.Namespace, costs: Costs, prior: Beta | None) -> Outcome:
    predicted = _given_prediction(options)
    if options.cost_per_trial is None or not isinstance(predicted, float):
        raise DataError(
            "Give a FILE of tests; or, to plan them, a --predicted probability and --cost-per-trial."
        )
    if options.rule != RULES[0]:
        raise DataError("A plan always minimises the Bayes risk. Leave --rule out.")
    plan = plan_trials(
        predicted,
        costs,
        cost_per_trial=options.cost_per_trial,
        prior=prior,
        prior_odds=options.prior_odds,
        max_trials=options.max_trials,
    )
    best = plan.table.loc[[plan.trials]].to_dict("records")[0]
    return Outcome(None, plan._blocks(), {"predicted": predicted, "trials": plan.trials, **best}, plan.plot)


def run(options: argparse.Namespace) -> Outcome:
    costs = Costs(**{name: getattr(options, name) for name in _COSTS})
    prior = None if options.prior is None else Beta(*options.prior)
    arrays.number(options.prior_odds, "--prior-odds", above=0)
    if options.file is None:
        return _plan(options, costs, prior)
    if options.cost_per_trial is not None or options.max_trials is not None:
        raise DataError(
            "--cost-per-trial and --max-trials plan tests that are not yet run. Leave out FILE, or them."
        )
    model, read = _model(options, prior)
    fit = fit_as_asked(model, options)
    decision = fit.decide(costs, prior_odds=options.prior_odds, rule=options.rule)
    experiments, expected = model._data_table().join(decision.table), decision.expected_costs
    answer: list[Block] = [
        experiments if isinstance(each, pd.DataFrame) else each for each in decision._blocks()
    ]
    answer.append(
        f"Given all the tests, the expected cost is {format_number(expected['accept'])} if the model is "
        f"accepted and {format_number(expected['reject'])} if it is rejected."
    )
    results = {
        "accepted": decision.pooled_accepted,
        "pooled_bayes_factor": fit.pooled_bayes_factor,
        "log_pooled_bayes_factor": fit.log_pooled_bayes_factor,
        "pooled_confidence": decision.pooled_confidence,
        "threshold": decision.threshold,
        "risk": decision.risk,
        "expected_costs": expected,
        "experiments": experiments.reset_index(),
    }
    blocks = [*answer, " ".join([*model._describe()[1:], read]), fit.summary()]
    return Outcome(fit, blocks, results, partial(fit.plot, threshold=decision.threshold), answer)
