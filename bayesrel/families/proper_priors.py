"""The density of each proper prior on one number, for the fast path."""

import math
from typing import TypeAlias

import numpy as np
from scipy import special

from bayesrel.core.arrays import Floats
from bayesrel.families import log_gamma
from bayesrel.priors.beta import Beta
from bayesrel.priors.normal import Normal
from bayesrel.priors.parameter import Gamma, LogNormal, LogUniform, Uniform

ProperPrior: TypeAlias = Uniform | LogUniform | Gamma | LogNormal | Normal | Beta

_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2


def log_density(prior: ProperPrior, x: Floats, log_x: Floats, lower: float, upper: float) -> Floats:
    """The log density of x inside its support. A Normal is cut to that range, and a Beta stretched over it.

    ``log_x`` is given apart, since it stays finite where x itself has underflowed.
    """
    match prior:
        case Uniform():
            return np.full_like(x, -math.log(upper - lower))
        case LogUniform():
            return -log_x - math.log(math.log(upper) - math.log(lower))
        case Gamma(shape, rate):
            return log_gamma.log_pdf(log_x + math.log(rate / shape), np.array(shape)) - log_x
        case LogNormal(median, sigma):
            return (
                -(((log_x - math.log(median)) / sigma) ** 2) / 2 - _LOG_ROOT_TWO_PI - math.log(sigma) - log_x
            )
        case Normal(mean, sd):
            # Mirrored so that the mass within the support is a difference of small tails.
            near, far = sorted((each - mean) / sd * (1 if mean > lower else -1) for each in (lower, upper))
            whole = special.log_ndtr(far)
            log_mass = float(whole + np.log(-np.expm1(special.log_ndtr(near) - whole)))
            return -(((x - mean) / sd) ** 2) / 2 - _LOG_ROOT_TWO_PI - math.log(sd) - log_mass
        case Beta(alpha, beta):
            length = upper - lower
            rise = log_x - math.log(length) if lower == 0 else np.log(np.maximum((x - lower) / length, 1e-16))
            fall = np.log(np.maximum((upper - x) / length, 1e-16))
            constant = float(special.betaln(alpha, beta)) + math.log(length)
            return np.asarray((alpha - 1) * rise + (beta - 1) * fall - constant)
