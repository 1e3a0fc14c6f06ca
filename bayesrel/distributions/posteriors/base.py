"""One family's posterior, in the one shape that predictions read, whichever route found it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayesrel.core.arrays import Floats
from bayesrel.core.marginals import ExactMarginal
from bayesrel.engines.quadrature import Accuracy, Rule
from bayesrel.engines.roots import solve_tail
from bayesrel.engines.rosenblatt import SCORES, RosenblattMap, grid_scores, normal_lattice
from bayesrel.engines.score_grid import DENSE_SCORES, GridFunction, grid_mean, shifted_tail
from bayesrel.families.forms import Form, Parameter
from bayesrel.families.likelihood import Terms
from bayesrel.families.prior import FamilyPrior

Tail = Callable[[float, bool], float]
"""The probability above a value, or below it."""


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
    def tail_of(self, quantity: Callable[[Terms], Floats], shifted: bool = False) -> Tail:
        """The posterior distribution of a smooth function of the parameters.

        ``shifted`` promises that it is the location plus a function of the others, as a quantile is.
        """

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


class IntegratedPosterior(Posterior):
    """A posterior from a closed form or from quadrature."""

    prior: FamilyPrior
    accuracy: Accuracy

    @property
    @abstractmethod
    def _rosenblatt(self) -> RosenblattMap: ...

    def _rule_error(self, rule: Rule, tails: Floats) -> float:
        # Halving the step about squares a trapezoid rule's error, but a kink gains less.
        return abs(float(tails @ (rule.weights - rule.coarse_weights))) / 30 + math.exp(-self.accuracy.depth)

    def _terms(self, outer: Floats, locations: Floats) -> Terms:
        shape, spread = self.form.shape_and_spread(outer)
        return Terms(self.form.standard, locations, spread[:, None], shape[:, None])

    @cached_property
    def _grid(self) -> tuple[Floats, Floats]:
        return self._rosenblatt.grid(*[grid_scores(len(self.form.axes))] * 2)

    @cached_property
    def _table(self) -> tuple[Floats, Floats] | None:
        """The location's quantiles at dense outer points, unless a prior may have made it the narrow axis."""
        if len(self.form.axes) > 2 or not self.prior.is_flat("location") or self.prior.expert:
            return None
        return self._rosenblatt.grid(DENSE_SCORES, SCORES)

    def _on_grid(self, values: Floats) -> Floats:
        locations = self._grid[1]
        return np.broadcast_to(values, locations.shape).reshape(locations.shape[1:] * len(self.form.axes))

    def tail_of(self, quantity: Callable[[Terms], Floats], shifted: bool = False) -> Tail:
        if not shifted or self._table is None:
            return GridFunction(self._on_grid(quantity(self._terms(*self._grid)))).tail
        outer, quantiles = self._table
        offsets = quantity(self._terms(outer, np.zeros((1, 1)))).ravel()
        return lambda y, upper: shifted_tail(quantiles, y - offsets, upper)

    def draw(self, size: int, rng: np.random.Generator) -> Floats:
        with np.errstate(all="ignore"):
            return self._rosenblatt.points(rng.standard_normal((size, len(self.form.axes))))

    def nodes(self, size: int) -> tuple[Floats, Floats]:
        scores, weights = normal_lattice(size, len(self.form.axes))
        with np.errstate(all="ignore"):
            return self._rosenblatt.points(scores), weights

    def marginal(self, parameter: Parameter, tail_index: float) -> ExactMarginal:
        dimension, missing = len(self.form.axes), math.inf if parameter.power else math.nan
        with np.errstate(all="ignore"):
            if parameter.role == "location" and self._table is not None:
                working, scores = self._table[1].squeeze(), [DENSE_SCORES, SCORES][-dimension:]
                tail = self.tail_of(lambda terms: terms.location, shifted=True)
            else:
                (outer, locations), axis = self._grid, self.form.axes.index(parameter)
                working = self._on_grid(locations if parameter.role == "location" else outer[:, [axis]])
                tail, scores = GridFunction(working).tail, [grid_scores(dimension)] * dimension
            centre = working.flat[working.size // 2]
            width = float(np.median(np.abs(working.flat[::97] - centre))) / 4
            values = parameter.natural(working)
            mean = grid_mean(values, scores) if tail_index > 1 else missing
            sd = math.inf if tail_index > 1 else missing
            if tail_index > 2:
                unit = float(np.ptp(parameter.natural(np.array([centre, centre + width]))))
                sd = unit * math.sqrt(grid_mean(((values - mean) / unit) ** 2, scores))

        def inverse_cdf(levels: Floats) -> Floats:
            with np.errstate(all="ignore"):
                found = [solve_tail(tail, each, parameter.power < 0, centre, width) for each in levels]
            return parameter.natural(np.array(found))

        return ExactMarginal(mean, sd, inverse_cdf)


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

    def tail_of(self, quantity: Callable[[Terms], Floats], shifted: bool = False) -> Tail:
        values = np.sort(np.clip(quantity(Terms.at(self.form, self.points)).ravel(), -1e300, 1e300))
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
