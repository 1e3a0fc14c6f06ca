"""Real coverage of intervals for the reliability of a series, beside the maximum-likelihood interval.

Three components and the whole are each tested n times.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayesrel.core.arrays import Floats
from bayesrel.priors.beta import Beta
from bayesrel.priors.negative_log_gamma import NegativeLogGamma
from bayesrel.studies.harness.command import run_study
from bayesrel.studies.harness.coverage import PROBS, SIZES, coverage_by_level
from bayesrel.studies.harness.runner import replicate
from bayesrel.systems import Structure, SystemReliability

_SERIES = Structure.series("a", "b", "c")
_TRUTH = np.array([0.95, 0.9, 0.98])
_PRIORS: dict[str, Any] = {
    "uniform components": None,
    "Beta(0.5, 0.5) components": Beta(0.5, 0.5),
    "uniform system, shared out": {"system": NegativeLogGamma(1, 1)},
    "balanced": "balanced",
}


def _wald(passes: Floats, n: int, prob: float) -> tuple[float, float]:
    """The joint maximum by expectation-maximisation, and the delta method with the expected information."""
    estimate = np.full(3, 0.5)
    for _ in range(300):
        whole = estimate.prod()
        worked_anyway = (n - passes[3]) * (estimate - whole) / (1 - whole) if passes[3] < n else 0
        estimate = (passes[:3] + passes[3] + worked_anyway) / (2 * n)
    whole = estimate.prod()
    if whole in (0, 1):
        return whole, whole
    variance = 1 / (n / (whole**2 * np.sum((1 - estimate) / estimate)) + n / (whole * (1 - whole)))
    half = special.ndtri((1 + prob) / 2) * np.sqrt(variance)
    return whole - half, whole + half


def _task(rng: np.random.Generator) -> list[dict[str, Any]]:
    rows, truth = [], _TRUTH.prod()
    for n in SIZES:
        passes = rng.binomial(n, [*_TRUTH, truth])
        tests = pd.DataFrame({"unit": _SERIES.units, "passes": passes, "trials": n})
        intervals = {
            ("maximum likelihood (Wald)", prob): _wald(passes.astype(float), n, prob) for prob in PROBS
        }
        for name, priors in _PRIORS.items():
            fit = SystemReliability(_SERIES, tests, priors).fit(seed=int(rng.integers(2**31)), draws=1000)
            system = fit.model.structure.units.index("system")
            for prob in PROBS:
                lower, upper = np.quantile(
                    fit._draws.pooled("reliability")[:, system], [0.5 - prob / 2, 0.5 + prob / 2]
                )
                intervals[name, prob] = lower, upper
        rows += [
            {"method": name, "n": n, "prob": prob, "hit": bool(lower <= truth <= upper)}
            for (name, prob), (lower, upper) in intervals.items()
        ]
    return rows


def study(count: int, **options: Any) -> pd.DataFrame:
    """The share of intervals that hold the true system reliability, 0.838."""
    return coverage_by_level(replicate(_task, count, **options), ["method"])


if __name__ == "__main__":
    run_study(study, description="Coverage of a series system's reliability.", default_count=1000)
