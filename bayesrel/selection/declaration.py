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
from bayesrel.priors.normal import Normal
from bayesrel.priors.shrinkage import NormalGamma
from bayesrel.selection.predictors import Predictors


def _compact(values: Floats) -> Any:
    """One number where all are equal, which PyTensor compiles much faster."""
    return values[0] if (values == values[0]).all() else values


def shrunk(position: Any, mixing: Any, shape: Floats, rate: Floats, unit: Floats) -> tuple[Any, Any]:
    """The coefficients at u = ``position``, and the total log density of u given t = ``mixing``."""
    import pytensor.tensor as pt
    from scipy import special

    exponent, per_beta = np.abs(shape - 0.5) - 0.5, np.sqrt(2 * rate)
    constant = np.minimum(2 * shape, 1.0) * np.log(per_beta * unit) - special.gammaln(shape)
    log_density = np.sum(constant - (shape + exponent) * math.log(2))
    size = pt.sqrt(position**2 + 1e-16)  # abs(u), with a gradient at the starting point.
    slope = _compact(unit)
    if (shape < 0.5).any():
        pole = np.maximum(1 - 2 * shape, 0.0)
        power, tanh = _compact(pole / (2 * shape)), pt.tanh(size)
        slope = slope * tanh**power
        # The pole times the Jacobian.
        ratio = size / tanh
        log_density += pt.sum(pt.log1p(power * ratio * (1 - tanh**2)) - _compact(pole) * pt.log(ratio))
    x = _compact(per_beta) * slope * size
    return slope * position, log_density + pt.sum(_compact(exponent) * pt.log(2 * x + mixing) - x)


def declare_coefficients(
    parts: Sequence[Predictors],
    priors: Sequence[NormalGamma],
    intercepts: Sequence[Normal],
    standardize: bool,
    tests: float,
) -> tuple[Any, Any, Any]:
    """Declare the priors, and return the intercepts and slopes in the user's units, and the log odds.

    The log odds have shape (row, part), or (row,) for a single part.
    """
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
        mixing = pm.Gamma("beta_mixing", _compact(np.abs(shape - 0.5) + 0.5), 1.0, shape=len(shape))
    coefficients, log_density = shrunk(position, mixing, shape, rate, unit)
    pm.Potential("beta_prior", log_density)
    means, sds = np.array([(each.mean, each.sd) for each in intercepts]).T
    levels = pm.Normal("intercept_standardised", _compact(means), _compact(sds), shape=len(parts))

    # All parts go through the same few matrix products, since compile time grows with the graph.
    design = np.hstack([part.design(standardize)[1:].T for part in parts]).copy()
    membership = np.repeat(np.eye(len(parts)), counts, axis=0)
    if len(parts) == 1:
        log_odds = levels[0] + pt.dot(design, coefficients)
    else:
        log_odds = levels + pt.dot(design, membership * coefficients[:, None])
    if standardize:
        coefficients = coefficients / np.concatenate([part.scale for part in parts])
        centres = membership.T * np.concatenate([part.centre for part in parts])
        levels = levels - pt.dot(centres, coefficients)
    varies = np.concatenate([np.isin(np.arange(len(part.names)), part.varying) for part in parts])
    if not varies.all():
        coefficients = pt.zeros(len(varies))[np.flatnonzero(varies)].set(coefficients)
    return levels, coefficients, log_odds
