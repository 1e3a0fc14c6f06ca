"""Coverage of the 95% intervals of the effects that BIC selected: `Selection.effects` beside the posterior.

The slopes are 1.5, -1 and 0.5, and the others zero.

python -m bayesrel.studies.selection_effects
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayesrel.selection import SparseLogistic
from bayesrel.studies.harness.command import run_study
from bayesrel.studies.harness.runner import replicate
from bayesrel.studies.selection_designs import correlated


def _replication(rng: np.random.Generator) -> list[dict[str, Any]]:
    records = []
    for rows, predictors in ((50, 10), (150, 30), (600, 30)):
        X, slopes = correlated(rows, predictors, 0.3, rng), np.zeros(predictors)
        slopes[[0, 3, 6]] = 1.5, -1, 0.5
        fit = SparseLogistic(X, rng.random(rows) < special.expit(X @ slopes))._quick_fit(rng, chains=1)
        selection = fit.select()
        for j, (_, lower, upper) in zip(
            selection.selected, selection._effects_table().to_numpy(), strict=True
        ):
            # A posterior that is a spike at zero covers zero, whatever the rounding.
            low, high = np.quantile(fit._draws.pooled("beta")[:, j], [0.025, 0.975]).round(6)
            hits = {"effects": lower <= slopes[j] <= upper, "posterior": low <= slopes[j] <= high}
            records.append({"rows": rows, "predictors": predictors, "slope": slopes[j], **hits})
    return records


def study(count: int, **options: Any) -> pd.DataFrame:
    """Coverage among the selected, by size and true slope. The options are those of `replicate`."""
    groups = replicate(_replication, count, **options).groupby(["rows", "predictors", "slope"])
    return groups.agg(
        selected=("effects", "size"), effects=("effects", "mean"), posterior=("posterior", "mean")
    )


if __name__ == "__main__":
    run_study(study, description="Coverage of the selected effects' intervals.", default_count=300)
