"""The coverage of averages over the default families, and over the sets for maxima and for lives."""

import math
import warnings
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.core.errors import BayesrelWarning
from bayesrel.distributions import DistributionAverage, Sample
from bayesrel.studies.harness.command import run_study
from bayesrel.studies.harness.coverage import coverage
from bayesrel.studies.harness.runner import replicate

_SIZE = 30
_REDUCED = -math.log(-math.log(0.99))


def _task(rng: np.random.Generator) -> list[dict[str, Any]]:
    gumbel, lives = rng.gumbel(size=_SIZE), np.sort(rng.lognormal(0, 0.8, _SIZE))
    stop = lives[_SIZE // 3 - 1]
    cases = {
        "Gumbel, 100-year level": ("maxima", Sample(100 + 20 * gumbel), 0.99, 100 + 20 * _REDUCED),
        "GEV of shape 0.2, 100-year level": (
            "maxima",
            Sample(100 * np.exp(0.2 * gumbel)),
            0.99,
            100 * math.exp(0.2 * _REDUCED),
        ),
        "lognormal, 10 failures, B1": (
            "lives",
            Sample(np.minimum(lives, stop), lives > stop),
            0.01,
            math.exp(-0.8 * 2.326348),
        ),
    }
    rows = []
    with warnings.catch_warnings(action="ignore", category=BayesrelWarning):
        for case, (families, sample, level, truth) in cases.items():
            models = {
                "default": DistributionAverage(sample, prior="jeffreys"),
                f"{families}, right-Haar": DistributionAverage(sample, families, prior="haar"),
            }
            for method, model in models.items():
                lower, _, upper = model.fit().quantile_interval(level).iloc[0]
                rows.append({"case": case, "method": method, "hit": bool(lower <= truth <= upper)})
    return rows


def study(count: int, **options: Any) -> pd.DataFrame:
    """The share of 95% intervals that hold the true value, from 30 values."""
    return coverage(replicate(_task, count, **options), ["case", "method"]).round(3)


if __name__ == "__main__":
    run_study(study, description="Coverage of the sets of families.", default_count=500)
