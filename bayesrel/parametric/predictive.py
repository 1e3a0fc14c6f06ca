"""The predictive distribution of a new value, from weighted points, far into its tails.

A far tail is ruled by parameters that the posterior's own points seldom reach. There the posterior times the
tail probability is sampled afresh, about its own peak.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from bayesrel.core.arrays import Floats, Integers
from bayesrel.core.errors import ApproximationError
from bayesrel.core.marginals import SampledMarginal
from bayesrel.engines.roots import solve_each_rising, solve_tail
from bayesrel.parametric.parameter import Values
from bayesrel.parametric.posterior import Posterior

LogTail = Callable[[Values, Floats | float, bool], Floats]
"""(p, y, upper): the log probability above y, or below it, at each point. y is a number or a column."""
Quantile = Callable[[Values, float, bool], Floats]
"""(p, tail, upper): the y that has this probability above it, or below it, at each point."""

# Standard errors, as shares of the tolerance: at which a tail is sampled afresh, and at which it is doubted.
_REFINE_ABOVE, _DOUBT_ABOVE = 0.3, 0.5
_MOST_REFINEMENTS = 4


@dataclass(frozen=True, eq=False)
class Member:
    """One model's posterior and its distribution of a new value, with that model's weight."""

    posterior: Posterior
    log_tail: LogTail
    quantile: Quantile | None = None
    weight: float = 1.0


@dataclass(frozen=True, eq=False)
class _Estimator:
    """A member's tail probability, from points whose density is the posterior's times exp(log_tilt)."""

    member: Member
    points: Posterior
    log_tilt: Floats | float = 0.0

    def terms(self, y: float, upper: bool) -> Floats:
        log_tails = np.ravel(self.member.log_tail(self.points.at_rule, y, upper))
        return self.member.weight * np.exp(np.fmax(log_tails - self.log_tilt, -np.inf))

    def tail(self, y: float, upper: bool) -> float:
        return float(self.terms(y, upper) @ self.points.rule.weights)

    def error(self, y: float, upper: bool) -> float:
        terms, rule, own = self.terms(y, upper), self.points.rule, self.member.posterior.rule
        if rule is own:
            return rule.error_of(terms)
        return math.hypot(
            rule.error_of(terms), float(terms @ rule.weights) * math.hypot(rule.error, own.error)
        )

    def refined(self, y: float, upper: bool) -> Self:
        member, posterior = self.member, self.member.posterior
        if not posterior.refinable:
            return self
        try:
            tilted = posterior.times(posterior.of_values(lambda p: member.log_tail(p, y, upper)))
        except ApproximationError:
            return self
        log_gain = tilted.rule.log_integral - posterior.rule.log_integral
        log_tilt = np.ravel(member.log_tail(tilted.at_rule, y, upper)) - log_gain
        return replace(self, points=tilted, log_tilt=log_tilt)


@dataclass(frozen=True, eq=False)
class Predictive:
    """A weighted set of members. ``typical`` and ``spread`` only start searches; for a ``positive`` value,
    ``spread`` is that of its log."""

    members: Sequence[Member]
    typical: float
    spread: float = 1.0
    positive: bool = False
    tolerance: float = 0.01
    """The relative error of a probability that may go without a notice."""

    @property
    def doubt(self) -> str:
        return f"has a Monte Carlo error that may pass {self.tolerance:.0%} of its probability"

    def _value(self, position: Floats | float) -> Floats:
        return np.exp(position) if self.positive else np.asarray(position)

    @cached_property
    def _centre(self) -> float:
        return math.log(self.typical) if self.positive else self.typical

    def _is_settled(self, x: float) -> bool:
        """Whether the probabilities at x need no parameters."""
        return x == -math.inf or (self.positive and x <= 0)

    def _checked(
        self, find: Callable[[Sequence[_Estimator]], float], upper: bool
    ) -> tuple[float, float, bool]:
        """Find x, sampling the tail there afresh if need be; give x, its tail and whether that is sound."""
        estimators = [_Estimator(each, each.posterior) for each in self.members]
        with np.errstate(all="ignore"):
            for attempt in range(_MOST_REFINEMENTS + 1):
                x = find(estimators)
                if self._is_settled(x) or x == math.inf:
                    return x, math.nan, True
                tail = sum(each.tail(x, upper) for each in estimators)
                errors = [each.error(x, upper) for each in estimators]
                error = math.hypot(*errors)
                if error <= _REFINE_ABOVE * self.tolerance * tail or attempt == _MOST_REFINEMENTS:
                    break
                rough = _REFINE_ABOVE * self.tolerance * tail / math.sqrt(len(errors))
                finer = [
                    e.refined(x, upper) if own > rough else e
                    for e, own in zip(estimators, errors, strict=True)
                ]
                finer_error = math.hypot(*(each.error(x, upper) for each in finer))
                if not finer_error * tail < 0.8 * error * sum(each.tail(x, upper) for each in finer):
                    break
                estimators = finer
        # Draws that never reach x do not show that it cannot be reached.
        unreached = tail == 0 and any(
            not e.points.refinable and len(e.points.rule.weights) > 1 for e in estimators
        )
        return x, min(tail, 1.0), error <= _DOUBT_ABOVE * self.tolerance * tail and not unreached

    def tail(self, x: float, upper: bool) -> tuple[float, bool]:
        if self._is_settled(x):
            return float(upper), True
        # A model may keep some probability at infinity, so that is asked of it too.
        _, tail, sound = self._checked(lambda _: min(x, 1e300), upper)
        return tail, sound

    def _solve(self, estimators: Sequence[_Estimator], tail: float, upper: bool) -> float:
        def total(position: float, above: bool) -> float:
            y = float(np.clip(self._value(position), 1e-300 if self.positive else -1e300, 1e300))
            return sum(each.tail(y, above) for each in estimators)

        return float(self._value(solve_tail(total, tail, upper, self._centre, self.spread)))

    def quantile(self, tail: float, upper: bool) -> tuple[float, bool]:
        if tail > 0.5:
            tail, upper = 1 - tail, not upper
        x, _, sound = self._checked(lambda estimators: self._solve(estimators, tail, upper), upper)
        return x, sound

    def rough_quantile(self, tail: float, upper: bool) -> float:
        """Unchecked, for plots."""
        with np.errstate(all="ignore"):
            return self._solve([_Estimator(each, each.posterior) for each in self.members], tail, upper)

    def own_quantiles(self, member: Member, p: Values, tail: float, upper: bool) -> Floats:
        """The quantile of the distribution at each point."""
        if member.quantile is not None:
            return np.ravel(member.quantile(p, tail, upper))
        if tail > 0.5:
            tail, upper = 1 - tail, not upper

        def miss(positions: Floats, which: Integers) -> Floats:
            chosen = {name: values[which] for name, values in p.items()}
            y = np.clip(self._value(positions), 1e-300 if self.positive else -1e300, 1e300)[:, None]
            return np.asarray(
                (np.ravel(member.log_tail(chosen, y, upper)) - math.log(tail)) * (-1 if upper else 1)
            )

        return self._value(solve_each_rising(miss, len(next(iter(p.values()))), self._centre, self.spread))

    def marginal(self, quantity: Callable[[Member, Values], Floats]) -> SampledMarginal:
        """The posterior of a function of each member's parameters, over all the members."""
        with np.errstate(all="ignore"):
            values = [np.ravel(quantity(each, each.posterior.at_sample)) for each in self.members]
        weights = [each.weight * each.posterior.sample.weights for each in self.members]
        return SampledMarginal(np.concatenate(values), np.concatenate(weights))

    def quantile_limits(self, tail: float, upper: bool, levels: Floats) -> list[float]:
        marginal = self.marginal(lambda member, p: self.own_quantiles(member, p, tail, upper))
        return list(marginal.quantile(levels))

    def tail_limits(self, x: float, upper: bool, levels: Floats) -> list[float]:
        if self._is_settled(x):
            return [float(upper)] * len(levels)
        return list(self.marginal(lambda member, p: np.exp(member.log_tail(p, x, upper))).quantile(levels))

    def failure_draws(self, time: Floats, size: int, rng: np.random.Generator) -> Floats:
        """F(time) under posterior draws, of shape (size, times)."""
        weights = np.array([each.weight for each in self.members])
        picked, result = (
            rng.choice(len(weights), size, p=weights / weights.sum()),
            np.zeros((size, len(time))),
        )
        for number, member in enumerate(self.members):
            p = member.posterior.draw(int(np.sum(picked == number)), rng)
            for column, x in enumerate(time.tolist()):
                if not self._is_settled(x) and np.any(picked == number):
                    with np.errstate(all="ignore"):
                        result[picked == number, column] = np.exp(np.ravel(member.log_tail(p, x, False)))
        return result

    def with_posteriors(self, change: Callable[[Posterior], Posterior]) -> Self:
        return replace(
            self, members=[replace(each, posterior=change(each.posterior)) for each in self.members]
        )
