"""`bayesrel demo`: the ASTM E739 strain-life tests, plotted and verified."""

import argparse
from pathlib import Path

from bayesrel.cli import fatigue
from bayesrel.cli.outcome import Outcome
from bayesrel.datasets.regression import astm_e739
from bayesrel.fatigue.curve import FatigueCurve
from bayesrel.priors.regression import Power


def add_arguments(parser: argparse.ArgumentParser) -> None:
    fatigue.add_question_arguments(parser)
    parser.epilog = "The demo always verifies, and writes bayesrel-demo.png unless --plot names another file."
    parser.set_defaults(verify=True, plot=Path("bayesrel-demo.png"), at=[0.001, 0.003, 0.01])


def run(options: argparse.Namespace) -> Outcome:
    tests = astm_e739()
    return fatigue.answer(
        FatigueCurve(tests["strain"], tests["cycles"], None, options.scatter, Power(options.q)), options
    )
