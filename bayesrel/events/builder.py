"""The PyMC models of counts. They keep every unit's own value, and share no density with the fast paths."""

import math
from collections.abc import Mapping
from dataclasses import astuple
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import special

from bayesrel.core.arrays import Floats
from bayesrel.families.pymc.proper_priors import log_density
from bayesrel.priors.parameter import LogNormal


def _about_log_gamma(z: Any, shape: Any) -> tuple[Any, Any]:
    """A map from a standard variable to about the log of a gamma one, with its slope.

    It only gives NUTS a round target, however small the shape, and cannot change the posterior.
    """
    value = pt.log1p(shape) + z / pt.sqrt(1 + shape) - pt.softplus(-1.7 * z) / shape
    return value, 1 / pt.sqrt(1 + shape) + 1.7 * pt.sigmoid(-1.7 * z) / shape


def _level(name: str, a: Any, b: Any, is_rate: bool, shape: tuple[int, ...] = ()) -> Any:
    """The log of a rate that is about Gamma(a, b), or the log odds of a probability about Beta(a, b)."""
    z = pm.Flat(f"{name}_standardised", shape=shape)
    level, slope = _about_log_gamma(z, a)
    other, other_slope = (pt.log(b), 0.0) if is_rate else _about_log_gamma(-z, b)
    pm.Potential(f"{name}_jacobian", pt.sum(pt.log(slope + other_slope)))
    return level - other


def _log_conjugate(level: Any, a: Any, b: Any, is_rate: bool) -> Any:
    """The gamma or beta density, over the level."""
    if is_rate:
        return a * (level + pt.log(b)) - b * pt.exp(level) - pt.gammaln(a)
    log_constant = pt.gammaln(a + b) - pt.gammaln(a) - pt.gammaln(b)
    return log_constant - a * pt.softplus(-level) - b * pt.softplus(level)


def _log_prior(prior: Any, level: Any, is_rate: bool) -> Any:
    if prior is None:
        return level / 2 if is_rate else _log_conjugate(level, np.float64(0.5), np.float64(0.5), False)
    if not isinstance(prior, LogNormal):
        a, b = np.array(astuple(prior))
        return _log_conjugate(level, a, b, is_rate)
    normal = pm.Normal.dist(np.log(prior.median), np.float64(prior.sigma))
    if is_rate:
        return pm.logp(normal, level)
    return (
        pm.logp(normal, -pt.softplus(-level))
        - pt.softplus(level)
        - special.log_ndtr(-math.log(prior.median) / prior.sigma)
    )


def _observe(level: Any, events: Floats, exposure: Floats, is_rate: bool, dims: str | None) -> None:
    seen = np.flatnonzero(exposure)
    value = pm.Deterministic(
        "rate" if is_rate else "probability", (pt.exp if is_rate else pt.sigmoid)(level), dims=dims
    )
    value, level = (each[seen] if dims else each for each in (value, level))
    if is_rate:
        pm.Poisson("events", value * exposure[seen], observed=events[seen])
    else:
        pm.Binomial("events", exposure[seen], logit_p=level, observed=events[seen])


def declare_alone(events: Floats, exposure: Floats, prior: Any, is_rate: bool) -> None:
    a, b = (0.5, 0.5 * (not is_rate)) if prior is None else astuple(prior)
    total, rest = events.sum(), exposure.sum() - events.sum() * (not is_rate)
    if isinstance(prior, LogNormal):
        a = 1 + prior.sigma**-2
        b = a / min(prior.median, (total + a) / exposure.sum()) if total else a / prior.median
    level = _level("level", a + total, b + rest, is_rate)
    pm.Potential("prior", _log_prior(prior, level, is_rate))
    _observe(level, events, exposure, is_rate, None)


def declare_pooled(
    events: Floats, exposure: Floats, prior: Mapping[str, Any], start: Floats, is_rate: bool
) -> None:
    log_spread = pm.Deterministic("log_spread", start[0] + pm.Flat("spread_standardised"))
    spread = pt.exp(log_spread)
    width = pt.sqrt(1 / (events.sum() + 0.5) + spread**2 / len(events))
    mean_level = pm.Deterministic("mean_level", start[1] + width * pm.Flat("mean_standardised"))
    pm.Potential("mean_jacobian", pt.log(width))
    if is_rate:
        alpha, beta = 1 / spread**2, 1 / (pt.exp(mean_level) * spread**2)
    else:
        alpha, beta = 1 / (pt.sigmoid(-mean_level) * spread**2), 1 / (pt.sigmoid(mean_level) * spread**2)
    alpha, beta = pm.Deterministic("alpha", alpha), pm.Deterministic("beta", beta)
    if "mean" in prior:
        stated = log_density(prior["spread"], spread, 0.0, math.inf) + log_spread
        stated += _log_prior(prior["mean"], mean_level, is_rate)
    else:
        stated = pt.log(2 * alpha * beta) - (0.0 if prior else 2.5 * pt.log(alpha + beta))
        stated += sum(
            log_density(each, {"alpha": alpha, "beta": beta}[name], 0.0, math.inf)
            for name, each in prior.items()
        )
    pm.Potential("prior", stated)
    level = _level("level", alpha + events, beta + exposure - events * (not is_rate), is_rate, events.shape)
    pm.Potential("population", pt.sum(_log_conjugate(level, alpha, beta, is_rate)))
    _observe(level, events, exposure, is_rate, "unit")


def declare_common_cause(events: Floats, prior: Floats, staggered: bool) -> None:
    """The Dirichlet prior, by breaking a stick: each factor takes a beta share of what the earlier left."""
    later_prior, later = (np.cumsum(each[::-1])[::-1][1:] for each in (prior, prior + events))
    level = _level("share", (prior + events)[:-1], later, False, later.shape)
    log_constant = special.betaln(prior[:-1], later_prior).sum()
    pm.Potential(
        "prior", -pt.sum(prior[:-1] * pt.softplus(-level) + later_prior * pt.softplus(level)) - log_constant
    )
    left = pt.concatenate([np.zeros(1), -pt.cumsum(pt.softplus(level))])
    alpha = pm.Deterministic(
        "alpha", pt.exp(left - pt.concatenate([pt.softplus(-level), np.zeros(1)])), dims="together"
    )
    failed = alpha if staggered else alpha * np.arange(1.0, len(events) + 1)
    pm.Deterministic("beta", failed[1:].sum() / failed.sum())
    pm.Multinomial("events", int(events.sum()), alpha, observed=events)
