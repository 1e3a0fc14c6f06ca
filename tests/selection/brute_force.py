"""Posteriors of tiny problems by weighting draws from the prior. Nothing here is shared with the package."""

import itertools

import numpy as np
from scipy import special

from bayesrel.core import compat


def prior_draws(prior, size, predictors, rng):
    """The intercept and the slopes."""
    tau = rng.gamma(prior.shape, 1 / prior.rate, (size, predictors))
    return np.sqrt(np.column_stack([np.full(size, 5.0), tau])) * rng.standard_normal((size, predictors + 1))


def system_likelihood(works, reliabilities, seen, system):
    """One row's likelihood, summed over every state of the components."""
    total = 0.0
    for states in itertools.product([0, 1], repeat=len(seen)):
        fits = all(np.isnan(one) or one == other for one, other in zip(seen, states, strict=True))
        if fits and (np.isnan(system) or works(*states) == system):
            total = total + np.prod(
                [r if s else 1 - r for r, s in zip(reliabilities, states, strict=True)], 0
            )
    return total


def binomial_log_likelihood(coefficients, X, y, trials):
    eta = coefficients[:, :1] + coefficients[:, 1:] @ X.T
    return special.log_expit(eta) @ y + special.log_expit(-eta) @ (trials - y)


def chains_of(fit):
    values = fit._draws.values
    return np.concatenate([values["intercept"].reshape(*fit._draws.shape, -1), values["beta"]], axis=2)


def largest_z(chains, points, log_weights):
    """The largest gap, in standard errors, between the two posteriors' chances of lying below some limits."""
    weights = np.exp(log_weights - special.logsumexp(log_weights))
    gaps = []
    for own, other in zip(np.moveaxis(chains, 2, 0), points.T, strict=True):
        for limit in np.quantile(own, [0.03, 0.1, 0.3, 0.5, 0.7, 0.9, 0.97]):
            below = (own <= limit).astype(float)
            exact = weights @ (other <= limit)
            variance = below.var() / compat.ess_mean(below) + weights**2 @ ((other <= limit) - exact) ** 2
            gaps.append(abs(below.mean() - exact) / np.sqrt(variance))
    return max(gaps)
