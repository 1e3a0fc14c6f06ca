"""The standard distributions again, in PyTensor, for the PyMC builder alone.

`pm.Censored` gives -inf far in a tail, so every tail has its own stable form. Each branch of a switch gets a
clipped argument, because a NaN in the branch not taken would still reach the gradient.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad

Tensor = Any


class PyMCStandard(NamedTuple):
    """Log density, log probability below and log probability above, each of (z, shape)."""

    density: Callable[[Tensor, Tensor], Tensor]
    below: Callable[[Tensor, Tensor], Tensor]
    above: Callable[[Tensor, Tensor], Tensor]


def log_complement(log_probability: Tensor) -> Tensor:
    return pt.log(-pt.expm1(log_probability))


def _normal_below(z: Tensor, shape: Tensor) -> Tensor:
    low, high = pt.minimum(z, -1.0), pt.maximum(z, -1.0)
    far = pt.log(pt.erfcx(-low / math.sqrt(2)) / 2) - low**2 / 2
    return pt.switch(z < -1, far, pt.log1p(-pt.erfc(high / math.sqrt(2)) / 2))


def _hazard(z: Tensor) -> Tensor:
    return pt.exp(pt.minimum(z, 600.0))


def _smallest_below(z: Tensor, shape: Tensor) -> Tensor:
    return pt.switch(z < -35, z, log_complement(-pt.exp(pt.minimum(pt.maximum(z, -35.0), 6.0))))


def _mirrored(law: PyMCStandard) -> PyMCStandard:
    return PyMCStandard(
        lambda z, shape: law.density(-z, shape),
        lambda z, shape: law.above(-z, shape),
        lambda z, shape: law.below(-z, shape),
    )


_SMALLEST = PyMCStandard(lambda z, _: z - _hazard(z), _smallest_below, lambda z, _: -_hazard(z))
_LARGEST = _mirrored(_SMALLEST)


def _gamma_kernel(u: Tensor, a: Tensor) -> Tensor:
    """The log of x^a exp(-x) / Gamma(a) at x = a exp(u)."""
    small, large = pt.minimum(a, 1e3), pt.maximum(a, 1e3)
    stirling = pt.log(large / (2 * math.pi)) / 2 - 1 / (12 * large)
    constant = pt.switch(a > 1e3, stirling, small * pt.log(small) - small - pt.gammaln(small))
    return constant + a * (u - pt.expm1(u))


_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(28)
_NODES, _WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2
_DEPTH = 24.0


def _gamma_tail(u: Tensor, a: Tensor, upper: Tensor) -> Tensor:
    """The incomplete gamma function at x = a exp(u), by integrating the smaller tail over log x.

    PyTensor's own underflows, and its gradient in the shape is a slow loop. With I(c) the integral of
    exp(c t - x (exp(t) - 1)), the upper tail is kernel * I(a) over t > 0, and by parts the lower is
    kernel / a * (1 + x I(a + 1)) over t < 0.
    """
    x = a * pt.exp(pt.minimum(u, 300.0))
    beyond = x > a + 1
    c = a + pt.switch(beyond, 0.0, 1.0)
    # Where the integrand has died away. The integral does not depend on it, so it stays out of the gradient.
    half_slope = pt.abs(x - c) / 2
    parabola = _DEPTH / (half_slope + pt.sqrt(half_slope**2 + _DEPTH / 2 * x))
    end = disconnected_grad(pt.switch(beyond, pt.log1p((_DEPTH + a * parabola) / x), -parabola - _DEPTH / c))
    t = pt.shape_padright(end) * _NODES
    heights = _WEIGHTS * pt.exp(pt.shape_padright(c) * t - pt.shape_padright(x) * pt.expm1(t))
    integral = pt.abs(end) * pt.sum(heights, axis=-1)
    direct = _gamma_kernel(u, a) + pt.log(pt.switch(beyond, integral, (1 + x * integral) / a))
    wanted = pt.eq(beyond, np.array(upper) if isinstance(upper, bool) else upper)
    return pt.switch(wanted, direct, log_complement(pt.minimum(direct, -1e-300)))


def _nonzero(shape: Tensor) -> Tensor:
    return pt.switch(pt.abs(shape) < 1e-6, 1e-6, shape)


def _log_gap(z: Tensor, bend: Tensor) -> Tensor:
    """log(1 + bend z), held just inside the support."""
    return pt.log1p(pt.maximum(bend * z, -1 + 1e-16))


def _gev_density(z: Tensor, shape: Tensor) -> Tensor:
    shape = _nonzero(shape)
    gap = _log_gap(z, shape)
    return pt.switch(shape * z > -1, _LARGEST.density(gap / shape, shape) - gap, -np.inf)


def _gev_reduced(z: Tensor, shape: Tensor) -> Tensor:
    return _log_gap(z, _nonzero(shape)) / _nonzero(shape)


def _pearson_density(z: Tensor, skew: Tensor) -> Tensor:
    skew = _nonzero(skew)
    gap = _log_gap(z, skew / 2)
    return pt.switch(skew * z > -2, _gamma_kernel(gap, 4 / skew**2) - gap + pt.log(pt.abs(skew) / 2), -np.inf)


def _pearson_tail(z: Tensor, skew: Tensor, upper: bool) -> Tensor:
    skew = _nonzero(skew)
    return _gamma_tail(_log_gap(z, skew / 2), 4 / skew**2, skew > 0 if upper else skew < 0)


_STANDARDS = {
    "normal": PyMCStandard(
        lambda z, _: pm.logp(pm.Normal.dist(0, 1), z), _normal_below, lambda z, _: _normal_below(-z, _)
    ),
    "logistic": PyMCStandard(
        lambda z, _: -pt.softplus(z) - pt.softplus(-z),
        lambda z, _: -pt.softplus(-z),
        lambda z, _: -pt.softplus(z),
    ),
    "smallest_extreme": _SMALLEST,
    "largest_extreme": _LARGEST,
    "log_gamma": PyMCStandard(
        lambda z, a: _gamma_kernel(z - pt.log(a), a),
        lambda z, a: _gamma_tail(z - pt.log(a), a, False),
        lambda z, a: _gamma_tail(z - pt.log(a), a, True),
    ),
    "gev": PyMCStandard(
        _gev_density,
        lambda z, shape: _LARGEST.below(_gev_reduced(z, shape), shape),
        lambda z, shape: _LARGEST.above(_gev_reduced(z, shape), shape),
    ),
    "pearson3": PyMCStandard(
        _pearson_density,
        lambda z, skew: _pearson_tail(z, skew, False),
        lambda z, skew: _pearson_tail(z, skew, True),
    ),
}


def pymc_standard_of(law: str | Callable[[], Any]) -> PyMCStandard:
    """A built-in standard by name, or one from a user's function that returns a PyMC distribution."""
    if isinstance(law, str):
        return _STANDARDS[law]
    make = law
    return PyMCStandard(
        lambda z, _: pm.logp(make(), z), lambda z, _: pm.logcdf(make(), z), lambda z, _: pm.logccdf(make(), z)
    )
