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


# A double-exponential rule for integrals over (0, inf) of functions that decay over a distance of about one.
_POSITIONS = np.arange(-3.2, 4.3, 0.2)
_NODES = np.exp(_POSITIONS - np.exp(-_POSITIONS))
_WEIGHTS = 0.2 * _NODES * (1 + np.exp(-_POSITIONS))


def _gamma_tail(u: Tensor, a: Tensor, upper: Tensor) -> Tensor:
    """The incomplete gamma function at x = a exp(u), by integrating the smaller tail.

    PyTensor's own underflows, and its gradient in the shape is a slow loop. The integrals do not depend on
    ``reach``, which only places the nodes, so it is kept out of the gradient.
    """
    split = pt.log1p(1 / a)
    beyond = u > split
    kernel = _gamma_kernel(u, a)
    a_, x, gap = (pt.shape_padright(each) for each in (a, a * pt.exp(u), a * pt.expm1(u)))
    # Above x = a + 1: kernel / x times the integral of (1 + s / x)^(a - 1) exp(-s).
    far_x = pt.maximum(x, a_ + 1)
    reach = disconnected_grad(far_x / (pt.maximum(gap, 1.0) + 1 + pt.sqrt(a_)))
    s = reach * _NODES
    far = pt.sum(reach / far_x * _WEIGHTS * pt.exp((a_ - 1) * pt.log1p(s / far_x) - s), axis=-1)
    # Below it: kernel / a times (1 + x times the integral of exp(x (1 - exp(-t)) - (a + 1) t)).
    near_x = pt.minimum(x, a_ + 1)
    reach = disconnected_grad(1 / (pt.maximum(1 - gap, 0.0) + pt.sqrt(near_x)))
    t = reach * _NODES
    near = pt.sum(reach * near_x * _WEIGHTS * pt.exp(-near_x * pt.expm1(-t) - (a_ + 1) * t), axis=-1)
    direct = kernel + pt.switch(beyond, pt.log(far), pt.log1p(near) - pt.log(a))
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
