"""The evidence of a linear model under 1 / sigma^q, exactly or by Laplace, with the prior normalised."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from bayesrel.core.arrays import Floats
from bayesrel.core.errors import DataError
from bayesrel.priors.regression import Power
from bayesrel.regression.conjugate import ConjugatePosterior, conjugate_posterior

METHODS = ("exact", "laplace")
RECIPES = ("consistent", "paper")


def _log_power_integral(power: float, low: float, high: float) -> float:
    """The log of the integral of sigma^(power - 1) from low to high."""
    span = math.log(high / low)
    return power * math.log(high if power > 0 else low) + math.log(span * special.exprel(-abs(power) * span))


def _laplace(posterior: ConjugatePosterior, points: int, q: float) -> float:
    # The mode of sigma^2 is v = SSE / (n + q); the variances are v (X'X)^-1 and 2 v^2 / (n + q).
    count, total = len(posterior.mean), points + q
    log_variance = 2 * math.log(posterior.scatter) + math.log(posterior.df / total)
    log_height = -(points * math.log(2 * math.pi) + total * (log_variance + 1)) / 2
    log_volume = ((count + 1) * math.log(2 * math.pi) + (count + 2) * log_variance + math.log(2 / total)) / 2
    return float(log_height + log_volume - np.log(np.abs(np.diag(posterior.solution.root))).sum())


def _log_mass_within(posterior: ConjugatePosterior, low: float, high: float) -> float:
    shape = posterior.df / 2
    small, large = shape * (posterior.scatter / high) ** 2, shape * (posterior.scatter / low) ** 2
    if small > shape:
        mass = special.gammaincc(shape, small) - special.gammaincc(shape, large)
    else:
        mass = special.gammainc(shape, large) - special.gammainc(shape, small)
    if mass <= 0:
        raise DataError(
            f"The data put sigma near {posterior.scatter:.3g}, far outside sigma_range ({low:g}, {high:g}). "
            "Widen it."
        )
    return math.log(mass)


@dataclass(frozen=True)
class GlobalLikelihood:
    """One way to compute the log evidence."""

    method: str
    recipe: str
    sigma_range: tuple[float, float] | None

    def __call__(self, design: Floats, response: Floats, names: Sequence[str], q: float) -> float:
        posterior = conjugate_posterior(design, response, names, Power(q))
        value = posterior.log_evidence if self.method == "exact" else _laplace(posterior, len(response), q)
        if self.sigma_range is None:
            return value
        if self.recipe == "paper":
            return value - _log_power_integral(1 - q, *self.sigma_range)
        normaliser = math.log(2) + _log_power_integral(2 - q, *self.sigma_range)
        return value + _log_mass_within(posterior, *self.sigma_range) - normaliser
