"""`bayesrel fatigue`: a stress-life or strain-life curve from a file."""

import argparse
from functools import partial
from pathlib import Path

import numpy as np

from bayesrel.cli import table_options
from bayesrel.cli.outcome import Outcome, fit_as_asked
from bayesrel.core import arrays
from bayesrel.core.display import format_number
from bayesrel.core.errors import warn
from bayesrel.fatigue.curve import SCATTERS, FatigueCurve
from bayesrel.fatigue.reading import ROLES, read_tests
from bayesrel.priors.regression import Power


def add_question_arguments(parser: argparse.ArgumentParser) -> None:
    """The options that the demo shares."""
    group = parser.add_argument_group("model and question")
    group.add_argument("--scatter", choices=list(SCATTERS), default="lognormal", help="(default: lognormal)")
    group.add_argument("--q", type=float, default=2.0, help="exponent of the prior 1/sigma^q (default: 2)")
    group.add_argument(
        "--at", type=float, nargs="+", metavar="LOAD", help="loads to give lives at (default: those tested)"
    )
    group.add_argument(
        "--pof",
        type=float,
        nargs="+",
        default=[1e-5],
        metavar="P",
        help="probabilities of failure to give the predictive life at (default: 1e-5)",
    )
    group.add_argument(
        "--life", type=float, metavar="N", help="also give the probability of failure by N cycles"
    )
    group.add_argument(
        "--reliability", type=float, default=0.9, metavar="R", help="of the design bound (default: 0.9)"
    )
    group.add_argument(
        "--confidence", type=float, default=0.9, metavar="C", help="of the design bound (default: 0.9)"
    )


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="a table with one row per specimen")
    table_options.add_table_options(parser, ROLES)
    table_options.add_status_options(parser, censor_above=True)
    add_question_arguments(parser)


def answer(model: FatigueCurve, options: argparse.Namespace) -> Outcome:
    """Fit a curve and answer the question of the options."""
    fit = fit_as_asked(model, options)
    loads = fit._typical_loads() if options.at is None else arrays.positive(options.at, "--at")
    lowest, highest = model.load.min(), model.load.max()
    if options.at is not None and (outside := loads[(loads < lowest) | (loads > highest)]).size:
        warn(
            f"{model.load_name} {outside[0]:g} is outside the tested range, {lowest:g} to {highest:g}. "
            "Its lives assume that the straight line goes on."
        )
    table = fit._life_table(loads, options.pof, options.reliability, options.confidence)
    lives = [
        {"load": load, "median": median, "bound": bound, "life": dict(zip(options.pof, at_pof, strict=True))}
        for load, (median, *at_pof, bound) in zip(loads, table.to_numpy(), strict=True)
    ]
    if options.life is not None:
        chances = np.asarray(fit.pof(loads, options.life))
        table[f"pof by {format_number(options.life)}"] = chances
        lives = [row | {"pof": chance} for row, chance in zip(lives, chances, strict=True)]
    words = fit._explain(loads[0], options.pof[0], options.reliability, options.confidence)
    results = {
        "scatter": model.scatter,
        "q": options.q,
        "failures": model.count[~model.runout].sum(),
        "runouts": model.count[model.runout].sum(),
        "reliability": options.reliability,
        "confidence": options.confidence,
        "lives": lives,
    }
    heading = f"Posterior ({fit.method}), with 95% credible intervals:"
    blocks = [*model._describe(), heading, fit.summary(), words, table]
    return Outcome(fit, blocks, results, partial(fit.plot, pof=options.pof[0]), [words, table])


def run(options: argparse.Namespace) -> Outcome:
    reading, named = (
        table_options.reading_as_asked(options.file, options),
        table_options.named_columns(options, ROLES),
    )
    tests = read_tests(reading, named, options.failed, options.censored, options.censor_above)
    return answer(FatigueCurve(**tests._asdict(), scatter=options.scatter, prior=Power(options.q)), options)
