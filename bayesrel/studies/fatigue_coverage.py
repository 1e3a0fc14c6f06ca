"""How often the weak prior's intervals hold the truth, for curves with a limit, at 15 and 30 specimens.

Each replication draws a material: k from 4 to 12, sigma from 0.15 to 0.6, and a limit's scatter from 0.02 to
0.08, all uniform in the log. Specimens are shared among five loads from 0.98 to 1.6 times the median limit
(from 1.02 for one fixed limit), and stop at 100 times the median life at 1.25. The true curve is fitted.
"""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayesrel.core.errors import BayesrelWarning
from bayesrel.engines.roots import solve_rising
from bayesrel.fatigue.curve import FatigueCurve
from bayesrel.studies.harness.command import run_study
from bayesrel.studies.harness.runner import replicate

_LOADS = np.array([0.98, 1.04, 1.12, 1.3, 1.6])
_STOP, _POF = 100.0, 0.1
_QUANTILES = special.ndtri((np.arange(2000) + 0.5) / 2000)


def _trial(rng: np.random.Generator, curve: str, n: int) -> dict[str, bool]:
    k, sigma, spread = np.exp(rng.uniform(np.log([4, 0.15, 0.02]), np.log([12, 0.6, 0.08])))
    spread *= curve != "limit"

    def log_median(load: Any, errors: Any) -> Any:
        limit = np.exp(spread * errors)
        with np.errstate(divide="ignore"):
            smooth = -k / 5 * np.log(np.maximum(load - limit, 0) / 0.25)
        return np.where(load > limit, -k * np.log(load / 1.25), np.inf) if curve == "knee" else smooth

    def miss(load: float, y: float) -> float:
        failing = special.ndtr((y - log_median(load, _QUANTILES)) / sigma).mean()
        return float(special.ndtri(failing) - special.ndtri(_POF))

    load = np.repeat(np.maximum(_LOADS, 1.02 * (curve == "limit")), n // 5)
    cycles = np.exp(log_median(load, rng.normal(size=n)) + sigma * rng.normal(size=n))
    with warnings.catch_warnings(action="ignore", category=BayesrelWarning):
        fit = FatigueCurve(load, np.minimum(cycles, _STOP), cycles > _STOP, curve=curve).fit()
    strength = solve_rising(lambda each: miss(each, np.log(_STOP)), 1.0, 0.05)
    life = np.exp(solve_rising(lambda each: miss(1.2, each), 0.0, sigma))
    found = {
        "limit": (fit.summary().loc["limit"], 1.0),
        "10% strength": (fit.strength_interval(_STOP, _POF).iloc[0], strength),
        "10% life at 1.2": (fit.life_interval(1.2, _POF).iloc[0], life),
    }
    hits = {name: bool(row["lower"] < truth < row["upper"]) for name, (row, truth) in found.items()}
    return hits | {"R90C90 strength is safe": bool(fit.strength_bound(_STOP) < strength)}


def _task(rng: np.random.Generator) -> list[dict[str, Any]]:
    cases = [(curve, n) for curve in ("knee", "limit", "random_limit") for n in (15, 30)]
    return [{"curve": curve, "n": n, **_trial(rng, curve, n)} for curve, n in cases]


def study(count: int, **options: Any) -> pd.DataFrame:
    """The coverage of 95% intervals, and the share of safe design bounds, which should be 90%."""
    shares = (
        replicate(_task, count, **options)
        .groupby(["curve", "n"])
        .mean()
        .drop(columns="replication", errors="ignore")
    )
    return shares.assign(**{"standard error": np.sqrt(shares * (1 - shares) / count).max(axis=1)})


if __name__ == "__main__":
    run_study(study, description="Coverage of intervals from fatigue curves with a limit.", default_count=200)
