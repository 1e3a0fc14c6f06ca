"""The standard distributions of the error in y = X beta + sigma * error."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from bayesrel.core.arrays import Floats

_Function = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Scatter:
    """A standard error distribution, in logs."""

    log_pdf: _Function
    log_cdf: _Function
    log_sf: _Function
    quantile: _Function

    def log_tail(self, z: Floats, *, upper: bool) -> Floats:
        return self.log_sf(z) if upper else self.log_cdf(z)


def _normal_log_pdf(z: Floats) -> Floats:
    return np.asarray(-(z**2 + np.log(2 * np.pi)) / 2)


def _normal_log_sf(z: Floats) -> Floats:
    return np.asarray(special.log_ndtr(-z))


def _extreme_log_sf(z: Floats) -> Floats:
    with np.errstate(over="ignore"):
        return -np.exp(z)


def _extreme_log_pdf(z: Floats) -> Floats:
    return z + _extreme_log_sf(z)


def _extreme_log_cdf(z: Floats) -> Floats:
    return np.where(z < -40, z, np.log(-np.expm1(_extreme_log_sf(np.maximum(z, -40)))))


def _extreme_quantile(level: Floats) -> Floats:
    return np.log(-np.log1p(-level))


NORMAL = Scatter(_normal_log_pdf, special.log_ndtr, _normal_log_sf, special.ndtri)
SMALLEST_EXTREME = Scatter(_extreme_log_pdf, _extreme_log_cdf, _extreme_log_sf, _extreme_quantile)
