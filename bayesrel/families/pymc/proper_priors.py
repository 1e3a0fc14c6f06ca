"""The density of each proper prior on one number, from PyMC's own distributions."""

import math

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import special

from bayesrel.families.pymc.standards import Tensor
from bayesrel.priors.beta import Beta
from bayesrel.priors.normal import Normal
from bayesrel.priors.parameter import Gamma, LogNormal, LogUniform, Uniform


def log_density(
    prior: Uniform | LogUniform | Gamma | LogNormal | Normal | Beta, x: Tensor, lower: float, upper: float
) -> Tensor:
    """The log density inside the support. A Normal is cut to that range, and a Beta stretched over it."""
    match prior:
        case Uniform():
            return pt.zeros_like(x) - math.log(upper - lower)
        case LogUniform():
            return -pt.log(x) - math.log(math.log(upper / lower))
        case Gamma(shape, rate):
            return pm.logp(pm.Gamma.dist(np.float64(shape), np.float64(rate)), x)
        case LogNormal(median, sigma):
            return pm.logp(pm.LogNormal.dist(np.float64(math.log(median)), np.float64(sigma)), x)
        case Normal(mean, sd):
            low, high = (lower - mean) / sd, (upper - mean) / sd
            low, high = (-high, -low) if low > 0 else (low, high)
            mass = special.ndtr(high) - special.ndtr(low)
            return pm.logp(pm.Normal.dist(np.float64(mean), np.float64(sd)), x) - math.log(mass)
        case Beta(alpha, beta):
            length = upper - lower
            return pm.logp(
                pm.Beta.dist(np.float64(alpha), np.float64(beta)), (x - lower) / length
            ) - math.log(length)
