"""Whether the importance route's factors are unbiased, and their stated Monte Carlo errors honest."""

import warnings
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.core.errors import BayesrelWarning
from bayesrel.studies.harness.command import run_study
from bayesrel.studies.harness.runner import replicate
from bayesrel.studies.validation_cases import CASES, Case


@cache
def _case(name: str) -> Case:
    return CASES[name]()


def _one_seed(rng: np.random.Generator) -> list[dict[str, Any]]:
    rows = []
    for name in CASES:
        model, truth = _case(name)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", BayesrelWarning)
            fit = model.fit("importance", seed=int(rng.integers(2**32)))
        miss, error = fit.log_bayes_factor - truth, fit.log_bayes_factor_error
        rows.append(
            {"case": name, "truth": truth, "miss": miss, "error": error, "hit": abs(miss) < 1.96 * error}
        )
    return rows


def study(count: int, **options: Any) -> pd.DataFrame:
    """For each network with a known log factor: bias, real scatter, stated error, and its 95% coverage."""
    return (
        replicate(_one_seed, count, **options)
        .groupby("case", sort=False)
        .agg(
            count=("miss", "size"),
            true_log_factor=("truth", "first"),
            bias=("miss", "mean"),
            bias_se=("miss", "sem"),
            scatter=("miss", "std"),
            stated_error=("error", "mean"),
            coverage=("hit", "mean"),
        )
    )


if __name__ == "__main__":
    run_study(
        study, description="Bias and stated error of the factor for measured responses.", default_count=60
    )
