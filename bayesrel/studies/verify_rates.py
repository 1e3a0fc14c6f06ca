"""How often `verify` condemns a right fast path, and how often it catches a wrong one.

Every replication is a real NUTS run with its own seed. False alarms are rare, so the right paths get
``count`` runs of each case; the wrong paths are judged on the first fifth of the same runs.
"""

import copy
import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.checks.verification import verify
from bayesrel.core.fit import Fit, rows_of
from bayesrel.core.marginals import ExactMarginal, Marginal, SampledMarginal
from bayesrel.core.model import Model
from bayesrel.datasets.regression import astm_e739
from bayesrel.engines.nuts import sampler_for
from bayesrel.priors.normal import Normal
from bayesrel.priors.regression import Power
from bayesrel.regression import LinearRegression, NormalMean
from bayesrel.studies.harness.command import run_study
from bayesrel.studies.harness.coverage import coverage
from bayesrel.studies.harness.runner import replicate

_LINE = "log(cycles) ~ log(strain)"
_WRONG_PATHS_EVERY = 5
_SHIFTS = (0.05, 0.1, 0.2)
_NARROWING = 0.9
# Leaving out d sigma^2 / d log sigma = 2 sigma^2 divides the posterior by sigma^2, which adds 2 to q.
_WRONG_POWERS = {"q one too low": -1, "q one too high": 1, "dropped Jacobian": 2}


def _wide_regression() -> LinearRegression:
    columns = np.random.default_rng(0).normal(size=(30, 7))
    data = pd.DataFrame(columns, columns=list("abcdefg")).assign(
        y=columns[:, :3].sum(axis=1) + columns[::-1, 6]
    )
    return LinearRegression("y ~ a + b + c + d + e + f", data)


_MODELS: dict[str, Callable[[], Model[Any]]] = {
    "normal mean": lambda: NormalMean(sample_mean=900, n=25, sigma=150, prior=Normal(1000, 100)),
    "ASTM line, 9 points": lambda: LinearRegression(_LINE, astm_e739()),
    "ASTM line, 5 points": lambda: LinearRegression(_LINE, astm_e739().iloc[::2]),
    "7 coefficients, 30 points": _wide_regression,
}
# Each model at the default length, and one with short chains, whose standard errors are the least sure.
_CASES = [*((name, 2000) for name in _MODELS), ("ASTM line, 9 points", 500)]


@functools.cache
def _model(name: str) -> Model[Any]:
    """One object for each process, so that it is compiled once."""
    model = _MODELS[name]()
    # Verifying several paths with one seed then costs one first run and one confirming run.
    sampler = sampler_for(model)
    vars(sampler)["sample"] = functools.lru_cache(2)(sampler.sample)
    return model


def _with_marginals(fit: Fit[Any], marginals: Mapping[Any, Marginal]) -> Fit[Any]:
    altered = copy.copy(fit)
    vars(altered)["_marginals"] = lambda: marginals
    return altered


def _moved(marginal: Marginal, shift: float, stretch: float) -> Marginal:
    mean = marginal.mean + shift * marginal.sd
    return ExactMarginal(
        mean,
        stretch * marginal.sd,
        lambda levels: mean + stretch * (marginal.quantile(levels) - marginal.mean),
    )


def wrong_paths(fit: Fit[Any]) -> dict[str, Fit[Any]]:
    """Fits with one known fault each. A shift or a narrowing touches the first variable only."""
    marginals, model = fit._marginals(), fit.model
    first = next(iter(marginals))
    moves = {f"mean off by {shift:g} sd": (shift, 1.0) for shift in _SHIFTS}
    moves[f"sd {1 - _NARROWING:.0%} too small"] = (0.0, _NARROWING)
    paths = {
        name: _with_marginals(fit, {**marginals, first: _moved(marginals[first], *move)})
        for name, move in moves.items()
    }
    if isinstance(model, LinearRegression) and isinstance(model.prior, Power):
        for name, error in _WRONG_POWERS.items():
            wrong = LinearRegression(model.formula, model.data, Power(model.prior.q + error)).fit()
            paths[name] = _with_marginals(fit, wrong._marginals())
    return paths


def _sampled_path(fit: Fit[Any]) -> Fit[Any]:
    """A right path with Monte Carlo error of its own, as importance sampling has."""
    rows = rows_of(fit.model, fit._draws)
    return _with_marginals(
        fit, {name: SampledMarginal(draws.ravel(), np.ones(draws.size)) for name, draws in rows.items()}
    )


def _one_run(rng: np.random.Generator, name: str, draws: int, right: bool) -> list[dict[str, Any]]:
    fit = _model(name).fit(seed=int(rng.integers(2**31)))
    seed = int(rng.integers(2**31))
    paths = (
        {"right, exact": fit, "right, from 4,000 draws": _sampled_path(fit)} if right else wrong_paths(fit)
    )
    checks = {path: verify(each, seed=seed, draws=draws, progress=False) for path, each in paths.items()}
    return [
        {
            "model": name,
            "NUTS draws": f"4 x {draws}",
            "fast path": path,
            "verdict": check.verdict,
            # Only a disagreement makes verify run longer chains.
            "first run disagrees": check._draws.shape[1] > draws,
        }
        for path, check in checks.items()
    ]


def rates(rows: pd.DataFrame) -> pd.DataFrame:
    """The share of each verdict, with exact 95% limits on "disagree" after the first run and in the end."""
    by = ["model", "NUTS draws", "fast path"]
    rows = rows.assign(inconclusive=rows["verdict"] == "inconclusive", disagree=rows["verdict"] == "disagree")
    columns: dict[str, pd.Series] = {}
    for event in ("first run disagrees", "inconclusive", "disagree"):
        share = coverage(rows, by, hit=event).set_index(by)
        columns |= {"runs": share["count"], event: share["coverage"]}
        if event != "inconclusive":
            columns |= {f"{event}: {limit}": share[limit] for limit in ("lower", "upper")}
    return pd.DataFrame(columns).reset_index()


def study(count: int, *, seed: int = 0, **options: Any) -> pd.DataFrame:
    """Tabulate the verdicts on right and wrong fast paths."""
    parts = [
        replicate(
            functools.partial(_one_run, name=name, draws=draws, right=right),
            count if right else max(1, count // _WRONG_PATHS_EVERY),
            # Whitened models look alike to NUTS, so with one seed the cases would not be independent.
            seed=seed * len(_CASES) + number,
            description=f"{name}, {'right' if right else 'wrong'} paths",
            **options,
        )
        for right in (True, False)
        for number, (name, draws) in enumerate(_CASES)
    ]
    right = pd.concat(parts[: len(_CASES)])
    pooled = right.assign(**{"model": "all cases", "NUTS draws": "both"})
    return rates(pd.concat([right, pooled, *parts[len(_CASES) :]], ignore_index=True))


if __name__ == "__main__":
    run_study(study, description="False-alarm and detection rates of verify.", default_count=200)
