"""``bayesrel validate``: accept or reject a predicted failure probability."""

import argparse
import re
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from bayesrel.cli.outcome import Outcome, check_as_asked, fit_as_asked
from bayesrel.cli.table_options import add_table_options, named_columns, reading_as_asked
from bayesrel.core import arrays
from bayesrel.core.arrays import Flags, Floats
from bayesrel.core.display import Block
from bayesrel.core.errors import DataError
from bayesrel.core.prose import rounded
from bayesrel.priors import Beta, Normal
from bayesrel.tables import tallies
from bayesrel.tables.reading import Reading
from bayesrel.tables.roles import Role
from bayesrel.validation import Costs, PassFailValidation, plan_trials, stress_strength_pof
from bayesrel.validation.decisions.costs import RULES

FAILURES = replace(tallies.FAILURES, headers=(*tallies.FAILURES.headers, "k"))
TRIALS = replace(tallies.TRIALS, headers=("trials", "tests", "tested", "demands", "sample size", "n"))
LABEL = Role(
    "label",
    "the experiment's name",
    ("experiment", "label", "name", "set", "batch", "lot"),
    "text",
    blank="keep",
)
PREDICTED = Role("predicted", "the predicted failure probability", ("predicted", "prediction"))
ROLES = (FAILURES, tallies.PASSES, TRIALS, LABEL, tallies.COUNT)
_PERCENT = re.compile(r"%|per ?cent|pct|ppm", re.IGNORECASE)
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
    add_table_options(parser, ROLES)


def _failures_and_trials(reading: Reading, options: argparse.Namespace) -> tuple[Floats, Floats]:
    found = [role for role in ROLES if role is not LABEL and reading.column(role) is not None]
    if len(found) < 2 and not (found and tallies.RESULT.matches(reading.table, reading.free, whole=False)):
        raise DataError(
            "Two of failures, passes and trials are needed, but the columns are "
            f"{list(reading.table.columns)}. Name them with --failures or --passes, and --trials."
        )
    counts = tallies.read_tallies(reading, count_was_named=options.count_column is not None)
    trials = counts["trials"] if "trials" in counts else counts["failures"] + counts["passes"]
    for role in ("failures", "passes"):
        _refuse_rows(
            reading, counts.get(role, trials) > trials, f"has more {role} than trials. Are they swapped?"
        )
    failures = counts["failures"] if "failures" in counts else trials - counts["passes"]
    uneven = failures + counts.get("passes", trials - failures) != trials
    _refuse_rows(reading, uneven, "has failures and passes that do not add up to its trials. Correct it.")
    _refuse_rows(reading, trials == 0, "has no trials. Delete it.")
    return failures, trials


def _refuse_rows(reading: Reading, bad: Flags, problem: str) -> None:
    if bad.any():
        raise DataError(f"Line {reading.line(int(bad.argmax()))} {problem}")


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


def _find_prediction(reading: Reading, given: float | str | None) -> None:
    try:
        reading.find([PREDICTED], {PREDICTED.name: given if isinstance(given, str) else None})
    except DataError as error:
        raise DataError(f"--predicted takes a fraction, such as 0.04, or a column. {error}") from None
    column = reading.column(PREDICTED)
    if given is None and column is None:
        raise DataError("There is no prediction to test. Give --predicted, or --stress and --strength.")
    if isinstance(given, float) and column is not None:
        reading.notice(f"The prediction on the command line is tested; column {column!r} is not used.")
        reading.release(column)
        reading.ignored.append(column)
    elif column is not None and _PERCENT.search(column):
        raise DataError(
            f"Column {column!r} does not seem to hold fractions. Give 0.04 for 4%, and rename it."
        )


def _labels(reading: Reading) -> list[str] | None:
    labels: list[str] | None = reading.values(LABEL)
    if labels is not None and (len(set(labels)) < len(labels) or not all(labels)):
        return [f"{label} (line {line})".strip() for line, label in zip(reading.lines, labels, strict=True)]
    return labels


def _model(options: argparse.Namespace, prior: Beta | None) -> PassFailValidation:
    reading, given = reading_as_asked(options.file, options), _given_prediction(options)
    _find_prediction(reading, given)
    named = named_columns(options, ROLES)
    # Naming one outcome's column overrules a header that would pass for the other's.
    overruled = [role for role in (FAILURES, tallies.PASSES) if named[role.name] is None]
    reading.find([role for role in ROLES if len(overruled) != 1 or role not in overruled], named)
    failures, trials = _failures_and_trials(reading, options)
    predicted: Any = given
    if reading.column(PREDICTED) is not None:
        predicted = reading.values(PREDICTED)
        _refuse_rows(
            reading, (predicted < 0) | (predicted > 1), "has a prediction outside 0 to 1. Give a fraction."
        )
    reading.finish()
    return PassFailValidation(predicted, failures, trials, prior=prior, labels=_labels(reading))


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
    model = _model(options, prior)
    fit = fit_as_asked(model, options)
    decision = fit.decide(costs, prior_odds=options.prior_odds, rule=options.rule)
    experiments, expected = model._data_table().join(decision.table), decision.expected_costs
    answer: list[Block] = [
        experiments if isinstance(each, pd.DataFrame) else each for each in decision._blocks()
    ]
    answer.append(
        f"Given all the tests, the expected cost is {rounded(expected['accept'])} if the model is "
        f"accepted and {rounded(expected['reject'])} if it is rejected."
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
    blocks = [*answer, " ".join(model._describe()[1:]), fit.summary()]
    checks = check_as_asked(fit, options, threshold=decision.threshold)
    return Outcome(fit, blocks, results, partial(fit.plot, threshold=decision.threshold), answer, checks)
