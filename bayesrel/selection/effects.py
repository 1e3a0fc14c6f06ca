"""Confidence intervals for the effects in a selected model, which allow for its selection."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from bayesrel.core.arrays import Floats, Integers
from bayesrel.engines.roots import solve_rising
from bayesrel.selection.likelihood import Likelihood, fisher_scoring, maximise

# A prior of sd 100 on each standardised coefficient only keeps separated fits finite.
_RIDGE = 1e-4
_UNBOUNDED = 100.0


class ChosenModel(NamedTuple):
    """A selected model on standardised predictors."""

    likelihood: Likelihood
    free: Integers
    """Its coefficients' places in the design, with the intercepts."""
    cost: float
    """What the criterion charged for each."""
    scales: Floats
    """Its predictors' standard deviations."""

    def gain(self, place: int) -> float:
        """Twice the log likelihood that is lost without one predictor."""
        zeros = np.zeros(len(self.likelihood.problem.design))
        whole, less = (
            maximise(self.likelihood, each, zeros) for each in (self.free, self.free[self.free != place])
        )
        return 2 * (whole.log_likelihood - less.log_likelihood)


def _least_signal(found: float, threshold: float, tail: float) -> float:
    """The lower confidence limit of m, when ``found`` is Normal(m, 1) and was kept for passing ±threshold."""

    def miss(mean: float) -> float:
        log_kept = np.logaddexp(special.log_ndtr(mean - threshold), special.log_ndtr(-mean - threshold))
        return float(special.log_ndtr(mean - found) - log_kept - math.log(tail))

    return solve_rising(miss, found + special.ndtri(tail), 1.0)


def profile_effects(chosen: ChosenModel, prob: float) -> Floats:
    """The estimate and the two limits of each slope, in the user's units: shape (slope, 3)."""
    likelihood, free, cost, scales = chosen
    problem, tail = likelihood.problem, (1 - prob) / 2
    steadied = fisher_scoring(likelihood, free, np.zeros(len(free)), 0.2)
    best = fisher_scoring(likelihood, free, steadied.coefficients, _RIDGE)
    covariance = np.linalg.inv(best.information)

    def effect(place: int) -> list[float]:
        estimate, sd = best.coefficients[place], math.sqrt(covariance[place, place])
        others, sign = np.arange(len(free)) != place, math.copysign(1.0, estimate)
        start, held = steadied.coefficients[others], np.zeros(len(problem.design))

        def distance(value: float) -> float:
            """The signed root of the likelihood ratio, which rises with the value."""
            nonlocal start
            held[free[place]] = value
            fit = fisher_scoring(likelihood, free[others], start, _RIDGE, problem.log_odds(held))
            start, drop = fit.coefficients, best.value - fit.value + _RIDGE * value**2 / 2
            return math.copysign(math.sqrt(2 * max(drop, 0.0)), value - estimate)

        def limit(target: float) -> float:
            nonlocal start
            start = best.coefficients[others]
            step = min(sd, abs(estimate) / 2 + 1)
            value = solve_rising(
                lambda each: round(distance(each) - target, 4), estimate + target * step, step
            )
            return value if abs(value) < _UNBOUNDED else math.copysign(math.inf, value)

        found, plain = abs(distance(0.0)), -float(special.ndtri(tail))
        # The criterion keeps a predictor when twice its gain in log likelihood is above the cost.
        inward = max(found - _least_signal(found, min(math.sqrt(cost), found), tail), plain)
        ends = sorted([limit(-sign * inward), limit(sign * plain)])
        # Where the likelihood never falls again, it has no maximum either.
        return [sign * math.inf if math.isinf(ends[sign > 0]) else estimate, *ends]

    slopes = np.flatnonzero(~np.isin(free, problem.starts))
    return np.asarray(np.reshape([effect(int(place)) for place in slopes], (-1, 3)) / scales[:, None])
