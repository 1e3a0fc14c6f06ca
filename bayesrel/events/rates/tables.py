"""The population's parameters, as users read them."""

import math

import numpy as np
import pandas as pd

from bayesrel.core import arrays
from bayesrel.core.arrays import Floats
from bayesrel.core.errors import ApproximationError
from bayesrel.core.marginals import SampledMarginal
from bayesrel.engines.mode import find_peak
from bayesrel.events.rates.population import Nodes, Population
from bayesrel.parametric.estimate import Estimate

_STEP, _NO_SPREAD = 1e-3, 1e-3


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
    return pd.DataFrame(rows, index=["mean", "sd", "lower", "median", "upper"]).T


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
