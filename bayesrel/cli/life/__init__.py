"""``bayesrel life``: B-lives and forecasts, for one population, failure modes or an accelerated test."""

import argparse
from typing import Any

from bayesrel.cli import table_options
from bayesrel.cli.outcome import Outcome
from bayesrel.cli.sample_file import add_sample_arguments
from bayesrel.core import arrays
from bayesrel.core.errors import DataError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_sample_arguments(parser, peaks=False)
    several: dict[str, Any] = {"nargs": "+", "action": "extend"}
    numbers: dict[str, Any] = several | {"type": float}
    asked = parser.add_argument_group("questions (default: the B10, B1 and B50 lives, and the mean life)")
    asked.add_argument(
        "--quantile", metavar="P", help="the age by which a fraction P fails; 0.1 is the B10 life", **numbers
    )
    asked.add_argument("--life", metavar="AGE", help="the probability of failure by this age", **numbers)
    asked.add_argument("--exceedance", metavar="AGE", help="the reliability at this age", **numbers)
    asked.add_argument("--hazard", metavar="AGE", help="the failure rate at this age", **numbers)
    asked.add_argument(
        "--forecast",
        metavar="HORIZON",
        help="failures among the units still running, as each ages by this",
        **numbers,
    )
    asked.add_argument("--prob", type=float, default=0.95, help="mass of the intervals (default: 0.95)")
    model = parser.add_argument_group("model")
    model.add_argument(
        "--families",
        metavar="NAME",
        help="such as weibull or lognormal (default: the set called lives; with --mode, weibull; with "
        "--model, the best of weibull, lognormal and loglogistic)",
        **several,
    )
    model.add_argument(
        "--prior",
        action="append",
        default=[],
        help='haar (default) or jeffreys; or "shape=fixed(2)" for Weibayes, "B10=loguniform(100,5000)", '
        '"FAMILY.shape=...", "MODE.shape=..." or "TERM=normal(0.7,0.1)"; may be repeated',
    )
    model.add_argument(
        "--mode", nargs="?", const="", metavar="COLUMN", help="fit each failure mode in this column"
    )
    test = parser.add_argument_group("accelerated tests")
    test.add_argument(
        "--model", metavar="FORMULA", help='of the log life, such as "arrhenius(celsius) + log(volts)"'
    )
    test.add_argument("--scale", metavar="FORMULA", help="of the log scatter (default: constant)")
    test.add_argument(
        "--at", metavar="COLUMN=VALUE", help="the conditions of use (default: the mildest tested)", **several
    )


def run(options: argparse.Namespace) -> Outcome:
    arrays.probability(options.prob, "--prob")
    if options.model is None and (options.at or options.scale):
        raise DataError(
            '--at and --scale need a --model, such as "arrhenius(celsius)". For the probability of '
            "failure by an age, use --life."
        )
    if options.model is not None and options.mode is not None:
        raise DataError(
            "Each mode is accelerated in its own way, so give --model one mode at a time: in the place of "
            "--mode, pass --failed COLUMN=MODE."
        )
    reading = table_options.reading_as_asked(options.file, options)
    if options.model is not None:
        from bayesrel.cli.life.accelerated import answer
    elif options.mode is not None:
        from bayesrel.cli.life.modes import answer
    else:
        from bayesrel.cli.life.population import answer
    return answer(reading, options)
