"""The fast path's prior density, over working values."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import special

from bayesrel.core.arrays import Floats
from bayesrel.families import log_gamma, proper_priors
from bayesrel.families.forms import Parameter
from bayesrel.families.prior import FamilyPrior
from bayesrel.priors.parameter import BoundedJeffreys, Fixed

_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2


def _reference(prior: FamilyPrior, parameter: Parameter, working: Floats) -> Floats:
    """This parameter's factor of the Jeffreys or right-Haar measure."""
    log_constant = math.log(prior.form.jeffreys)
    if parameter.role == "shape":
        return log_gamma.log_jeffreys(working)
    if parameter.role == "spread":
        return (prior.spread_power - 1) * working + (0.0 if prior.spread_power else log_constant)
    if prior.imminent_failure is not None:
        return (prior.imminent_failure - working) / prior.form.fixed_spread
    return np.full_like(working, log_constant if len(prior.form.axes) == 1 else 0.0)


def _log_mass(log_density: Callable[[Floats], Floats], lower: float, upper: float) -> float:
    nodes, weights = special.roots_legendre(200)
    half = (upper - lower) / 2
    return float(special.logsumexp(log_density(lower + half * (1 + nodes)), b=half * weights))


def log_prior_of(prior: FamilyPrior, parameter: Parameter) -> Callable[[Floats], Floats]:
    """The log density of one working value, valid inside its support."""
    reference = partial(_reference, prior, parameter)
    stated = prior.stated.get(parameter.role)
    if stated is None:
        return reference
    if isinstance(stated, BoundedJeffreys):
        log_mass = _log_mass(reference, *prior.working_support(parameter))
        return lambda working: reference(working) - log_mass
    assert not isinstance(stated, Fixed)
    lower, upper = prior.support(parameter)

    def log_density(working: Floats) -> Floats:
        x = parameter.natural(working)
        log_x = parameter.power * working if parameter.power else np.log(np.abs(x))
        density = proper_priors.log_density(stated, x, log_x, lower, upper)
        return density + log_x if parameter.power else density

    return log_density


def joint_log_prior(prior: FamilyPrior) -> Callable[[Floats], Floats]:
    """The log density of whole working points, with any expert's estimates, valid inside its support."""
    form, factors = prior.form, [log_prior_of(prior, each) for each in prior.axes]

    def log_density(points: Floats) -> Floats:
        *outer, location = points.T
        last = location + form.quantile_offsets(points, prior.b_life, False) if prior.b_life else location
        total = sum(factor(each) for factor, each in zip(factors, [*outer, last], strict=True))
        for estimate in prior.expert:
            y = location + form.quantile_offsets(points, estimate.p, False)
            score = ((prior.origin + np.exp(y) if form.logarithmic else y) - estimate.mean) / estimate.sd
            total -= score**2 / 2 + _LOG_ROOT_TWO_PI + math.log(estimate.sd)
        return np.asarray(total)

    return log_density
