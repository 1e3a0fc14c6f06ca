"""How often the 1-in-100 level is really exceeded, under right-Haar, Jeffreys and maximum likelihood."""

from typing import Any

import numpy as np
import pandas as pd

from bayesrel.distributions import Distribution
from bayesrel.studies.harness.command import run_study
from bayesrel.studies.harness.runner import replicate


def _task(rng: np.random.Generator) -> list[dict[str, Any]]:
    from scipy import stats

    # The rates do not depend on the true location and spread, and the lognormal's are the normal's.
    truths = {"normal": stats.norm, "weibull": stats.expon, "gumbel": stats.gumbel_r}
    rows = []
    for family, truth in truths.items():
        for n in (5, 10, 30):
            values = truth.rvs(size=n, random_state=rng)
            jeffreys, haar = (
                Distribution(family, values, prior="jeffreys").fit(),
                Distribution(family, values, prior="haar").fit(),
            )
            methods = {
                "right-Haar": haar,
                "Jeffreys": jeffreys,
                "maximum likelihood": jeffreys.maximum_likelihood,
            }
            rates = truth.sf([each.return_level(100) for each in methods.values()])
            rows.append({"family": family, "n": n, **dict(zip(methods, 100 * rates, strict=True))})
    return rows


def study(count: int, **options: Any) -> pd.DataFrame:
    """The true chance, in percent, that the next value exceeds the level, averaged over samples."""
    rows = replicate(_task, count, **options)
    groups = rows.groupby(["family", "n"], sort=False)[["right-Haar", "Jeffreys", "maximum likelihood"]]
    return groups.agg(["mean", "sem"]).rename(columns={"mean": "%", "sem": "se"})


if __name__ == "__main__":
    run_study(study, description="How often the 1-in-100 level is exceeded.", default_count=1000)
