"""Weighted points that stand for a posterior, and know the error of each mean taken with them."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import special

from bayesrel.core.arrays import Floats, Integers
from bayesrel.engines.quadrature import Rule

# Halving the step about squares a trapezoid rule's error, but a kink gains less.
_GAIN_FROM_HALVING = 10
_BATCHES = 40


@dataclass(frozen=True, eq=False)
class Cubature(ABC):
    points: Floats
    weights: Floats
    """They sum to one."""
    log_integral: float
    error: float
    """The likely error of ``log_integral``."""

    @abstractmethod
    def error_of(self, values: Floats) -> float:
        """The likely error of the weighted mean of one value for each point."""


@dataclass(frozen=True, eq=False)
class Replicated(Cubature):
    """Independent groups of points, whose disagreement gives a standard error."""

    groups: Integers

    @classmethod
    def weighing(cls, points: Floats, log_weights: Floats, groups: Integers) -> Self:
        """``log_weights`` are the density over the proposal's. Points of no weight are dropped."""
        weights, count = special.softmax(log_weights), int(groups.max()) + 1
        log_integral = float(special.logsumexp(log_weights) - math.log(len(weights)))
        error = float(np.bincount(groups, weights).std(ddof=1)) * math.sqrt(count)
        kept = weights > 0
        return cls(points[kept], weights[kept], log_integral, error, groups[kept])

    @classmethod
    def of_chains(cls, points: Floats, log_integral: float = math.nan, error: float = math.nan) -> Self:
        """Equally weighted points in the order of their chains, grouped into batches."""
        size = len(points)
        return cls(points, np.full(size, 1 / size), log_integral, error, np.arange(size) * _BATCHES // size)

    def reweighted(self, log_ratios: Floats) -> Self:
        log_weights = np.log(self.weights) + np.nan_to_num(log_ratios, nan=-np.inf, neginf=-np.inf)
        weights, gain = special.softmax(log_weights), float(special.logsumexp(log_weights))
        kept = weights > 0
        parts = {"points": self.points[kept], "weights": weights[kept], "groups": self.groups[kept]}
        return replace(self, log_integral=self.log_integral + gain, **parts)

    def error_of(self, values: Floats) -> float:
        misses = np.bincount(self.groups, self.weights * (values - self.weights @ values))
        largest = float(np.abs(misses).max())
        if len(misses) == 1 or largest == 0:
            return 0.0
        return largest * math.sqrt(np.sum((misses / largest) ** 2) * len(misses) / (len(misses) - 1))


@dataclass(frozen=True, eq=False)
class Nested(Cubature):
    """The nodes of a trapezoid rule, with the rule of twice its step."""

    coarse_weights: Floats
    edge: Integers
    """The lightest nodes. What they contribute shows what lies beyond them."""

    @classmethod
    def of(cls, rule: Rule, points: Floats, log_volume: float, depth: float) -> Self:
        """``points`` are the rule's own under a linear map, which multiplies volumes by exp(log_volume)."""
        edge = np.flatnonzero(rule.weights < rule.weights.max() * math.exp(4 - depth))
        error = rule.error / _GAIN_FROM_HALVING
        weights = rule.weights / rule.weights.sum()
        return cls(points, weights, rule.log_integral + log_volume, error, rule.coarse_weights, edge)

    def error_of(self, values: Floats) -> float:
        difference = abs(float(values @ (self.weights - self.coarse_weights))) / _GAIN_FROM_HALVING
        return difference + float(self.weights[self.edge] @ np.abs(values[self.edge]))
