"""Tables 1 to 7 of van Noortwijk et al.: the mean Bayes weights of samples from each family."""

import math
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.core.arrays import Floats
from bayesrel.distributions import DistributionAverage
from bayesrel.families.forms import PAPER_FAMILIES
from bayesrel.studies.harness.command import run_study
from bayesrel.studies.harness.runner import replicate

_SIZES = (10, 20, 50, 100)
# The paper's non-normalised columns, in percent: for each size, the weights of the seven families.
_PUBLISHED = {
    "exponential": ("19 4 4 19 23 23 7", "29 1 1 15 25 25 3", "45 0 0 6 24 25 0", "55 0 0 1 22 22 0"),
    "rayleigh": ("2 15 15 15 17 21 16", "1 24 11 11 17 22 14", "0 42 5 4 14 24 11", "0 56 1 1 10 24 7"),
    "normal": ("0 0 21 18 19 24 17", "0 0 23 17 20 27 13", "0 0 31 14 21 29 5", "0 0 42 9 21 27 1"),
    "lognormal": ("0 0 18 20 20 18 24", "0 0 17 23 22 14 25", "0 0 14 29 26 5 25", "0 0 9 37 30 1 22"),
    "gamma": ("0 0 19 20 20 20 21", "0 0 20 21 22 17 20", "0 0 20 26 27 10 16", "0 0 20 30 35 5 10"),
    "weibull": ("0 0 22 16 18 30 13", "0 0 25 12 16 39 7", "0 0 28 6 10 55 1", "0 0 26 1 4 69 0"),
    "gumbel": ("0 0 16 22 20 14 29", "0 0 12 24 19 7 37", "0 0 5 24 15 1 55", "0 0 1 21 9 0 70"),
}
# The Weibull shape at which the standard deviation is a fifth of the mean.
_WEIBULL_SHAPE = 5.7974


def _simulate(family: str, n: int, rng: np.random.Generator) -> Floats:
    """Values of mean 100 and, where the family leaves it free, standard deviation 20."""
    log_variance, gumbel_scale = math.log(1.04), 20 * math.sqrt(6) / math.pi
    draw = {
        "exponential": lambda: rng.exponential(100, n),
        "rayleigh": lambda: rng.rayleigh(100 * math.sqrt(2 / math.pi), n),
        "normal": lambda: rng.normal(100, 20, n),
        "lognormal": lambda: rng.lognormal(math.log(100) - log_variance / 2, math.sqrt(log_variance), n),
        "gamma": lambda: rng.gamma(25, 4, n),
        "weibull": lambda: 100 / math.gamma(1 + 1 / _WEIBULL_SHAPE) * rng.weibull(_WEIBULL_SHAPE, n),
        "gumbel": lambda: rng.gumbel(100 - np.euler_gamma * gumbel_scale, gumbel_scale, n),
    }
    return np.asarray(draw[family]())


def _task(rng: np.random.Generator) -> list[dict[str, Any]]:
    return [
        {
            "truth": family,
            "n": n,
            **DistributionAverage(_simulate(family, n, rng), prior="jeffreys").fit().weights,
        }
        for family in PAPER_FAMILIES
        for n in _SIZES
    ]


def study(count: int, **options: Any) -> pd.DataFrame:
    """Each family's mean weight, and the largest distance of the seven from the paper's."""
    rows = replicate(_task, count, **options)
    means = rows.groupby(["truth", "n"], sort=False)[list(PAPER_FAMILIES)].mean()
    published = (
        np.array([_PUBLISHED[truth][_SIZES.index(n)].split() for truth, n in means.index], float) / 100
    )
    return means.assign(from_paper=(means - published).abs().max(axis=1)).round(3)


if __name__ == "__main__":
    run_study(study, description="Tables 1 to 7 of van Noortwijk et al.", default_count=1000)
