"""The simulated data of Tian's Chapters 2 and 3. Positions count from 0."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import linalg, special

from bayesrel.core.arrays import Floats
from bayesrel.core.errors import DataError, unknown_name

SIGNALS = ("spread", "block", "alternating", "retrospective")
COMPONENTS = ("BE1", "BE2", "BE3", "BE4", "BE5")
_CUT_SETS = ((0, 1), (0, 3), (0, 2, 4), (1, 2, 4), (2, 3, 4))
_EFFECT = 1.8
_BLOCK_STARTS = (2, 23, 44)
# (component, predictor). The thesis lists six for its case of eight; the last two are our own choice.
_SYSTEM_EFFECTS = ((0, 1), (3, 5), (1, 0), (1, 7), (2, 2), (4, 4), (2, 8), (4, 9))


@dataclass(frozen=True, eq=False)
class Simulated:
    """Predictors, outcomes and the true slopes."""

    X: Floats
    y: Floats
    beta: Floats


def correlated(rows: int, predictors: int, correlation: float, rng: np.random.Generator) -> Floats:
    """Standard normal predictors, with correlation^abs(j - k) between columns j and k."""
    X = rng.standard_normal((rows, predictors))
    for j in range(1, predictors):
        X[:, j] = correlation * X[:, j - 1] + math.sqrt(1 - correlation**2) * X[:, j]
    return X


def simulate(
    signal: str,
    rng: np.random.Generator,
    *,
    rows: int = 200,
    predictors: int = 200,
    important: int = 9,
    correlation: float = 0.8,
) -> Simulated:
    """One data set with 3, 6 or 9 important predictors; with fewer than 9, the first ones are kept."""
    if signal not in SIGNALS:
        raise unknown_name("signal", signal, SIGNALS)
    if important not in (3, 6, 9) or predictors < 8 * important:
        raise DataError("The designs have 3, 6 or 9 important predictors, among at least 8 times as many.")
    X, beta = correlated(rows, predictors, correlation, rng), np.zeros(predictors)
    starts = np.array(_BLOCK_STARTS[: important // 3])
    if signal == "retrospective":
        # The thesis shifts by 1 at correlation 0.5 and by 0.6 at 0.8.
        shift, y = np.zeros(predictors), (np.arange(rows) < rows // 2).astype(np.float64)
        shift[starts] = 0.6 if correlation > 0.65 else 1.0
        beta = linalg.solve_toeplitz(correlation ** np.arange(predictors), shift)
        return Simulated(X + np.outer(y, shift), y, np.where(np.abs(beta) > 1e-9, beta, 0.0))
    if signal == "spread":
        beta[1 : 8 * important : 8] = _EFFECT
    else:
        beta[starts[:, None] + np.arange(3)] = (
            _EFFECT * np.array([1 if signal == "block" else -0.5, 1])[[0, 1, 0]]
        )
    return Simulated(X, (rng.random(rows) < special.expit(X @ beta)).astype(np.float64), beta)


@dataclass(frozen=True, eq=False)
class SimulatedSystem:
    """Each component's predictors, all outcomes, those that were not hidden, and what matters."""

    X: dict[str, Floats]
    complete: pd.DataFrame
    outcomes: pd.DataFrame
    important: set[tuple[str, int]]


def simulate_system(
    rng: np.random.Generator,
    *,
    rows: int = 200,
    important: int = 2,
    predictors: int = 10,
    hidden: float = 0.3,
) -> SimulatedSystem:
    """Tests of Figure 3.2's system; in the last ``hidden`` share of them only the system is seen."""
    effects = _SYSTEM_EFFECTS[:important]
    beta = np.zeros((len(COMPONENTS), predictors))
    beta[tuple(np.transpose(effects))] = _EFFECT
    X = {name: correlated(rows, predictors, 0.8, rng) for name in COMPONENTS}
    passed = rng.random((len(X), rows)) < special.expit(
        [own @ b for own, b in zip(X.values(), beta, strict=True)]
    )
    system = np.all([passed[list(cut_set)].any(axis=0) for cut_set in _CUT_SETS], axis=0)
    complete = pd.DataFrame(np.vstack([passed, system]).T, columns=[*COMPONENTS, "system"], dtype=float)
    outcomes = complete.copy()
    outcomes.iloc[rows - round(hidden * rows) :, :-1] = np.nan
    return SimulatedSystem(X, complete, outcomes, {(COMPONENTS[c], j) for c, j in effects})
