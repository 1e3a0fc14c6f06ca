"""Coverage of the pass/fail credible interval at small samples, beside the maximum-likelihood interval."""

import itertools
import math
import warnings
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayesrel.core.errors import BayesrelWarning
from bayesrel.studies.harness.command import run_study
from bayesrel.studies.harness.runner import replicate
from bayesrel.validation import PassFailValidation

_TRUTHS = (0.01, 0.04, 0.2, 0.5)


@cache
def _intervals(failures: int, trials: int, prob: float) -> dict[str, tuple[float, float]]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", BayesrelWarning)
        row = PassFailValidation(0.5, failures, trials).fit().summary(prob).iloc[0]
    share = failures / trials
    half = special.ndtri((1 + prob) / 2) * math.sqrt(share * (1 - share) / trials)
    return {"credible": (row["lower"], row["upper"]), "ML": (share - half, share + half)}


def _one_sample(rng: np.random.Generator) -> list[dict[str, Any]]:
    rows = []
    for (name, truth), n in itertools.product(
        [*((str(p), p) for p in _TRUTHS), ("uniform", rng.random())], (5, 10, 30)
    ):
        failures = int(rng.binomial(n, truth))
        hits = {
            f"{method} {prob:.0%}": bool(lower <= truth <= upper)
            for prob in (0.9, 0.95)
            for method, (lower, upper) in _intervals(failures, n, prob).items()
        }
        rows.append({"true probability": name, "n": n, **hits})
    return rows


def study(count: int, **options: Any) -> pd.DataFrame:
    """The share of intervals that hold the true failure probability."""
    rows = replicate(_one_sample, count, **options).drop(columns="replication")
    return rows.groupby(["true probability", "n"], sort=False).mean()


if __name__ == "__main__":
    run_study(
        study, description="Coverage of the failure probability in pass/fail tests.", default_count=10_000
    )
