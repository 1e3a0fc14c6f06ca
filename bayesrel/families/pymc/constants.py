"""The numbers that the PyMC builder needs of a family, found apart from the fast path's."""

import math
from typing import Any

import numpy as np
from scipy import special, stats

from bayesrel.core.arrays import Floats
from bayesrel.families.forms import Form

# Fisher's information of (location, spread) at unit spread: the two diagonal entries, and the one between.
_EXTREME = (1.0, math.pi**2 / 6 + (1 - np.euler_gamma) ** 2, 1 - np.euler_gamma)
_INFORMATION = {
    "normal": (1.0, 2.0, 0.0),
    "pearson3": (1.0, 2.0, 0.0),
    "logistic": (1 / 3, (3 + math.pi**2) / 9, 0.0),
    "smallest_extreme": _EXTREME,
    "largest_extreme": _EXTREME,
    "gev": _EXTREME,
}


def log_jeffreys_constant(form: Form) -> float:
    """The log of the root of the information's determinant. With a spread fixed by a prior there is none."""
    if form.pymc_standard == "log_gamma" or any(each.role == "spread" for each in form.fixed):
        return 0.0
    if not isinstance(form.pymc_standard, str):
        return math.log(form.jeffreys)
    location, spread, between = _INFORMATION[form.pymc_standard]
    determinant = (
        location * spread - between**2 if "spread" in form.roles else location / form.fixed_spread**2
    )
    return math.log(determinant) / 2


def scipy_standard(form: Form, shape: Floats | float) -> Any:
    """SciPy's distribution of z."""
    if not isinstance(form.pymc_standard, str):
        return vars(form.standard)["distribution"]
    plain = {
        "normal": stats.norm,
        "logistic": stats.logistic,
        "smallest_extreme": stats.gumbel_l,
        "largest_extreme": stats.gumbel_r,
    }
    if form.pymc_standard in plain:
        return plain[form.pymc_standard]
    shaped = {"log_gamma": stats.loggamma, "gev": stats.genextreme, "pearson3": stats.pearson3}
    return shaped[form.pymc_standard](-shape if form.pymc_standard == "gev" else shape)


def standard_quantile(form: Form, p: float, shape: Any) -> Any:
    """The p quantile of z as a tensor. PyTensor cannot differentiate one in its shape: this interpolates."""
    import pytensor.tensor as pt

    if "shape" not in form.roles:
        return np.float64(scipy_standard(form, form.fixed_shape).ppf(p))

    def interpolated(function: Any, at: Any, degree: int) -> Any:
        coefficients = np.polynomial.chebyshev.chebinterpolate(function, degree)
        angle = pt.arccos(pt.clip(at, -1 + 1e-12, 1 - 1e-12))
        return pt.sum(coefficients * pt.cos(np.arange(degree + 1.0) * pt.shape_padright(angle)), axis=-1)

    if form.pymc_standard != "log_gamma":
        limit = form.roles["shape"].limit
        return interpolated(lambda t: scipy_standard(form, limit * t).ppf(p), shape / limit, 31)

    def bounded(t: Floats) -> Floats:
        a = np.exp(4 + 12 * t)
        log_x = np.log(np.maximum(special.gammaincinv(a, p), 1e-300))
        log_x = np.where(log_x > -200, log_x, (math.log(p) + special.gammaln(1 + a)) / a)
        return np.asarray((log_x - np.log(a)) / (1 / a + a**-0.5))

    return pt.log(shape) + (1 / shape + shape**-0.5) * interpolated(bounded, (pt.log(shape) - 4) / 12, 127)
