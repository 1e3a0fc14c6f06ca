"""The Normal-Gamma prior in PyMC, in coordinates that NUTS can follow.

With tau as a parameter there is a funnel, however it is centred. Here tau is integrated out. For
x = abs(beta) sqrt(2 rate), the marginal density is a Bessel function, and that is the average

    2^(-shape - e) x^(shape - 1 - e) exp(-x) E[(2 x + t)^e] / Gamma(shape),   t ~ Gamma(1 + e),

with e = abs(shape - 1/2) - 1/2. Sampling t beside beta makes this exact, and t hardly depends on beta.
Below shape 1/2 the density has a pole at zero, which beta = unit u abs(tanh u)^(1 / (2 shape) - 1) spreads
into a smooth bell in u. Large coefficients stay linear in u.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from bayesrel.core.arrays import Floats
from bayesrel.priors.shrinkage import INTERCEPT_VARIANCE, NormalGamma
from bayesrel.selection.predictors import Predictors


def shrunk(position: Any, mixing: Any, shape: Floats, rate: Floats, unit: Floats) -> tuple[Any, Any]:
    """The coefficients at u = ``position``, and the log density of u given t = ``mixing``."""
    import pytensor.tensor as pt
    from scipy import special

    sparse = shape < 0.5
    power = np.where(sparse, 1 / (2 * shape) - 1, 0.0)
    exponent, per_beta = np.abs(shape - 0.5) - 0.5, np.sqrt(2 * rate)
    size = pt.sqrt(position**2 + 1e-16)  # abs(u), with a gradient at the starting point.
    tanh = pt.tanh(size)
    slope = unit * pt.exp(power * pt.log(tanh))
    x = per_beta * slope * size
    # The pole times the Jacobian.
    spike = np.where(sparse, 1 - 2 * shape, 0.0) * pt.log(tanh / size)
    spike += pt.log1p(power * size * (1 - tanh**2) / tanh)
    constant = np.minimum(2 * shape, 1.0) * np.log(per_beta * unit) - special.gammaln(shape)
    constant -= (shape + exponent) * math.log(2)
    return slope * position, constant + spike - x + exponent * pt.log(2 * x + mixing)


def declare_coefficients(
    parts: Sequence[Predictors], priors: Sequence[NormalGamma], standardize: bool, tests: float
) -> tuple[list[Any], Any, list[Any]]:
    """Declare the priors. Return each part's intercept, all slopes in the user's units, and the log odds."""
    import pymc as pm
    import pytensor.tensor as pt

    counts = [len(part.varying) for part in parts]
    shape = np.repeat([prior.shape for prior in priors], counts)
    rate = np.repeat([prior.rate for prior in priors], counts)
    spread = np.concatenate([np.ones(len(part.scale)) if standardize else part.scale for part in parts])
    # Near the posterior standard deviation of a coefficient that matters, so that one step size suits all.
    unit = np.minimum(4 / math.sqrt(tests + 30) / spread, np.sqrt((1 + shape) / rate) / 2)

    position = pm.Flat("beta_position", shape=len(shape))
    mixing = 1.0  # The Laplace prior does not depend on it.
    if (shape != 1).any():
        mixing = pm.Gamma("beta_mixing", np.abs(shape - 0.5) + 0.5, 1.0, shape=len(shape))
    coefficients, log_density = shrunk(position, mixing, shape, rate, unit)
    pm.Potential("beta_prior", log_density.sum())
    levels = pm.Normal("intercept_standardised", 0.0, math.sqrt(INTERCEPT_VARIANCE), shape=len(parts))

    intercepts, slopes, log_odds = [], [], []
    for c, (part, stop) in enumerate(zip(parts, np.cumsum(counts), strict=True)):
        if not counts[c]:
            intercepts.append(levels[c])
            slopes.append(pt.zeros(len(part.names)))
            log_odds.append(levels[c] * np.ones(len(part.values)))
            continue
        own = coefficients[stop - counts[c] : stop]
        log_odds.append(levels[c] + pt.dot(np.ascontiguousarray(part.design(standardize)[1:].T), own))
        own = own / part.scale if standardize else own
        intercepts.append(levels[c] - (own * part.centre).sum() if standardize else levels[c])
        slopes.append(pt.zeros(len(part.names))[part.varying].set(own))
    return intercepts, pt.concatenate(slopes), log_odds
