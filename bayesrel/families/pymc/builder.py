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
from bayesrel.families.forms import Form, Parameter
from bayesrel.families.prior import FamilyPrior
from bayesrel.families.pymc import proper_priors
from bayesrel.families.pymc.constants import log_jeffreys_constant, standard_quantile
from bayesrel.families.pymc.standards import Tensor, log_complement, pymc_standard_of
from bayesrel.families.rows import Rows
from bayesrel.families.sample import Sample
from bayesrel.priors.parameter import BoundedJeffreys, Fixed


def _gamma_information(a: Any) -> Any:
    """a trigamma(a) - 1, from the trigamma's recurrence and series, arranged so that nothing cancels."""
    b, steps = a + 30, a + np.arange(30.0)
    return a * ((1 / 2 + 1 / (6 * b) - 1 / (30 * b**3)) / b**2 + (1 / (steps**2 * (steps + 1))).sum())


def _log_jeffreys(prior: FamilyPrior, parameter: Parameter, working: Tensor) -> Tensor:
    """This parameter's factor of the measure, over its working value, without the family's constant."""
    if parameter.role == "shape":
        return pt.log(_gamma_information(pt.exp(working))) / 2 + working
    if parameter.role == "spread":
        return {"jeffreys": -1.0, "haar": 0.0, "flat": 1.0}[prior.reference] * working
    if prior.imminent_failure is not None:
        return (np.float64(prior.imminent_failure) - working) / np.float64(prior.form.fixed_spread)
    return pt.zeros_like(working)


def _jeffreys_mass(parameter: Parameter, lower: float, upper: float) -> float:
    if parameter.role == "shape":
        mass, _ = integrate.quad(lambda w: math.exp(w) * _gamma_information(math.exp(w)) ** 0.5, lower, upper)
        return float(mass)
    return math.exp(-lower) - math.exp(-upper) if parameter.role == "spread" else upper - lower


def _log_prior(prior: FamilyPrior, parameter: Parameter, working: Tensor, natural: Tensor) -> Tensor:
    """The prior density of one working value."""
    match prior.stated.get(parameter.role):
        case None:
            carries_constant = parameter is prior.form.axes[-2:][0] and prior.reference == "jeffreys"
            constant = log_jeffreys_constant(prior.form) if carries_constant else 0.0
            return _log_jeffreys(prior, parameter, working) + np.float64(constant)
        case BoundedJeffreys():
            mass = _jeffreys_mass(parameter, *prior.working_support(parameter))
            return _log_jeffreys(prior, parameter, working) - math.log(mass)
        case stated:
            assert not isinstance(stated, Fixed)
            return (
                proper_priors.log_density(stated, natural, *prior.support(parameter))
                + parameter.power * working
            )


class _Parameters:
    """Working values as functions of free variables of order one, whatever the units of the data."""

    def __init__(self, prior: FamilyPrior, rows: Rows, prefix: str) -> None:
        self.prior, self.prefix, self.log_jacobian = prior, prefix, pt.constant(np.float64(0))
        self.unit = 1 / math.sqrt(rows.failures + 1)
        form, (centre, scatter) = prior.form, rows.centre_and_spread
        # The normal score of a typical failure, which is far below zero when few units have failed.
        score = special.ndtri((rows.failures + 0.5) / (rows.failures + rows.right.units.sum() + 0.5) / 2)
        self.working: dict[str, Tensor] = {}
        self.shape, self.spread = (pt.constant(np.float64(v)) for v in (form.fixed_shape, form.fixed_spread))
        typical, width = centre, self.spread
        if form.standard.bend and "shape" in form.roles:
            self.shape = self._within_support("shape", 0.0, self.unit)
        elif form.pymc_standard == "log_gamma":
            if "shape" in form.roles:
                guess = math.log(scatter**-2 + 1 / scatter)
                self.shape = pt.exp(self._within_support("shape", guess, self.unit))
            typical, width = centre - pt.log(self.shape), pt.sqrt(self.shape + 1) / self.shape
        unlimited = "spread" in form.roles and all(
            prior.working_support(each) == (-math.inf, math.inf) for each in prior.axes[-2:]
        )
        if form.standard.bend and unlimited and -math.inf < rows.lowest_upper < rows.highest_lower < math.inf:
            self._between_extremes(rows, form.standard.bend * self.shape)
            return
        if "spread" in form.roles:
            width = self.spread = pt.exp(self._within_support("spread", math.log(scatter), self.unit))
        if "location" in prior.stated:
            target = special.ndtri(prior.b_life or 0.5)
            self._within_support("location", centre + (target - score) * scatter, scatter * self.unit)
            if prior.b_life:
                self.working["location"] = self.working["location"] - self.offset(prior.b_life)
        else:
            # Measured in spreads, which removes the funnel of a small sample.
            self.working["location"] = typical + width * (self._free("location", self.unit) - score)
            self.log_jacobian += pt.log(width)

    def offset(self, p: float) -> Tensor:
        """How far the p quantile lies above the location."""
        return self.spread * standard_quantile(self.prior.form, p, self.shape)

    def _free(self, role: str, width: float, name: str | None = None) -> Tensor:
        self.log_jacobian += math.log(width)
        return width * pm.Flat(f"{self.prefix}{name or self.prior.form.roles[role].name}_standardised")

    def _within_support(self, role: str, centre: float, width: float) -> Tensor:
        parameter = next(each for each in self.prior.axes if each.role == role)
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


def row_terms(form: Form, sample: Sample, origin: float | None) -> Any:
    """The log likelihood of each row, as PyMC wants it: a function of the observed values and parameters.

    The location and the spread are scalars, or have an entry for each row.
    """
    law = pymc_standard_of(form.pymc_standard)
    floor = -np.inf if origin is None else origin
    exact, has_lower, has_upper = sample.lower == sample.upper, sample.lower > floor, sample.upper < np.inf

    def log_terms(observed: Tensor, location: Tensor, spread: Tensor, shape: Tensor) -> Tensor:
        def of_rows(parameter: Tensor, i: Any) -> Tensor:
            return parameter[i] if not all(parameter.type.broadcastable) else parameter

        def on_axis(x: Any) -> Tensor:
            return pt.as_tensor(x) if origin is None else pt.log(x - np.float64(origin))

        def standard(x: Any, i: Any) -> Tensor:
            return (on_axis(x[i]) - of_rows(location, i)) / of_rows(spread, i)

        def density(i: Any) -> Tensor:
            jacobian = pt.log(of_rows(spread, i)) + (0 if origin is None else on_axis(observed[i]))
            return law.density(standard(observed, i), shape) - jacobian

        def between(i: Integers) -> Tensor:
            low, high = standard(sample.lower, i), standard(sample.upper, i)
            above, below = law.above(low, shape), law.below(high, shape)
            outer = pt.minimum(above, below)
            inner = pt.switch(above < below, law.above(high, shape), law.below(low, shape)) - outer
            width = (on_axis(sample.upper[i]) - on_axis(sample.lower[i])) / of_rows(spread, i)
            midpoint = law.density((low + high) / 2, shape) + pt.log(width)
            return pt.switch(inner > -1e-6, midpoint, outer + log_complement(pt.minimum(inner, -1e-6)))

        terms = density(slice(None)) if exact.all() else pt.zeros(len(exact))
        kinds: tuple[tuple[Flags, Callable[[Integers], Tensor]], ...] = (
            (exact & ~exact.all(), density),
            (has_lower & ~has_upper, lambda i: law.above(standard(sample.lower, i), shape)),
            (has_upper & ~has_lower, lambda i: law.below(standard(sample.upper, i), shape)),
            (has_lower & has_upper & ~exact, between),
            (sample.truncation > floor, lambda i: -law.above(standard(sample.truncation, i), shape)),
        )
        for chosen, term in kinds:
            if (positions := np.flatnonzero(chosen)).size:
                terms = pt.inc_subtensor(terms[positions], term(positions))
        return terms * sample.count.astype(np.float64)

    return log_terms


def declare(prior: FamilyPrior, sample: Sample, origin: float | None, rows: Rows, prefix: str = "") -> None:
    """Declare the parameters, the Potentials "prior" and "jacobian", and the observed "y"."""
    parameters, log_prior = _Parameters(prior, rows, prefix), 0.0
    location = parameters.working["location"]

    def natural(parameter: Parameter, working: Tensor) -> Tensor:
        return pt.exp(parameter.power * working) if parameter.power else working

    for parameter, value in prior.form.fixed.items():
        pm.Deterministic(
            f"{prefix}{parameter.name}", pt.constant(np.float64(value)) + pt.zeros_like(location)
        )
    for parameter in prior.form.parameters:
        pm.Deterministic(f"{prefix}{parameter.name}", natural(parameter, parameters.working[parameter.role]))
    for parameter in prior.axes:
        working = parameters.working[parameter.role]
        if parameter.role == "location" and prior.b_life:
            working = working + parameters.offset(prior.b_life)
        log_prior += _log_prior(prior, parameter, working, natural(parameter, working))
    for estimate in prior.expert:
        y = location + parameters.offset(estimate.p)
        quantile = y if origin is None else np.float64(origin) + pt.exp(y)
        log_prior += pm.logp(pm.Normal.dist(np.float64(estimate.mean), np.float64(estimate.sd)), quantile)
    pm.Potential(f"{prefix}prior", log_prior)
    pm.Potential(f"{prefix}jacobian", parameters.log_jacobian)
    pm.CustomDist(
        f"{prefix}y",
        location,
        parameters.spread,
        parameters.shape,
        logp=row_terms(prior.form, sample, origin),
        observed=sample._recorded,
    )
