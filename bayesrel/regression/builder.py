"""The PyMC declaration that linear models and fatigue curves share."""

import math
from typing import Any

import numpy as np

from bayesrel.core.arrays import Floats
from bayesrel.priors.regression import NormalInverseGamma, Power


def _whitening(
    design: Floats, response: Floats, prior: Power | NormalInverseGamma
) -> tuple[Floats, Floats, float]:
    """A rough centre, shape and scatter. They only steer NUTS: any values give the same posterior."""
    prior_squares, rows = 0.0, len(response)
    if isinstance(prior, NormalInverseGamma):
        mean, covariance = prior._expanded(design.shape[1])
        precision_root = np.linalg.inv(np.linalg.cholesky(covariance))
        design, response = np.vstack([design, precision_root]), np.append(response, precision_root @ mean)
        prior_squares, rows = 2 * prior.scale, rows + math.ceil(2 * prior.shape)
    orthogonal, triangle = np.linalg.qr(design)
    basis = np.linalg.inv(triangle)
    projected = orthogonal.T @ response
    squares = np.sum((response - orthogonal @ projected) ** 2) + prior_squares
    return np.linalg.solve(triangle, projected), basis, math.sqrt(squares / rows)


def declare_line(design: Floats, response: Floats, prior: Power | NormalInverseGamma) -> tuple[Any, Any]:
    """Declare ``beta`` and ``sigma`` with their prior; return the line at each row, and sigma.

    NUTS moves in z and u, where beta = centre + sigma basis z and sigma = rough exp(u). These are nearly
    independent and of unit scale, however the data are centred, scaled or correlated.
    """
    import pymc as pm
    import pytensor.tensor as pt

    centre, basis, rough = _whitening(design, response, prior)
    z = pm.Flat("beta_standardised", dims="coefficient")
    log_sigma = math.log(rough) + pm.Flat("log_sigma_standardised")
    sigma = pm.Deterministic("sigma", pt.exp(log_sigma))
    beta = pm.Deterministic("beta", centre + sigma * pt.dot(basis, z), dims="coefficient")

    if isinstance(prior, Power):
        log_prior = -prior.q * log_sigma
    else:
        mean, covariance = prior._expanded(len(centre))
        lower = np.linalg.cholesky(covariance)
        distance = pt.dot(np.linalg.inv(lower), beta - mean)
        log_prior = (
            pm.logp(pm.InverseGamma.dist(prior.shape, prior.scale), sigma**2)
            - pt.sum(distance**2) / (2 * sigma**2)
            - len(mean) * (log_sigma + math.log(2 * math.pi) / 2)
            - np.log(np.diag(lower)).sum()
        )
    pm.Potential("prior", log_prior)
    # The prior is a density in (beta, sigma^2): d beta = sigma^k |basis| dz, and d sigma^2 = 2 sigma^2 du.
    pm.Potential("jacobian", (len(centre) + 2) * log_sigma + np.linalg.slogdet(basis)[1] + math.log(2))
    return design @ centre + sigma * pt.dot(design @ basis, z), sigma
