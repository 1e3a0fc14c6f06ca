"""Declares a model's parameters and priors in PyMC. It shares no density code with the fast path."""

import math
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayesrel.engines.proposals import Student
from bayesrel.families.pymc import proper_priors
from bayesrel.parametric.parameter import Coordinates
from bayesrel.parametric.routes import SAMPLED_VARIABLE


def _within(free: Any, lower: float, upper: float) -> tuple[Any, Any]:
    """A value between its limits, and the log slope of the map to it."""
    if math.isfinite(upper - lower):
        log_slope = math.log(upper - lower) - pt.softplus(free) - pt.softplus(-free)
        return np.float64(lower) + np.float64(upper - lower) * pt.sigmoid(free), log_slope
    if math.isfinite(lower):
        return np.float64(lower) + pt.exp(free), free
    if math.isfinite(upper):
        return np.float64(upper) - pt.exp(-free), -free
    return free, 0.0


def declare_parameters(coordinates: Coordinates, frame: Student) -> dict[str, Any]:
    """Declare each parameter as a Deterministic, and the Potentials "prior" and "jacobian".

    NUTS samples one vector of order one. ``frame`` only shifts and turns it, and cannot change the posterior.
    """
    standard = pm.Flat(SAMPLED_VARIABLE, shape=coordinates.dimension)
    free = frame.centre + (frame.root * standard).sum(axis=1)
    variables, log_prior = {}, pt.constant(np.float64(0))
    for each, part in coordinates.slices():
        is_vector = each.labels is not None
        value, log_slope = _within(free[part] if is_vector else free[part.start], *each.limits)
        dims = f"{each.name}_entry" if is_vector and each.reported else None
        variables[each.name] = pm.Deterministic(each.name, value, dims=dims)
        if each._density is not None:
            log_prior += pt.sum(proper_priors.log_density(each._density, value, *each.limits) + log_slope)
    pm.Potential("prior", log_prior)
    pm.Potential("jacobian", pt.constant(np.linalg.slogdet(frame.root)[1]))
    return variables
