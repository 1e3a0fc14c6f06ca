"""How often each test of a network accepts it, and how often `check` doubts the test.

The network is g = r - s with r Normal(50, 5) and s Normal(35, 7), and g is read with an error of 1. The units
come from it, or from one with a bias or more scatter. The point test's factors have a closed form here.

python -m bayesrel.studies.validation_population
"""

import math
import warnings
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.core.errors import BayesrelWarning
from bayesrel.priors.normal import Normal
from bayesrel.studies.harness.command import run_study
from bayesrel.studies.harness.runner import replicate
from bayesrel.validation import PassFailValidation, PopulationValidation

_SD = math.sqrt(74)
_TRUTHS = {"right": (0, 1), "biased by 1 sd": (1, 1), "biased by 2 sd": (2, 1), "twice as scattered": (0, 2)}


def _units(rng: np.random.Generator) -> list[dict[str, Any]]:
    rows, inputs = [], {"r": Normal(50, 5), "s": Normal(35, 7)}
    for name, (bias, scatter) in _TRUTHS.items():
        for units in (1, 5, 20):
            misses = rng.normal(bias * _SD, math.hypot(scatter * _SD, 1), units)
            options: dict[str, Any] = {
                "measurements": {"g": 15 + misses},
                "errors": {"g": 1},
                "simulations": 20_000,
            }
            fit = PopulationValidation(lambda r, s: r - s, inputs, **options).fit()
            point = np.sum(misses**2 * (1 / 75 - 1) + math.log(75)) / 2
            doubted = fit.check().verdict == "doubtful" if name == "right" else math.nan
            accepted = {"population test": fit.log_bayes_factor > 0, "point test": point > 0}
            rows.append({"truth": name, "n": units, **accepted, "doubtful": float(doubted)})
    return rows


def _trials(rng: np.random.Generator) -> list[dict[str, Any]]:
    rows = []
    for name, rates in {
        "right": [0.04] * 4,
        "twice the rate": [0.08] * 4,
        "one bad batch": [0.04, 0.04, 0.04, 0.16],
    }.items():
        for trials in (25, 100):
            fit = PassFailValidation(0.04, rng.binomial(trials, rates), trials).fit()
            found = {
                "pass/fail test": float(fit.log_pooled_bayes_factor > 0),
                "doubtful": float(fit.check().verdict == "doubtful"),
            }
            rows.append({"truth": f"pass/fail: {name}", "n": 4 * trials, **found})
    return rows


def _replication(rng: np.random.Generator) -> list[dict[str, Any]]:
    with warnings.catch_warnings(action="ignore", category=BayesrelWarning):
        return _units(rng) + _trials(rng)


def study(count: int, **options: Any) -> pd.DataFrame:
    """The shares accepted at a threshold of 1, and doubted. The options are those of `replicate`."""
    rows = replicate(_replication, count, **options).drop(columns="replication").set_index(["truth", "n"])
    return rows.astype(float).groupby(["truth", "n"], sort=False).mean()


if __name__ == "__main__":
    run_study(study, description="Acceptance of right and wrong networks.", default_count=200)
