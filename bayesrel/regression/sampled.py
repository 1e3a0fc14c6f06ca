"""A regression posterior known through draws, from NUTS or with importance weights."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from bayesrel.core.arrays import Floats
from bayesrel.core.errors import warn
from bayesrel.core.marginals import Marginal, SampledMarginal
from bayesrel.engines.importance import WeightedPoints
from bayesrel.regression.posterior import solve_increasing
from bayesrel.regression.scatter import Scatter

# A tail probability that rests on fewer draws has a Monte Carlo error above about 15%.
_FEWEST_TAIL_DRAWS = 50


def _warn_if_thin(draws_in_tail: Sequence[float]) -> None:
    if len(draws_in_tail) and not min(draws_in_tail) >= _FEWEST_TAIL_DRAWS:
        warn(
            f"This far tail rests on about {min(draws_in_tail):.0f} posterior draws, so it may be far off, "
            "and most likely on the unsafe side. Use the exact or quadrature route, or many more draws."
        )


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

    def _log_terms(self, line: Floats, response: float, *, upper: bool) -> Floats:
        log_tails = self.error.log_tail((response - line) / self.sample.points[:, -1], upper=upper)
        return log_tails + self.sample.log_weights

    def _log_tail(self, line: Floats, response: float, *, upper: bool) -> float:
        log_total = special.logsumexp(self._log_terms(line, response, upper=upper))
        return float(log_total - special.logsumexp(self.sample.log_weights))

    def _draws_in_tail(self, line: Floats, response: float, *, upper: bool) -> float:
        return WeightedPoints(line, self._log_terms(line, response, upper=upper)).ess

    def predictive_cdf(self, design: Floats, response: Floats) -> Floats:
        results, support = [], []
        for row, value in zip(design, response, strict=True):
            line = self.sample.points[:, :-1] @ row
            results.append(self._log_tail(line, value, upper=False))
            support.append(self._draws_in_tail(line, value, upper=False))
        _warn_if_thin(support)
        return np.exp(np.minimum(results, 0.0))

    def _invert(self, line: Floats, level: float) -> float:
        upper = level > 0.5
        sign, target = (-1, np.log1p(-level)) if upper else (1, np.log(level))
        return solve_increasing(
            lambda value: sign * (self._log_tail(line, value, upper=upper) - target),
            float(np.median(line)),
            float(np.median(self.sample.points[:, -1])),
        )

    def predictive_quantile(self, design: Floats, levels: Floats) -> Floats:
        results, support = [], []
        for row, level in zip(design, levels, strict=True):
            line = self.sample.points[:, :-1] @ row
            results.append(self._invert(line, level))
            support.append(self._draws_in_tail(line, results[-1], upper=level > 0.5))
        _warn_if_thin(support)
        return np.array(results)

    def line_quantile(self, design: Floats, offsets: Floats, levels: Floats) -> Floats:
        _warn_if_thin((self.sample.ess * np.minimum(levels, 1 - levels)).tolist())
        weights = self.sample.weights
        lines = (self.sample.points @ row for row in np.column_stack([design, offsets]))
        pairs = zip(lines, levels, strict=True)
        return np.array([SampledMarginal(line, weights).quantile(level) for line, level in pairs])
