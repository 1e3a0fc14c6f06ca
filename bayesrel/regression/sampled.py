"""A regression posterior known through draws, from NUTS or with importance weights."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayesrel.core.arrays import Floats
from bayesrel.core.errors import warn
from bayesrel.core.marginals import Marginal, SampledMarginal
from bayesrel.engines.importance import WeightedPoints, effective_size
from bayesrel.engines.roots import solve_tail
from bayesrel.regression.scatter import Scatter

# A tail probability that rests on fewer draws has a Monte Carlo error above about 15%.
_FEWEST_TAIL_DRAWS = 50


def _warn_if_thin(draws_in_tail: Sequence[float]) -> None:
    if len(draws_in_tail) and not min(draws_in_tail) >= _FEWEST_TAIL_DRAWS:
        warn(
            f"This far tail rests on about {min(draws_in_tail):.0f} posterior draws, so it may be far off, "
            "and most likely on the unsafe side. Use the exact or quadrature route, or many more draws."
        )


class Predictive(NamedTuple):
    """The distribution of line + sigma * error, over weighted values of the line and sigma."""

    line: Floats
    sigma: Floats
    weights: Floats
    error: Scatter

    def terms(self, response: float, upper: bool = False) -> Floats:
        """Each point's part of the probability below ``response``, or above it."""
        return self.weights * self.error.tail((response - self.line) / self.sigma, upper)

    def quantile(self, level: float) -> float:
        kept = self.weights > 1e-11 * min(level, 1 - level)
        heavy = Predictive(self.line[kept], self.sigma[kept], self.weights[kept], self.error)
        top = np.argmax(self.weights)
        return solve_tail(lambda *at: heavy.terms(*at).sum(), level, False, self.line[top], self.sigma[top])

    def draws_in_tail(self, response: float, upper: bool = False) -> float:
        terms = self.terms(response, upper)
        return effective_size(terms / terms.max()) if terms.any() else 0.0


@dataclass(frozen=True, eq=False)
class SampledPosterior:
    """Points of (coefficients..., sigma). Predictions average the error distribution over them."""

    sample: WeightedPoints
    error: Scatter
    df: float

    def marginals(self) -> Sequence[Marginal]:
        return [SampledMarginal(column, self.sample.weights, self.df) for column in self.sample.points.T]

    def simulate(self, size: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        points = self.sample.resample(size, rng)
        return points[:, :-1], points[:, -1]

    def _predictive(self, row: Floats) -> Predictive:
        points = self.sample.points
        return Predictive(points[:, :-1] @ row, points[:, -1], self.sample.weights, self.error)

    def predictive_cdf(self, design: Floats, response: Floats) -> Floats:
        pairs = list(zip(design, response, strict=True))
        _warn_if_thin([self._predictive(row).draws_in_tail(value) for row, value in pairs])
        return np.minimum([self._predictive(row).terms(value).sum() for row, value in pairs], 1.0)

    def predictive_quantile(self, design: Floats, levels: Floats) -> Floats:
        results, support = [], []
        for predictive, level in zip(map(self._predictive, design), levels, strict=True):
            results.append(predictive.quantile(level))
            support.append(predictive.draws_in_tail(results[-1], level > 0.5))
        _warn_if_thin(support)
        return np.array(results)

    def line_quantile(self, design: Floats, offsets: Floats, levels: Floats) -> Floats:
        _warn_if_thin((self.sample.ess * np.minimum(levels, 1 - levels)).tolist())
        weights = self.sample.weights
        lines = (self.sample.points @ row for row in np.column_stack([design, offsets]))
        pairs = zip(lines, levels, strict=True)
        return np.array([SampledMarginal(line, weights).quantile(level) for line, level in pairs])
