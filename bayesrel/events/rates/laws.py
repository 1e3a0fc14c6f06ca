"""Poisson counts with a gamma rate, and binomial counts with a beta probability, for the fast path.

A value is a rate or a probability, its level is its log or its log odds, and (a, b) are the parameters of its
gamma or beta distribution. The exposure is a time, or a number of demands.
"""

import math
from abc import ABC, abstractmethod
from typing import Any, TypeAlias

import numpy as np
from scipy import special

from bayesrel.core.arrays import Floats
from bayesrel.families.log_gamma import log_constant
from bayesrel.priors.beta import Beta
from bayesrel.priors.parameter import Gamma

Pair: TypeAlias = tuple[Any, Any]


def _log_rising(a: Any, x: Floats) -> Floats:
    """log Gamma(a + x) - log Gamma(a), which keeps its digits for a huge a."""
    a = np.asarray(a)
    leading = (a + x) * np.log1p(x / a) + x * (np.log(a) - 1)
    return np.asarray(leading + log_constant(a) - log_constant(a + x))


class Law(ABC):
    name: str
    conjugate: type[Gamma] | type[Beta]
    jeffreys: Pair
    uniform: Pair
    upper: float

    @abstractmethod
    def value(self, level: Any) -> Floats: ...

    @abstractmethod
    def level(self, value: Any) -> Floats: ...

    @abstractmethod
    def log_slope(self, level: Floats) -> Floats:
        """The log of d value / d level."""

    @abstractmethod
    def population(self, level: Floats, spread: Floats) -> Pair:
        """The distribution whose mean has this level. A small spread is the sd of the level."""

    @abstractmethod
    def updated(self, pair: Pair, events: Any, exposure: Any) -> Pair: ...

    @abstractmethod
    def log_likelihood(self, value: Floats, events: Floats, exposure: Floats) -> Floats: ...

    @abstractmethod
    def log_marginal(self, pair: Pair, events: Floats, exposure: Floats) -> Floats:
        """The likelihood with the value integrated out: negative binomial, or beta-binomial."""

    @abstractmethod
    def cdf(self, pair: Pair, value: Any) -> Floats: ...

    @abstractmethod
    def quantile(self, pair: Pair, below: Any) -> Floats: ...

    @abstractmethod
    def moments(self, pair: Pair) -> Pair:
        """The mean and the variance."""

    @abstractmethod
    def draw(self, pair: Pair, rng: np.random.Generator) -> Floats: ...

    def at_least(self, events: Any, exposure: Any) -> Pair:
        """The distribution whose cdf at a value is the probability of so many events or more."""
        return self.updated((0.0, self.uniform[1]), events, exposure)


class Poisson(Law):
    name, conjugate, jeffreys, uniform, upper = "rate", Gamma, (0.5, 0.0), (1.0, 0.0), math.inf

    def value(self, level: Any) -> Floats:
        return np.asarray(np.exp(level))

    def level(self, value: Any) -> Floats:
        return np.asarray(np.log(value))

    def log_slope(self, level: Floats) -> Floats:
        return level

    def population(self, level: Floats, spread: Floats) -> Pair:
        return spread**-2, np.exp(-level) / spread**2

    def updated(self, pair: Pair, events: Any, exposure: Any) -> Pair:
        return pair[0] + events, pair[1] + exposure

    def log_likelihood(self, value: Floats, events: Floats, exposure: Floats) -> Floats:
        return np.asarray(
            special.xlogy(events, value * exposure) - value * exposure - special.gammaln(events + 1)
        )

    def log_marginal(self, pair: Pair, events: Floats, exposure: Floats) -> Floats:
        a, odds = pair[0], exposure / pair[1]
        ways = _log_rising(a, events) - special.gammaln(events + 1)
        return np.asarray(ways + special.xlogy(events, odds) - (a + events) * np.log1p(odds))

    def cdf(self, pair: Pair, value: Any) -> Floats:
        return np.asarray(special.gammainc(pair[0], pair[1] * value))

    def quantile(self, pair: Pair, below: Any) -> Floats:
        return np.asarray(special.gammaincinv(pair[0], below) / pair[1])

    def moments(self, pair: Pair) -> Pair:
        return pair[0] / pair[1], pair[0] / pair[1] / pair[1]

    def draw(self, pair: Pair, rng: np.random.Generator) -> Floats:
        return np.asarray(rng.gamma(pair[0]) / pair[1])


class Binomial(Law):
    name, conjugate, jeffreys, uniform, upper = "probability", Beta, (0.5, 0.5), (1.0, 1.0), 1.0

    def value(self, level: Any) -> Floats:
        return np.asarray(special.expit(level))

    def level(self, value: Any) -> Floats:
        return np.asarray(special.logit(value))

    def log_slope(self, level: Floats) -> Floats:
        return np.asarray(special.log_expit(level) + special.log_expit(-level))

    def population(self, level: Floats, spread: Floats) -> Pair:
        return (1 + np.exp(level)) / spread**2, (1 + np.exp(-level)) / spread**2

    def updated(self, pair: Pair, events: Any, exposure: Any) -> Pair:
        return pair[0] + events, pair[1] + (exposure - events)

    def _log_choices(self, events: Floats, exposure: Floats) -> Floats:
        return np.asarray(-np.log1p(exposure) - special.betaln(events + 1, exposure - events + 1))

    def log_likelihood(self, value: Floats, events: Floats, exposure: Floats) -> Floats:
        kernel = special.xlogy(events, value) + special.xlog1py(exposure - events, -value)
        return np.asarray(self._log_choices(events, exposure) + kernel)

    def log_marginal(self, pair: Pair, events: Floats, exposure: Floats) -> Floats:
        a, b = pair
        ways = _log_rising(a, events) + _log_rising(b, exposure - events) - _log_rising(a + b, exposure)
        return self._log_choices(events, exposure) + ways

    def cdf(self, pair: Pair, value: Any) -> Floats:
        return np.asarray(special.betainc(*pair, value))

    def quantile(self, pair: Pair, below: Any) -> Floats:
        return np.asarray(special.betaincinv(*pair, below))

    def moments(self, pair: Pair) -> Pair:
        total = pair[0] + pair[1]
        return pair[0] / total, pair[0] / total * pair[1] / total / (total + 1)

    def draw(self, pair: Pair, rng: np.random.Generator) -> Floats:
        return np.asarray(rng.beta(*pair))
