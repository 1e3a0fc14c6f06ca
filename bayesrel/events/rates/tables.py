"""The units and their population, as users read them."""

import math
from collections.abc import Callable

import numpy as np
import pandas as pd

from bayesrel.core import arrays
from bayesrel.core.arrays import Floats
from bayesrel.core.errors import ApproximationError
from bayesrel.core.marginals import SampledMarginal
from bayesrel.engines.mode import find_peak
from bayesrel.events.rates.population import Nodes, Population
from bayesrel.events.rates.posteriors import ConjugateMixture, quantiles
from bayesrel.parametric.estimate import Estimate

_COLUMNS = ["mean", "sd", "lower", "median", "upper"]
_STEP, _NO_SPREAD = 1e-3, 1e-3


def units_table(
    population: Population, mixture_of: Callable[[int], ConjugateMixture], prob: float
) -> pd.DataFrame:
    """The summary of every unit. Those with the same record share the work."""
    records = np.column_stack([population.events, population.exposure])
    _, first, kind = np.unique(records, axis=0, return_index=True, return_inverse=True)
    mixtures = [mixture_of(each) for each in first]
    moments, limits = (
        [(each.mean, each.sd) for each in mixtures],
        quantiles(mixtures, arrays.interval_levels(prob)),
    )
    return pd.DataFrame(np.hstack([moments, limits])[kind.ravel()], columns=_COLUMNS)


def _parameters(population: Population, points: Floats) -> dict[str, Floats]:
    alpha, beta = population.pair(points)
    return {
        "mean": population.law.value(points[:, 1]),
        "spread": np.exp(points[:, 0]),
        "alpha": alpha,
        "beta": beta,
    }


def population_table(population: Population, even: Floats, nodes: Nodes, prob: float) -> pd.DataFrame:
    """Quantiles from evenly weighted points, and moments from the nodes."""
    # Units that are all alike have an infinite alpha and beta, and only a prior on those two rules that out.
    usual = math.inf if "alpha" in population.prior else 0.5
    tails = {"mean": population.new_tail_index, "spread": math.inf, "alpha": usual, "beta": usual}
    at_nodes, rows = _parameters(population, nodes.points), {}
    for name, values in _parameters(population, even).items():
        moments = SampledMarginal(at_nodes[name], nodes.weights, tails[name])
        rows[name] = moments.mean, moments.sd, *np.quantile(values, arrays.interval_levels(prob))
    return pd.DataFrame(rows, index=_COLUMNS).T


def empirical_bayes(population: Population) -> Estimate:
    try:
        peak = find_peak(population.log_likelihood, population.start)
    except ApproximationError:
        peak = None
    if peak is None or peak.mode[0] < math.log(_NO_SPREAD):
        raise ApproximationError(
            "The likelihood has no peak with a spread between the units, so there is no empirical Bayes "
            "estimate. Use the posterior, which needs none."
        )
    steps = _STEP * peak.root.T
    at, ahead, behind = (
        pd.DataFrame(_parameters(population, peak.mode + each)) for each in (0 * steps, steps, -steps)
    )
    errors = ((ahead - behind) ** 2).sum() ** 0.5 / (2 * _STEP)
    return Estimate(at.iloc[0].rename("estimate"), errors.rename("standard error"), peak.log_height)
