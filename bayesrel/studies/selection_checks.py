"""How often `check` doubts a sparse model that is right, and one that is not.

python -m bayesrel.studies.selection_checks
"""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayesrel.core.arrays import Floats
from bayesrel.core.errors import BayesrelWarning
from bayesrel.selection import SparseLogistic, SparseSystem
from bayesrel.studies.harness.command import run_study
from bayesrel.studies.harness.runner import replicate
from bayesrel.studies.selection_designs import correlated
from bayesrel.systems.logic.structure import Structure


def _logistic(
    chance: Callable[[Floats], Floats],
    rng: np.random.Generator,
    rows: int = 400,
    predictors: int = 10,
    trials: int = 1,
) -> SparseLogistic:
    X = correlated(rows, predictors, 0.3, rng)
    return SparseLogistic(X, rng.binomial(trials, chance(X.T)), trials=trials)


def _linear(x: Floats, more: Any = 0.0) -> Floats:
    return np.asarray(special.expit(1.2 * x[0] - x[3] + more))


def _system(
    rng: np.random.Generator, hidden: float = 0, common: float = 0, failed_only: bool = False
) -> SparseSystem:
    X = correlated(400, 3, 0.3, rng)
    passed = (rng.random((3, 400)) < special.expit([2.5 - X[:, 0], 1 + X[:, 1], np.ones(400)])) & (
        rng.random(400) >= common
    )
    system = passed[0] & (passed[1] | passed[2])
    closed = system if failed_only else np.arange(400) >= 200
    table = np.vstack([np.where(closed, np.nan, passed), system & ~(closed & (rng.random(400) < hidden))])
    outcomes = pd.DataFrame(table.T, columns=["a", "b", "c", "system"])
    return SparseSystem(Structure.series("a", Structure.parallel("b", "c")), X, outcomes)


CASES: dict[str, Callable[[np.random.Generator], Any]] = {
    "right, 100 tests": partial(_logistic, _linear, rows=100),
    "right, 400 tests": partial(_logistic, _linear),
    "right, 100 predictors": partial(_logistic, _linear, rows=200, predictors=100),
    "right, rare failures": partial(_logistic, partial(_linear, more=-4), rows=1000),
    "right, groups of 30": partial(_logistic, _linear, rows=40, trials=30),
    "right system": _system,
    "right system, only failures opened": partial(_system, failed_only=True),
    "curved effect": partial(_logistic, lambda x: _linear(x, 0.6 * x[0] ** 2 + x[0] / 2)),
    "U-shaped effect": partial(_logistic, lambda x: _linear(x, 0.7 * (x[1] ** 2 - 1))),
    "interaction": partial(_logistic, lambda x: _linear(x, 0.8 * x[0] * x[3])),
    "floor and ceiling": partial(_logistic, lambda x: 0.1 + 0.8 * _linear(4 * x)),
    "overdispersed groups": lambda rng: _logistic(
        partial(_linear, more=rng.normal(0, 0.6, 40)), rng, 40, trials=30
    ),
    "system with a hidden part": partial(_system, hidden=0.25),
    "system with a common cause": partial(_system, common=0.15),
}


def _replication(rng: np.random.Generator) -> list[dict[str, Any]]:
    rows = []
    for name, make in CASES.items():
        with warnings.catch_warnings(action="ignore", category=BayesrelWarning):
            checks = make(rng)._quick_fit(rng, chains=1).check()
        kinds = set(checks.table["kind"][checks.table["verdict"] == "doubtful"])
        rows.append(
            {"case": name, "doubtful": bool(kinds), "model": "model" in kinds, "prior": "prior" in kinds}
        )
    return rows


def study(count: int, **options: Any) -> pd.DataFrame:
    """The share of fits that are doubted, and for which reason. The options are those of `replicate`."""
    return (
        replicate(_replication, count, **options)
        .drop(columns="replication")
        .groupby("case", sort=False)
        .mean()
    )


if __name__ == "__main__":
    run_study(study, description="False alarms and power of the sparse models' checks.", default_count=100)
