"""What `verify` compares for any stated density, besides the parameters' quantiles."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from bayesrel.checks.answers import compare_mean, compare_quantile
from bayesrel.core.arrays import Floats
from bayesrel.core.draws import Draws
from bayesrel.core.fit import CrossCheck
from bayesrel.engines.bridge import bridge
from bayesrel.engines.importance import effective_size
from bayesrel.parametric.distribution import PredictiveDistribution
from bayesrel.parametric.posterior import Posterior
from bayesrel.parametric.routes import SAMPLED_VARIABLE

if TYPE_CHECKING:
    import pymc

_COMPARED_DRAWS = 400
# What two ways of writing one density may differ by, as when each has a quadrature rule inside it.
_DENSITY_ERROR = 1e-3
_PREDICTIVE_ERROR = 0.003


def of_density(posterior: Posterior, pymc_model: pymc.Model, draws: Draws, seed: int) -> list[CrossCheck]:
    """The two log densities, draw by draw, and then the evidence by bridge sampling from those draws."""
    if [each.name for each in pymc_model.free_RVs] != [SAMPLED_VARIABLE] or "lp" not in draws.stats:
        return []
    density, rule = posterior.density, posterior.rule
    chains = density.frame.place(draws.values[SAMPLED_VARIABLE])
    step = max(math.prod(draws.shape) // _COMPARED_DRAWS, 1)
    ours = density(chains.reshape(-1, chains.shape[2])[::step])
    theirs = draws.stats["lp"].ravel()[::step] - np.linalg.slogdet(density.frame.root)[1]
    worst = np.abs(ours - theirs).argmax()
    checks = [CrossCheck("log density", float(ours[worst]), float(theirs[worst]), _DENSITY_ERROR)]
    if (
        np.isfinite(ours).all()
        and math.isfinite(rule.log_integral)
        and chains[..., 0].size >= 20 * len(chains.T)
    ):
        found = bridge(density, chains, np.random.default_rng(seed))
        error = math.hypot(found.error, rule.error)
        checks.append(CrossCheck("log_evidence", rule.log_integral, found.log_evidence, error))
    return checks


def of_predictions(
    name: str,
    predicted: PredictiveDistribution,
    cdf: Callable[[float], Floats],
    quantile: Callable[[float], Floats] | None = None,
    levels: Sequence[float] = (0.1, 0.5, 0.9),
) -> list[CrossCheck]:
    """The public quantiles and their limits, against each draw's own ``cdf`` and ``quantile``.

    Those two give arrays of shape (chain, draw), and must be computed by other means than the fit's.
    """
    checks = []
    for level in levels:
        value = float(predicted.quantile(level))
        if math.isfinite(value):
            error = _PREDICTIVE_ERROR * min(level, 1 - level)
            checks.append(
                compare_mean(f"{name}: probability at quantile {level:g}", level, cdf(value), error)
            )
    if quantile is not None:
        size = min(effective_size(each.posterior.sample.weights) for each in predicted._tails.members)
        chains, limits = quantile(levels[0]), predicted.quantile_interval(levels[0], 0.9).iloc[0]
        for end, level in (("lower", 0.05), ("upper", 0.95)):
            if math.isfinite(limits[end]):
                spread = np.diff(
                    np.quantile(chains, level + np.array([-1, 1]) * math.sqrt(0.05 * 0.95 / size))
                )
                label = f"{name}: {end} limit of quantile {levels[0]:g}"
                checks.append(compare_quantile(label, limits[end], chains, level, float(spread[0]) / 2))
    return checks
