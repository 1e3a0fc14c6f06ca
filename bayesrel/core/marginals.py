"""The posterior of one scalar, in the one shape that summaries and `verify` read."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from bayesrel.core import compat
from bayesrel.core.arrays import Floats


class Marginal(Protocol):
    """One row of a summary."""

    @property
    def mean(self) -> float: ...

    @property
    def sd(self) -> float: ...

    def quantile(self, levels: Floats, /) -> Floats: ...

    def quantile_error(self, levels: Floats, /) -> Floats:
        """The Monte Carlo standard error of each quantile."""
        ...


@dataclass(frozen=True)
class ExactMarginal:
    """A marginal from a closed form or quadrature: it has no Monte Carlo error."""

    mean: float
    sd: float
    inverse_cdf: Callable[[Floats], Floats]

    def quantile(self, levels: Floats, /) -> Floats:
        return np.asarray(self.inverse_cdf(levels), dtype=np.float64)

    def quantile_error(self, levels: Floats, /) -> Floats:
        return np.zeros(np.shape(levels))


@dataclass(frozen=True, eq=False)
class SampledMarginal:
    """A marginal from draws: chains of shape (chain, draw), or independent points with ``weights``.

    Moments of order ``tail_index`` and above do not exist, and are never replaced by a sample average.
    """

    values: Floats
    weights: Floats | None = None
    tail_index: float = math.inf

    @property
    def _missing_mean(self) -> float:
        return math.inf if (self.values > 0).all() else math.nan

    @property
    def mean(self) -> float:
        if self.tail_index <= 1:
            return self._missing_mean
        return float(np.average(self.values, weights=self.weights))

    @property
    def sd(self) -> float:
        if self.tail_index <= 2:
            return math.inf if self.tail_index > 1 else self._missing_mean
        return math.sqrt(np.average((self.values - self.mean) ** 2, weights=self.weights))

    @cached_property
    def _ordered(self) -> tuple[Floats, Floats]:
        assert self.weights is not None
        kept = np.flatnonzero(self.weights > 0)
        order = kept[np.argsort(self.values[kept])]
        return self.values[order], self.weights[order] / self.weights.sum()

    def quantile(self, levels: Floats, /) -> Floats:
        if self.weights is None:
            return np.asarray(np.quantile(self.values, levels))
        values, weights = self._ordered
        return np.asarray(np.interp(levels, np.cumsum(weights) - weights / 2, values))

    def quantile_error(self, levels: Floats, /) -> Floats:
        if self.weights is None:
            return np.array([compat.mcse_quantile(self.values, level) for level in levels])
        values, weights = self._ordered
        below = values <= self.quantile(levels)[:, None]
        level_error = np.sqrt((below - levels[:, None]) ** 2 @ weights**2)
        return (self.quantile(levels + level_error) - self.quantile(levels - level_error)) / 2
