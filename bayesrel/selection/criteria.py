"""Choosing one model of a path by AIC or BIC."""

import math
from collections.abc import Callable, Iterable

import numpy as np
from scipy import linalg

from bayesrel.core.arrays import Floats, Integers
from bayesrel.core.errors import unknown_name
from bayesrel.selection.likelihood import Estimate, Likelihood, at, maximise
from bayesrel.selection.region import inverse_correlation

CRITERIA = ("bic", "aic")
Estimator = Callable[[Integers], Estimate]
"""Estimates a model from the positions of its coefficients in the design, intercepts included."""


def cost_per_parameter(criterion: str, tests: float) -> float:
    """What AIC or BIC adds to -2 log likelihood for each parameter."""
    if criterion not in CRITERIA:
        raise unknown_name("criterion", criterion, CRITERIA)
    return 2.0 if criterion == "aic" else math.log(tests)


def by_refit(likelihood: Likelihood) -> Estimator:
    """Maximum likelihood for each model."""
    zeros = np.zeros(len(likelihood.problem.design))
    return lambda free: maximise(likelihood, free, zeros)


def by_conditioning(likelihood: Likelihood, draws: Floats, candidates: Integers) -> Estimator:
    """The mean of a normal with the draws' moments, when the other ``candidates`` are zero (Eq. 3.8)."""
    chosen = draws[:, candidates]
    mean, sd = chosen.mean(axis=0), chosen.std(axis=0, ddof=1)
    precision = inverse_correlation((chosen - mean) / sd)
    pull = precision @ (mean / sd)

    def estimate(free: Integers) -> Estimate:
        places = np.searchsorted(candidates, free)
        factor = linalg.cho_factor(precision[np.ix_(places, places)])
        coefficients = np.zeros(draws.shape[1])
        coefficients[free] = sd[places] * linalg.cho_solve(factor, pull[places])
        return at(likelihood, coefficients)

    return estimate


def score_models(
    models: Iterable[Integers], estimator: Estimator, cost: float, ceiling: float
) -> tuple[list[Estimate], Floats]:
    """Estimate ever larger models, until not even a perfect fit could win; return them with their scores."""
    estimates, scores = [], [math.inf]
    for free in models:
        if cost * len(free) - 2 * ceiling > min(scores):
            break
        estimates.append(estimator(free))
        scores.append(cost * len(free) - 2 * estimates[-1].log_likelihood)
    return estimates, np.array(scores[1:])
