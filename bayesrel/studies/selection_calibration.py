"""The real coverage of `SparseLogistic`'s credible intervals at small sizes, beside maximum likelihood's.

Three standard normal predictors have correlation 0.5 between neighbours; the first has slope 1.8 and the
others none. Data sets with one outcome class are drawn again, since neither method accepts them.

python -m bayesrel.studies.selection_calibration
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayesrel.core.arrays import Floats, interval_levels
from bayesrel.priors.shrinkage import Laplace
from bayesrel.selection import SparseLogistic
from bayesrel.selection.likelihood import Likelihood, maximise
from bayesrel.studies.harness.command import run_study
from bayesrel.studies.harness.coverage import PROBS, SIZES, coverage_by_level
from bayesrel.studies.harness.runner import replicate
from bayesrel.studies.selection_designs import correlated

_TRUTH = np.array([0.0, 1.8, 0.0, 0.0])
# Linear functions of (intercept, slopes). An interval of the log odds is one of the probability.
_QUANTITIES = {"slope 1.8": [0, 1, 0, 0], "slope 0": [0, 0, 1, 0], "probability at (1, 0, 0)": [1, 1, 0, 0]}
_CONTRASTS = np.array(list(_QUANTITIES.values()), dtype=np.float64).T


def _wald(model: SparseLogistic, levels: Floats) -> Floats:
    """Of shape (level, quantity); NaN, which counts as a miss, where separation leaves no interval."""
    likelihood = Likelihood(problem := model._problem(standardize=False))
    estimate = maximise(likelihood, np.arange(len(_TRUTH)), np.zeros(len(_TRUTH)))
    if estimate.separated:
        return np.full((len(levels), len(_QUANTITIES)), np.nan)
    (weights,) = likelihood.slopes(problem.log_odds(estimate.coefficients))[1]
    variances = np.diag(
        _CONTRASTS.T @ np.linalg.solve(problem.design * weights @ problem.design.T, _CONTRASTS)
    )
    return np.asarray(
        estimate.coefficients @ _CONTRASTS + np.outer(special.ndtri(levels), np.sqrt(variances))
    )


def _replication(rng: np.random.Generator) -> list[dict[str, Any]]:
    rows, truths = [], _TRUTH @ _CONTRASTS
    for n in SIZES:
        y = np.zeros(1, dtype=bool)
        while y.all() or not y.any():
            X = correlated(n, 3, 0.5, rng)
            y = rng.random(n) < special.expit(_TRUTH[0] + X @ _TRUTH[1:])
        models = {
            "default prior": SparseLogistic(X, y),
            "Laplace": SparseLogistic(X, y, prior=Laplace.calibrated(3)),
        }
        draws = {}
        for name, model in models.items():
            pooled = model._quick_fit(rng, chains=1)._draws.pooled
            draws[name] = np.column_stack([pooled("intercept"), pooled("beta")]) @ _CONTRASTS
        for prob in PROBS:
            levels = interval_levels(prob)[::2]
            intervals = {name: np.quantile(each, levels, axis=0) for name, each in draws.items()}
            intervals["maximum likelihood"] = _wald(model, levels)
            for method, (lower, upper) in intervals.items():
                rows += [
                    {"quantity": quantity, "n": n, "prob": prob, "method": method, "hit": bool(hit)}
                    for quantity, hit in zip(_QUANTITIES, (lower <= truths) & (truths <= upper), strict=True)
                ]
            exists = bool(np.isfinite(intervals["maximum likelihood"]).all())
            case = {"quantity": "(an estimate exists)", "method": "maximum likelihood"}
            rows.append(case | {"n": n, "prob": prob, "hit": exists})
    return rows


def study(count: int, **options: Any) -> pd.DataFrame:
    """Coverage by quantity, method and size. The options are those of `replicate`."""
    return coverage_by_level(replicate(_replication, count, **options), ["quantity", "method"])


if __name__ == "__main__":
    run_study(study, description="Coverage of the sparse logistic model's intervals.", default_count=300)
