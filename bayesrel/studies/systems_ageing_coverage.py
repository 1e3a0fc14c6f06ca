"""Real coverage of forecasts of an ageing component, beside the maximum-likelihood interval.

It is tested n times at each of the ages 0, 100 and 200, and its reliability at 250 is forecast. The elicited
priors expect 0.9 at 200 and 0.5 at 300, which is right for one truth and 100 too late for the other.
"""

import functools
import math
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayesrel.core.arrays import Floats
from bayesrel.priors.ageing import VagueNormal
from bayesrel.priors.fixed_reliability import FixedReliability
from bayesrel.priors.fixed_time import FixedTime
from bayesrel.priors.robust_mixture import RobustMixture
from bayesrel.studies.harness.command import run_study
from bayesrel.studies.harness.coverage import PROBS, SIZES, coverage_by_level
from bayesrel.studies.harness.runner import replicate
from bayesrel.systems import AgeingSystem, Structure

_COMPONENT = Structure.series("a")
_AGES, _FORECAST = np.array([0.0, 100.0, 200.0]), 250.0
_HALF_LIVES = {"as the prior expects": 300.0, "100 earlier": 200.0}
_SLOPE = -math.log(9) / 100
_FIXED_TIME = FixedTime((200, 300), (0.9, 0.5), overlap=0.05)
_FIXED_RELIABILITY = FixedReliability((0.9, 0.5), (200, 300), overlap=0.05)
_PRIORS: dict[str, Any] = {
    "vague normal": VagueNormal(),
    "weak": "weak",
    "fixed time": _FIXED_TIME,
    "fixed time, robust mixture": RobustMixture(_FIXED_TIME),
    "fixed reliability": _FIXED_RELIABILITY,
    "fixed reliability, robust mixture": RobustMixture(_FIXED_RELIABILITY),
}


def _wald(passes: Floats, n: int, prob: float) -> tuple[float, float]:
    """On the log-odds scale. With separated data there is no estimate, which counts as a miss."""
    worked, failed = _AGES[passes > 0], _AGES[passes < n]
    if not (len(worked) and len(failed) and worked.max() > failed.min() and failed.max() > worked.min()):
        return math.nan, math.nan
    design, line = np.column_stack([np.ones(3), (_AGES - _FORECAST) / 100]), np.zeros(2)
    for _ in range(30):
        chance = special.expit(design @ line)
        covariance = np.linalg.inv(design.T * (n * chance * (1 - chance)) @ design)
        line += covariance @ design.T @ (passes - n * chance)
    half = special.ndtri((1 + prob) / 2) * math.sqrt(covariance[0, 0])
    return special.expit(line[0] - half), special.expit(line[0] + half)


@functools.cache
def _intervals(method: str, n: int, passes: tuple[int, ...]) -> dict[float, tuple[float, float]]:
    """Few outcomes are likely, so each is fitted once."""
    tests = pd.DataFrame({"unit": "a", "age": _AGES, "passes": passes, "trials": n})
    fit = AgeingSystem(_COMPONENT, tests, _PRIORS[method]).fit()
    rows = {prob: fit.reliability(_FORECAST, "a", prob).iloc[0] for prob in PROBS}
    return {prob: (row["lower"], row["upper"]) for prob, row in rows.items()}


def _task(rng: np.random.Generator) -> list[dict[str, Any]]:
    rows = []
    for name, half_life in _HALF_LIVES.items():
        truth = special.expit(_SLOPE * (_FORECAST - half_life))
        for n in SIZES:
            passes = rng.binomial(n, special.expit(_SLOPE * (_AGES - half_life)))
            intervals = {("maximum likelihood (Wald)", p): _wald(passes.astype(float), n, p) for p in PROBS}
            for method in _PRIORS:
                for prob, limits in _intervals(method, n, tuple(passes.tolist())).items():
                    intervals[method, prob] = limits
            rows += [
                {"truth": name, "method": method, "n": n, "prob": prob, "hit": bool(lower <= truth <= upper)}
                for (method, prob), (lower, upper) in intervals.items()
            ]
    return rows


def study(count: int, **options: Any) -> pd.DataFrame:
    """The share of intervals that hold the true reliability at age 250."""
    return coverage_by_level(replicate(_task, count, **options), ["truth", "method"])


if __name__ == "__main__":
    run_study(study, description="Coverage of an ageing component's forecast.", default_count=500)
