"""Simulation-based calibration of the draws that quadrature gives, on censored samples."""

from typing import Any

import numpy as np
import pandas as pd

from bayesrel.distributions import Distribution, Sample
from bayesrel.priors.parameter import Uniform
from bayesrel.studies.harness.command import run_study
from bayesrel.studies.harness.coverage import rank_of, uniformity
from bayesrel.studies.harness.runner import replicate

_RANGES: dict[str, dict[str, tuple[float, float]]] = {
    "weibull": {"shape": (0.7, 4), "scale": (5, 20)},
    "gamma": {"shape": (0.7, 4), "scale": (2, 8)},
    "lognormal": {"mu": (1.5, 3), "sigma": (0.2, 1.2)},
    "gev": {"location": (8, 14), "scale": (1, 3), "shape": (-0.3, 0.3)},
}
_UNITS, _STOP = 10, 15.0


def _simulate(family: str, truth: dict[str, float], rng: np.random.Generator) -> Sample:
    """Ten units, watched until a fixed age."""
    if family == "weibull":
        lives = truth["scale"] * rng.weibull(truth["shape"], _UNITS)
    elif family == "gamma":
        lives = rng.gamma(truth["shape"], truth["scale"], _UNITS)
    elif family == "lognormal":
        lives = rng.lognormal(truth["mu"], truth["sigma"], _UNITS)
    else:
        lives = (
            truth["location"]
            + truth["scale"] * np.expm1(truth["shape"] * rng.gumbel(size=_UNITS)) / truth["shape"]
        )
    return Sample(np.minimum(lives, _STOP), lives > _STOP)


def _task(rng: np.random.Generator) -> list[dict[str, Any]]:
    rows = []
    for family, ranges in _RANGES.items():
        truth = {name: rng.uniform(*ends) for name, ends in ranges.items()}
        prior = {name: Uniform(*ends) for name, ends in ranges.items()}
        model = Distribution(family, _simulate(family, truth, rng), prior=prior)
        draws = model.fit(seed=int(rng.integers(2**31)), chains=1, draws=500)._draws
        rows += [
            {"family": family, "parameter": name, "rank": rank_of(value, draws.pooled(name), rng)}
            for name, value in truth.items()
        ]
    return rows


def study(count: int, **options: Any) -> pd.DataFrame:
    """Tests that the truth's rank among the draws is uniform."""
    rows = replicate(_task, count, **options)
    return uniformity(rows, ["family", "parameter"])


if __name__ == "__main__":
    run_study(
        study, description="Simulation-based calibration of the distributions' draws.", default_count=200
    )
