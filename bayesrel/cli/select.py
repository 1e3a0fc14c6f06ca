"""``bayesrel select``: which predictors matter for a pass/fail outcome."""

import argparse
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from bayesrel.cli import select_input, select_outcome, system_input
from bayesrel.cli.outcome import Outcome, check_as_asked, fit_as_asked
from bayesrel.cli.table_options import add_table_options, reading_as_asked
from bayesrel.core.errors import DataError
from bayesrel.priors.normal import Normal
from bayesrel.priors.shrinkage import Laplace, NormalGamma
from bayesrel.selection import SparseLogistic, SparseSystem, plots
from bayesrel.selection.criteria import CRITERIA
from bayesrel.selection.model import Prior
from bayesrel.tables.predictors import Levels, read_predictors
from bayesrel.tables.reading import Reading

_STEPS_PAST_THE_CHOICE = 5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a row per test, a column per predictor")
    data = parser.add_argument_group("columns")
    data.add_argument("--outcome", metavar="COLUMN", help="1/0, true/false, yes/no or pass/fail")
    data.add_argument("--event", metavar="LABEL", help="the outcome whose probability is modelled")
    data.add_argument("--trials", metavar="COLUMN", help="tests per row; the outcome is then a count")
    data.add_argument("--failures", metavar="COLUMN", help="a tally of failures, beside --passes")
    data.add_argument("--passes", metavar="COLUMN", help="a tally of passes, beside --failures")
    data.add_argument("--count", metavar="COLUMN", help="how many times each row occurred, or none")
    several: dict[str, Any] = {"nargs": "+", "action": "extend", "default": [], "metavar": "COLUMN"}
    data.add_argument("--predictors", help="the candidates (default: every other column)", **several)
    data.add_argument("--categories", help="predictors whose numbers are codes of categories", **several)
    system = parser.add_argument_group(
        "systems",
        'Outcomes are in columns named "system" or after a part of it; 1 is a pass, empty is unseen.',
    )
    system.add_argument(
        "--structure",
        type=system_input.file_or_text,
        help="an Open-PSA file; or text like 'series(a, parallel(b, c))', or a file of it",
    )
    system.add_argument("--top", metavar="GATE", help="the top gate, when a fault tree has several")
    model = parser.add_argument_group("prior and choice")
    model.add_argument("--prior", choices=("normal-gamma", "laplace"), default="normal-gamma")
    model.add_argument(
        "--important",
        type=int,
        metavar="N",
        help="predictors expected to matter, per component for a system (default: a fifth, at most 10)",
    )
    level = model.add_mutually_exclusive_group()
    level.add_argument(
        "--expected-rate",
        type=float,
        metavar="P",
        help="the modelled probability that you expected; give it when outcomes are rare",
    )
    level.add_argument(
        "--intercept-prior",
        type=float,
        nargs=2,
        metavar=("MEAN", "SD"),
        help="a normal prior on the log odds at the predictors' means (default: 0 2.24)",
    )
    model.add_argument("--no-standardize", action="store_true", help="put the prior on the file's own units")
    model.add_argument("--criterion", type=str.lower, choices=CRITERIA, default="bic")
    model.add_argument("--approximate", action="store_true", help="score models without refitting them")
    model.add_argument("--max-size", type=int, default=100, metavar="N", help="largest model (default: 100)")
    model.add_argument("--predict", type=Path, metavar="FILE", help="rows to give probabilities for")
    add_table_options(parser)


def _prior(predictors: pd.DataFrame, options: argparse.Namespace) -> Prior | None:
    varying = max(int((predictors.nunique() > 1).sum()), 1)
    if options.prior == "laplace":
        if options.important is not None:
            raise DataError("The Laplace prior has no number of important predictors. Leave out --important.")
        return Laplace.calibrated(varying)
    return None if options.important is None else NormalGamma.calibrated(varying, options.important)


def _shared_options(options: argparse.Namespace) -> dict[str, Any]:
    return {
        "standardize": not options.no_standardize,
        "intercept_prior": options.intercept_prior and Normal(*options.intercept_prior),
        "expected_rate": options.expected_rate,
    }


def _logistic(reading: Reading, options: argparse.Namespace) -> tuple[SparseLogistic, list[str], Levels, str]:
    if options.top is not None:
        raise DataError("--top chooses a gate of a fault tree. Give the tree with --structure.")
    select_outcome.find_outcome(reading, options, select_input.named_predictors(reading, options))
    headers = select_input.find_predictors(reading, options)
    y, trials, name, meaning = select_outcome.read_outcomes(reading, options)
    levels, references = select_input.find_levels(reading, len(y) if trials is None else trials.sum())
    X = read_predictors(reading, headers, levels)
    model = SparseLogistic(
        X, pd.Series(y, name=name), trials=trials, prior=_prior(X, options), **_shared_options(options)
    )
    return model, headers, levels, meaning + references


def _system(reading: Reading, options: argparse.Namespace) -> tuple[SparseSystem, list[str], Levels, str]:
    if options.outcome or options.event or options.trials or options.failures or options.passes:
        raise DataError(
            "--outcome, --event, --trials, --failures and --passes do not apply to a system: its columns "
            "are found by name."
        )
    structure = system_input.read_structure(options.structure, options.top)
    units = select_input.find_system_outcomes(reading, structure)
    select_outcome.find_count(reading, options, select_input.named_predictors(reading, options))
    headers = select_input.find_predictors(reading, options, allow_missing=True)
    outcomes = select_input.repeated(reading, select_input.read_system_outcomes(reading, units))
    levels, references = select_input.find_levels(reading, len(outcomes))
    table = select_input.repeated(reading, read_predictors(reading, headers, levels, allow_missing=True))
    X = select_input.by_component(table, structure)
    priors = {name: prior for name, own in X.items() if (prior := _prior(own, options)) is not None}
    model = SparseSystem(structure, X, outcomes, prior=priors, **_shared_options(options))
    return (
        model,
        headers,
        levels,
        f"Modelled: the probability that each component passes (1 is a pass).{references}",
    )


def run(options: argparse.Namespace) -> Outcome:
    reading = reading_as_asked(options.file, options)
    is_system = options.structure is not None
    model: Any
    model, headers, levels, meaning = _system(reading, options) if is_system else _logistic(reading, options)
    reading.finish()
    new_data: Any = None
    if options.predict is not None:
        new_data = select_input.read_new_rows(options, headers, levels)
        new_data = select_input.by_component(new_data, model.structure) if is_system else new_data

    fit = fit_as_asked(model, options)
    selection = fit.select(options.criterion, refit=not options.approximate, max_size=options.max_size)
    first, *details = fit._answer_for(selection)
    answer = [first, meaning, *details]
    results = {
        "modelled": meaning,
        "n": model._tests,
        "criterion": selection.criterion,
        "selected": selection.selected,
        "coefficients": selection.coefficients,
        "effects": selection._effects_table(),
        "path": selection.table.reset_index(),
    }
    if new_data is not None:
        results["predictions"] = fit.predict(new_data).reset_index(drop=True)
        answer += [
            f"{'System reliability' if is_system else 'Probabilities'} for {options.predict.name}: "
            "the predictive mean, and the 95% credible interval.",
            results["predictions"].set_axis(pd.RangeIndex(1, len(results["predictions"]) + 1, name="row")),
        ]
    steps = plots.readable(selection.table.iloc[: selection.step + _STEPS_PAST_THE_CHOICE + 1])
    description, checks = model._describe(), check_as_asked(fit, options, selection=selection)
    blocks = [description[0], *answer, "The credible-region path:", steps, description[-1]]
    return Outcome(fit, blocks, results, partial(fit._plot, selection), answer, checks)
