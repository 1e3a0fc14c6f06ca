"""Real coverage of forecasts of an ageing component, beside the maximum-likelihood interval.

It is tested n times at each of the ages 0, 100 and 200, and its reliability at 250 is forecast. The elicited
priors expect 0.9 at 200 and 0.5 at 300, which is right for one truth and 100 too late for the other.
"""

import math
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayesrel.core.arrays import Floats
from bayesrel.priors.ageing import VagueNormal
from bayesrel.priors.fixed_reliability import FixedReliability
from bayesrel.priors.fixed_time import FixedTime
from bayesrel.studies.harness.command import run_study
from bayesrel.studies.harness.coverage import PROBS, SIZES, coverage_by_level
from bayesrel.studies.harness.runner import replicate
from bayesrel.systems import AgeingSystem, Structure

_COMPONENT = Structure.series("a")
_AGES, _FORECAST = np.array([0.0, 100.0, 200.0]), 250.0
_HALF_LIVES = {"as the prior expects": 300.0, "100 earlier": 200.0}
_SLOPE = -math.log(9) / 100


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


def _task(rng: np.random.Generator) -> list[dict[str, Any]]:
    priors = {
        "vague normal": VagueNormal(),
        "fixed time": FixedTime((200, 300), (0.9, 0.5), overlap=0.05),
        "fixed reliability": FixedReliability((0.9, 0.5), (200, 300), overlap=0.05),
    }
    rows = []
    for name, half_life in _HALF_LIVES.items():
        truth = special.expit(_SLOPE * (_FORECAST - half_life))
        for n in SIZES:
            passes = rng.binomial(n, special.expit(_SLOPE * (_AGES - half_life)))
            tests = pd.DataFrame({"unit": "a", "age": _AGES, "passes": passes, "trials": n})
            intervals = {("maximum likelihood (Wald)", p): _wald(passes.astype(float), n, p) for p in PROBS}
            for method, prior in priors.items():
                fit = AgeingSystem(_COMPONENT, tests, prior).fit(seed=int(rng.integers(2**31)), draws=1000)
                for prob in PROBS:
                    row = fit.reliability(_FORECAST, "a", prob).iloc[0]
                    intervals[method, prob] = row["lower"], row["upper"]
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
