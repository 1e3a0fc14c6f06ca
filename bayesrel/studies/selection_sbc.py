"""Simulation-based calibration of the selection samplers: the truth's rank among the draws must be uniform.

python -m bayesrel.studies.selection_sbc
"""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayesrel.core.arrays import Floats
from bayesrel.core.errors import BayesrelWarning
from bayesrel.datasets.systems import five_component_tree
from bayesrel.priors.shrinkage import INTERCEPT_VARIANCE, Laplace, NormalGamma, as_normal_gamma
from bayesrel.selection import SparseLogistic, SparseSystem
from bayesrel.selection.likelihood import Likelihood
from bayesrel.studies.harness.command import run_study
from bayesrel.studies.harness.coverage import rank_of, uniformity
from bayesrel.studies.harness.runner import replicate
from bayesrel.studies.selection_designs import correlated

# The prior, rows, predictors and trials per row.
_REGRESSIONS: dict[str, tuple[NormalGamma | Laplace, int, int, int]] = {
    "Normal-Gamma, p > n": (NormalGamma(0.02, 0.1), 30, 40, 1),
    "Laplace": (Laplace(0.5), 30, 10, 1),
    "500 trials a row": (NormalGamma(0.1, 0.2), 8, 5, 500),
    "textbook sampler, shape 0.7": (NormalGamma(0.7, 1.0), 15, 3, 1),
}
_DRAWS, _THIN = 400, 8


def _from_prior(prior: NormalGamma | Laplace, size: int, rng: np.random.Generator) -> tuple[float, Floats]:
    mixture = as_normal_gamma(prior)
    slopes = rng.normal(0, np.sqrt(rng.gamma(mixture.shape, 1 / mixture.rate, size)))
    return rng.normal(0, np.sqrt(INTERCEPT_VARIANCE)), slopes


def _ranks(
    case: str, fit: Any, intercepts: Any, slopes: Floats, rng: np.random.Generator
) -> list[dict[str, Any]]:
    """Each quantity is a function of the parameters and the data; the last two see the joint posterior."""
    drawn = fit._draws.pooled("beta")[::_THIN]
    levels = np.vstack(
        [np.ravel(intercepts), fit._draws.pooled("intercept")[::_THIN].reshape(len(drawn), -1)]
    )
    beta = np.vstack([slopes, drawn])
    likelihood = Likelihood(fit.model._problem(standardize=False))
    rows = np.concatenate([levels[:, :, None], beta.reshape(*levels.shape, -1)], axis=2).reshape(
        len(beta), -1
    )
    quantities = {
        "intercept": levels[:, 0],
        "first slope": beta[:, 0],
        "largest slope": np.abs(beta).max(axis=1),
        "log likelihood": likelihood.pointwise(np.array([likelihood.problem.log_odds(r) for r in rows])).sum(
            1
        ),
    }
    return [
        {"case": case, "quantity": name, "rank": rank_of(values[0], values[1:], rng)}
        for name, values in quantities.items()
    ]


def _regression(case: str, rng: np.random.Generator) -> list[dict[str, Any]]:
    prior, rows, predictors, trials = _REGRESSIONS[case]
    y = np.zeros(1, dtype=np.int64)
    # Discarding data sets by a rule on the data alone leaves the ranks uniform.
    while not y.any() or (y == trials).all():
        X, (intercept, slopes) = correlated(rows, predictors, 0.8, rng), _from_prior(prior, predictors, rng)
        y = np.asarray(rng.binomial(trials, special.expit(intercept + X @ slopes)))
    model = SparseLogistic(X, y, trials=trials, prior=prior, standardize=False)
    if case.startswith("textbook"):
        fit = model.fit_textbook(
            seed=int(rng.integers(2**31)), draws=_DRAWS, chains=1, tune=100, progress=False
        )
    else:
        fit = model._quick_fit(rng, chains=1, draws=_DRAWS)
    return _ranks(case, fit, intercept, slopes, rng)


def _system(rng: np.random.Generator) -> list[dict[str, Any]]:
    structure, prior, rows = five_component_tree(), NormalGamma(0.1, 0.2), 24
    names, seen = structure.components, np.zeros(1)
    while not ((seen == 0).any() and (seen == 1).any()):
        X = {name: correlated(rows, 2, 0.8, rng) for name in names}
        intercepts, slopes = zip(*(_from_prior(prior, 2, rng) for _ in names), strict=True)
        eta = [level + own @ beta for level, own, beta in zip(intercepts, X.values(), slopes, strict=True)]
        passed = (rng.random((len(names), rows)) < special.expit(eta)).astype(np.float64)
        system = structure.reliability(dict(zip(names, passed, strict=True)))
        seen = np.vstack([np.where(rng.random(passed.shape) < 0.75, np.nan, passed), system])
    outcomes = pd.DataFrame(seen.T, columns=[*names, "system"])
    fit = SparseSystem(structure, X, outcomes, prior=prior, standardize=False)._quick_fit(
        rng, chains=1, draws=_DRAWS
    )
    return _ranks("system, 75% unseen", fit, intercepts, np.concatenate(slopes), rng)


def _replication(rng: np.random.Generator) -> list[dict[str, Any]]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", BayesrelWarning)
        return [row for case in _REGRESSIONS for row in _regression(case, rng)] + _system(rng)


def study(count: int, **options: Any) -> pd.DataFrame:
    """Tests of uniformity for each case and quantity. The options are those of `replicate`."""
    return uniformity(replicate(_replication, count, **options), ["case", "quantity"])


if __name__ == "__main__":
    run_study(study, description="Simulation-based calibration of the selection samplers.", default_count=400)
