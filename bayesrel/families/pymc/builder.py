"""Declares one family inside an open PyMC model. It shares no density code with the fast path."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import integrate, special

from bayesrel.core.arrays import Flags, Integers
from bayesrel.engines.quadrature import Frames, Span
from bayesrel.families.forms import Parameter
from bayesrel.families.prior import FamilyPrior
from bayesrel.families.pymc.standards import Tensor, log_complement, pymc_standard_of
from bayesrel.families.rows import Rows
from bayesrel.families.sample import Sample
from bayesrel.priors.beta import Beta
from bayesrel.priors.normal import Normal
from bayesrel.priors.parameter import BoundedJeffreys, Gamma, LogNormal, LogUniform, Uniform


def _gamma_information(a: Any) -> Any:
    """a trigamma(a) - 1, from the trigamma's recurrence and series, arranged so that nothing cancels."""
    b, steps = a + 30, a + np.arange(30.0)
    return a * ((1 / 2 + 1 / (6 * b) - 1 / (30 * b**3)) / b**2 + (1 / (steps**2 * (steps + 1))).sum())


def _log_jeffreys(prior: FamilyPrior, parameter: Parameter, working: Tensor) -> Tensor:
    """This parameter's factor of the measure, over its working value, without the family's constant."""
    if parameter.role == "shape":
        return pt.log(_gamma_information(pt.exp(working))) / 2 + working
    return -working if parameter.role == "spread" and not prior.haar else pt.zeros_like(working)


def _jeffreys_mass(parameter: Parameter, lower: float, upper: float) -> float:
    if parameter.role == "shape":
        mass, _ = integrate.quad(lambda w: math.exp(w) * _gamma_information(math.exp(w)) ** 0.5, lower, upper)
        return float(mass)
    return math.exp(-lower) - math.exp(-upper) if parameter.role == "spread" else upper - lower


def _log_prior(prior: FamilyPrior, parameter: Parameter, working: Tensor, natural: Tensor) -> Tensor:
    """The prior density of one working value."""
    lower, upper = prior.support(parameter)
    match prior.stated.get(parameter.role):
        case None:
            carries_constant = parameter is prior.form.axes[-2:][0] and not prior.haar
            return _log_jeffreys(prior, parameter, working) + carries_constant * math.log(prior.form.jeffreys)
        case BoundedJeffreys():
            mass = _jeffreys_mass(parameter, *prior.working_support(parameter))
            return _log_jeffreys(prior, parameter, working) - math.log(mass)
        case Uniform():
            density = -math.log(upper - lower)
        case LogUniform():
            density = -pt.log(natural) - math.log(math.log(upper / lower))
        case Gamma(shape, rate):
            density = pm.logp(pm.Gamma.dist(shape, np.float64(rate)), natural)
        case LogNormal(median, sigma):
            density = pm.logp(pm.LogNormal.dist(math.log(median), np.float64(sigma)), natural)
        case Normal(mean, sd):
            low, high = (lower - mean) / sd, (upper - mean) / sd
            mass = (
                special.ndtr(-low) - special.ndtr(-high)
                if low > 0
                else special.ndtr(high) - special.ndtr(low)
            )
            density = pm.logp(pm.Normal.dist(np.float64(mean), np.float64(sd)), natural) - math.log(mass)
        case Beta(alpha, beta):
            share = (natural - lower) / (upper - lower)
            density = pm.logp(pm.Beta.dist(np.float64(alpha), np.float64(beta)), share) - math.log(
                upper - lower
            )
    return density + parameter.power * working


class _Parameters:
    """Working values as functions of free variables of order one, whatever the units of the data."""

    def __init__(self, prior: FamilyPrior, rows: Rows, prefix: str) -> None:
        self.prior, self.prefix, self.log_jacobian = prior, prefix, pt.constant(np.float64(0))
        self.unit = 1 / math.sqrt(rows.failures + 1)
        form, (centre, scatter) = prior.form, rows.centre_and_spread
        # The normal score of a typical failure, which is far below zero when few units have failed.
        score = special.ndtri((rows.failures + 0.5) / (rows.failures + rows.right.units.sum() + 0.5) / 2)
        self.working: dict[str, Tensor] = {}
        self.shape, self.spread = pt.constant(np.float64(0)), pt.constant(np.float64(form.fixed_spread))
        typical, width = centre, self.spread
        if form.standard.bend:
            self.shape = self._within_support("shape", 0.0, self.unit)
        elif "shape" in form.roles:
            log_shape = self._within_support("shape", math.log(scatter**-2 + 1 / scatter), self.unit)
            self.shape = pt.exp(log_shape)
            typical, width = centre - log_shape, pt.sqrt(self.shape + 1) / self.shape
        unlimited = all(prior.working_support(each) == (-math.inf, math.inf) for each in form.axes[-2:])
        if form.standard.bend and unlimited and -math.inf < rows.lowest_upper < rows.highest_lower < math.inf:
            self._between_extremes(rows, form.standard.bend * self.shape)
            return
        if "spread" in form.roles:
            width = self.spread = pt.exp(self._within_support("spread", math.log(scatter), self.unit))
        if "location" in prior.stated:
            self._within_support("location", centre - score * scatter, scatter * self.unit)
        else:
            # Measured in spreads, which removes the funnel of a small sample.
            self.working["location"] = typical + width * (self._free("location", self.unit) - score)
            self.log_jacobian += pt.log(width)

    def _free(self, role: str, width: float, name: str | None = None) -> Tensor:
        self.log_jacobian += math.log(width)
        return width * pm.Flat(f"{self.prefix}{name or self.prior.form.roles[role].name}_standardised")

    def _within_support(self, role: str, centre: float, width: float) -> Tensor:
        parameter = self.prior.form.roles[role]
        lower, upper = self.prior.working_support(parameter)
        guess = self.prior.working_guess(parameter)
        if guess is not None and guess[1] < 3 * width:
            centre, width = guess
        with np.errstate(all="ignore"):
            start = Frames.guessed(np.empty((1, 0)), Span(centre, width, lower, upper))
        free = start.centre[0] + self._free(role, start.width[0])
        if math.isfinite(upper - lower):
            value = lower + (upper - lower) * pt.sigmoid(free)
            self.log_jacobian += math.log(upper - lower) - pt.softplus(free) - pt.softplus(-free)
        elif math.isfinite(lower) or math.isfinite(upper):
            value = lower + pt.exp(free) if math.isfinite(lower) else upper - pt.exp(-free)
            self.log_jacobian += free if math.isfinite(lower) else -free
        else:
            value = free
        self.working[role] = value
        return value

    def _between_extremes(self, rows: Rows, bend: Tensor) -> None:
        """Sample the reduced variates g of the extreme values, z = (exp(bend g) - 1) / bend.

        Every such pair keeps the data inside the moving support, so NUTS meets no wall.
        """
        centre, scatter = rows.centre_and_spread
        length = rows.highest_lower - rows.lowest_upper
        lowest = max((rows.lowest_upper - centre) / scatter, -2.0) + self._free(
            "location", self.unit, "lowest"
        )
        log_range = math.log(min(length / scatter, 6.0)) + self._free("spread", self.unit, "range")
        highest = lowest + pt.exp(log_range)
        bend = pt.switch(pt.abs(bend) < 1e-9, 1e-9, bend)
        low, high = pt.expm1(bend * lowest) / bend, pt.expm1(bend * highest) / bend
        self.spread = length / (high - low)
        self.working |= {"spread": pt.log(self.spread), "location": rows.lowest_upper - self.spread * low}
        self.log_jacobian += pt.log(self.spread / (high - low)) + bend * (lowest + highest) + log_range


def _row_terms(prior: FamilyPrior, sample: Sample, origin: float | None) -> Any:
    """The log likelihood of each row, as PyMC wants it: a function of the observed values and parameters."""
    law = pymc_standard_of(prior.form.pymc_standard)
    floor = -np.inf if origin is None else origin
    exact, has_lower, has_upper = sample.lower == sample.upper, sample.lower > floor, sample.upper < np.inf

    def log_terms(observed: Tensor, location: Tensor, spread: Tensor, shape: Tensor) -> Tensor:
        def on_axis(x: Any) -> Tensor:
            return pt.as_tensor(x) if origin is None else pt.log(x - np.float64(origin))

        def standard(x: Any) -> Tensor:
            return (on_axis(x) - location) / spread

        def density(x: Tensor) -> Tensor:
            return law.density(standard(x), shape) - pt.log(spread) - (0 if origin is None else on_axis(x))

        def between(lower: Any, upper: Any) -> Tensor:
            low, high = standard(lower), standard(upper)
            above, below = law.above(low, shape), law.below(high, shape)
            outer = pt.minimum(above, below)
            inner = pt.switch(above < below, law.above(high, shape), law.below(low, shape)) - outer
            midpoint = law.density((low + high) / 2, shape) + pt.log(
                (on_axis(upper) - on_axis(lower)) / spread
            )
            return pt.switch(inner > -1e-6, midpoint, outer + log_complement(pt.minimum(inner, -1e-6)))

        terms = density(observed) if exact.all() else pt.zeros(len(exact))
        kinds: tuple[tuple[Flags, Callable[[Integers], Tensor]], ...] = (
            (exact & ~exact.all(), lambda i: density(observed[i])),
            (has_lower & ~has_upper, lambda i: law.above(standard(sample.lower[i]), shape)),
            (has_upper & ~has_lower, lambda i: law.below(standard(sample.upper[i]), shape)),
            (has_lower & has_upper & ~exact, lambda i: between(sample.lower[i], sample.upper[i])),
            (sample.truncation > floor, lambda i: -law.above(standard(sample.truncation[i]), shape)),
        )
        for chosen, term in kinds:
            if (positions := np.flatnonzero(chosen)).size:
                terms = pt.inc_subtensor(terms[positions], term(positions))
        return terms * sample.count.astype(np.float64)

    return log_terms


def declare(prior: FamilyPrior, sample: Sample, origin: float | None, rows: Rows, prefix: str = "") -> None:
    """Declare the parameters, the Potentials "prior" and "jacobian", and the observed "y"."""
    parameters, log_prior = _Parameters(prior, rows, prefix), 0.0
    for parameter in prior.form.parameters:
        working = parameters.working[parameter.role]
        natural = pt.exp(parameter.power * working) if parameter.power else working
        natural = pm.Deterministic(f"{prefix}{parameter.name}", natural)
        log_prior += _log_prior(prior, parameter, working, natural)
    pm.Potential(f"{prefix}prior", log_prior)
    pm.Potential(f"{prefix}jacobian", parameters.log_jacobian)
    pm.CustomDist(
        f"{prefix}y",
        parameters.working["location"],
        parameters.spread,
        parameters.shape,
        logp=_row_terms(prior, sample, origin),
        observed=sample._recorded,
    )
