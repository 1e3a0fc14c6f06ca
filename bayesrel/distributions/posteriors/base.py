"""One family's posterior, in the one shape that predictions read, whichever route found it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from bayesrel.core.arrays import Floats
from bayesrel.core.marginals import ExactMarginal
from bayesrel.engines.quadrature import Accuracy, Rule
from bayesrel.engines.roots import solve_rising
from bayesrel.engines.rosenblatt import SCORES, RosenblattMap, normal_lattice
from bayesrel.families.forms import Form, Parameter

_SCORE_WEIGHTS = np.exp(-(SCORES**2) / 2) / np.exp(-(SCORES**2) / 2).sum()


class Posterior(ABC):
    """Values y are on the family's own axis. Callers silence NumPy's floating-point warnings."""

    form: Form
    log_evidence: float
    evidence_error: float

    @abstractmethod
    def tail(self, y: float, upper: bool) -> float:
        """The predictive probability above y, or below it."""

    @abstractmethod
    def tail_error(self, y: float, upper: bool) -> float:
        """The likely absolute error of `tail`."""

    @abstractmethod
    def quantile_tail(self, tail: float, upper: bool) -> Callable[[float, bool], float]:
        """The posterior probability above y, or below it, of the family's own quantile with this tail."""

    @abstractmethod
    def central_point(self) -> Floats:
        """A working point in the bulk."""

    @abstractmethod
    def draw(self, size: int, rng: np.random.Generator) -> Floats:
        """Independent working points."""

    @abstractmethod
    def nodes(self, size: int) -> tuple[Floats, Floats]:
        """About ``size`` working points with their weights, for the posterior mean of a smooth function."""

    @property
    def refined(self) -> "Posterior":
        """The same posterior, more accurate in the far tails if that is possible."""
        return self


@dataclass(frozen=True, eq=False)
class _Conditionals:
    """Weighted points of the outer axes, each with its quantiles of the next axis."""

    points: Floats
    weights: Floats
    quantiles: Floats

    def tail(self, limits: Floats | float, upper: bool) -> float:
        """The probability that the next axis lies above its limit, or below it."""
        rows, left = np.arange(len(self.weights)), np.zeros(len(self.weights), dtype=np.int64)
        for stride in 2 ** np.arange(SCORES.size.bit_length())[::-1]:
            further = np.minimum(left + stride, SCORES.size - 2)
            left = np.where(self.quantiles[rows, further] <= limits, further, left)
        below, above = self.quantiles[rows, left], self.quantiles[rows, left + 1]
        share = np.clip(np.nan_to_num((limits - below) / (above - below)), -1e3, 1e3)
        scores = SCORES[left] + share * (SCORES[1] - SCORES[0])
        return min(float(self.weights @ special.ndtr(-scores if upper else scores)), 1.0)

    def inverse(self, level: float) -> float:
        middle = self.quantiles[self.weights.argmax()]
        start, width = middle[SCORES.size // 2], middle[SCORES.size * 9 // 16] - middle[SCORES.size // 2]
        target = special.ndtri(level)
        return solve_rising(lambda value: special.ndtri(self.tail(value, False)) - target, start, width)


class IntegratedPosterior(Posterior):
    """A posterior from a closed form or from quadrature."""

    accuracy: Accuracy

    @property
    @abstractmethod
    def _rosenblatt(self) -> RosenblattMap: ...

    def _rule_error(self, rule: Rule, tails: Floats) -> float:
        # Halving the step about squares a trapezoid rule's error, but a kink gains less.
        return abs(float(tails @ (rule.weights - rule.coarse_weights))) / 30 + math.exp(-self.accuracy.depth)

    @cached_property
    def _locations(self) -> _Conditionals:
        return _Conditionals(*self._rosenblatt.conditionals(len(self.form.axes) - 1))

    def quantile_tail(self, tail: float, upper: bool) -> Callable[[float, bool], float]:
        offsets = self.form.quantile_offsets(self._locations.points, tail, upper)
        return lambda y, above: self._locations.tail(y - offsets, above)

    def draw(self, size: int, rng: np.random.Generator) -> Floats:
        with np.errstate(all="ignore"):
            return self._rosenblatt.points(rng.standard_normal((size, len(self.form.axes))))

    def nodes(self, size: int) -> tuple[Floats, Floats]:
        scores, weights = normal_lattice(size, len(self.form.axes))
        with np.errstate(all="ignore"):
            return self._rosenblatt.points(scores), weights

    def marginal(self, parameter: Parameter, tail_index: float) -> ExactMarginal:
        with np.errstate(all="ignore"):
            table = self._locations
            if parameter.role != "location":
                table = _Conditionals(*self._rosenblatt.conditionals(self.form.axes.index(parameter)))
            values = parameter.natural(table.quantiles)
            missing = math.inf if parameter.power else math.nan
            mean = _expectation(table.weights, values) if tail_index > 1 else missing
            sd = math.inf if tail_index > 1 else missing
            if tail_index > 2:
                unit = float(np.ptp(values[table.weights.argmax(), SCORES.size // 2 :][:25]))
                sd = unit * math.sqrt(_expectation(table.weights, ((values - mean) / unit) ** 2))

        def inverse_cdf(levels: Floats) -> Floats:
            with np.errstate(all="ignore"):
                working = [table.inverse(1 - level if parameter.power < 0 else level) for level in levels]
            return parameter.natural(np.array(working))

        return ExactMarginal(mean, sd, inverse_cdf)


def _expectation(weights: Floats, values: Floats) -> float:
    """NaN when the edge of the table still contributes, as it does to a moment that only just exists."""
    sizes = weights[:, None] * np.abs(values) * _SCORE_WEIGHTS
    edge = (
        sizes[:, :10].sum()
        + sizes[:, -10:].sum()
        + sizes[weights < 30 * weights.min()].sum() * (len(weights) > 1)
    )
    return float(weights @ values @ _SCORE_WEIGHTS) if edge <= 1e-3 * sizes.sum() < math.inf else math.nan


@dataclass(eq=False)
class SampledPosterior(Posterior):
    """Equally weighted working points: a Markov chain's draws in order, or a single estimate."""

    form: Form
    points: Floats
    log_evidence: float = math.nan
    evidence_error: float = math.nan

    def tail(self, y: float, upper: bool) -> float:
        return float(np.exp(self.form.log_tails(self.points, y, upper)).mean())

    def tail_error(self, y: float, upper: bool) -> float:
        if len(self.points) == 1:
            return 0.0
        tails = np.exp(self.form.log_tails(self.points, y, upper))
        batches = np.array([each.mean() for each in np.array_split(tails, min(40, len(tails)))])
        if not batches.any():
            return math.inf
        return float(batches.max() * np.std(batches / batches.max(), ddof=1) / math.sqrt(len(batches)))

    def quantile_tail(self, tail: float, upper: bool) -> Callable[[float, bool], float]:
        values = np.sort(self.points[:, -1] + self.form.quantile_offsets(self.points, tail, upper))
        levels = np.linspace(0, 1, len(values))
        return lambda y, above: float(np.interp(y, values, levels[::-1] if above else levels))

    def draw(self, size: int, rng: np.random.Generator) -> Floats:
        return self.points[rng.integers(len(self.points), size=size)]

    def nodes(self, size: int) -> tuple[Floats, Floats]:
        return self.points, np.full(len(self.points), 1 / len(self.points))

    def central_point(self) -> Floats:
        # One of the draws, since a point between them may lie outside a moving support.
        ranks = self.points.argsort(axis=0).argsort(axis=0)
        return np.asarray(self.points[np.abs(ranks - len(ranks) / 2).max(axis=1).argmin()])
