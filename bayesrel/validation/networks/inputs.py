"""The priors that a network's input may have, each as a function of a standard normal variable."""

import dataclasses
import math
from typing import Any

import numpy as np
from scipy import special

from bayesrel.core.arrays import Floats
from bayesrel.priors.beta import Beta
from bayesrel.priors.normal import Normal
from bayesrel.priors.parameter import Gamma, LogNormal, LogUniform, Uniform

KINDS = (Normal, LogNormal, Uniform, LogUniform, Gamma, Beta)
KINDS_TEXT = "priors.Normal, LogNormal, Uniform, LogUniform, Gamma or Beta"


def in_words(prior: Any) -> str:
    """A prior for a sentence.

    >>> in_words(LogNormal(1 / 3, 0.25))
    'LogNormal (median 0.33333, sigma 0.25)'
    """
    values = ", ".join(f"{name} {value:.5g}" for name, value in dataclasses.asdict(prior).items())
    return f"{type(prior).__name__} ({values})"


def reach_of(prior: Any) -> float:
    """The normal score beyond which `from_standard` fails, as a tail probability underflows."""
    return math.inf if isinstance(prior, Normal | LogNormal) else 37.0


def _by_tail(standard: Floats, lower: Any, upper: Any, *shapes: float) -> Floats:
    """Each tail through its own inverse, since the upper one would round to a probability of one."""
    tail, values, above = special.ndtr(-np.abs(standard)), np.empty(standard.shape), standard > 0
    values[above], values[~above] = upper(*shapes, tail[above]), lower(*shapes, tail[~above])
    return values


def from_standard(prior: Any, standard: Floats) -> Floats:
    """The prior's quantile at Phi(standard)."""
    match prior:
        case Normal(mean, sd):
            return np.asarray(mean + sd * standard)
        case LogNormal(median, sigma):
            return np.asarray(median * np.exp(sigma * standard))
        case Uniform(lower, upper):
            return np.asarray(lower * special.ndtr(-standard) + upper * special.ndtr(standard))
        case LogUniform(lower, upper):
            return np.asarray(lower * (upper / lower) ** special.ndtr(standard))
        case Gamma(shape, rate):
            return np.asarray(_by_tail(standard, special.gammaincinv, special.gammainccinv, shape) / rate)
    return _by_tail(standard, special.betaincinv, special.betainccinv, prior.alpha, prior.beta)


def frozen(prior: Any) -> Any:
    """The prior as a distribution of SciPy's."""
    from scipy import stats

    match prior:
        case Normal(mean, sd):
            return stats.norm(mean, sd)
        case LogNormal(median, sigma):
            return stats.lognorm(sigma, scale=median)
        case Uniform(lower, upper):
            return stats.uniform(lower, upper - lower)
        case LogUniform(lower, upper):
            return stats.loguniform(lower, upper)
        case Gamma(shape, rate):
            return stats.gamma(shape, scale=1 / rate)
    return stats.beta(prior.alpha, prior.beta)
