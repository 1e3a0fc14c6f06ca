"""Polya-Gamma draws, after Polson, Scott and Windle, "Bayesian inference for logistic models"."""

import math

from numpy.random import Generator

from bayesrel.core.arrays import Floats
from bayesrel.selection.kernels.jit import inner, kernel

_JOIN = 0.64  # Where the density's two alternating series take over from each other.
_MOST_SUMMED = 16


@inner
def standard_gamma(shape: float, rng: Generator) -> float:
    """Marsaglia and Tsang's method, for a shape of 1 or more; far quicker to compile than NumPy's."""
    d = shape - 1 / 3
    c = 1 / math.sqrt(9 * d)
    while True:
        x = rng.standard_normal()
        root = 1 + c * x
        if root > 0:
            v, u = root * root * root, rng.random()
            if u < 1 - 0.0331 * (x * x) * (x * x) or math.log(u) < x * x / 2 + d * (1 - v + math.log(v)):
                return d * v


@inner
def _propose(z: float, rng: Generator) -> float:
    """Draw from an inverse Gaussian(1 / z, 1) below the join and an exponential above it.

    The left piece is drawn whole and refused when it lands beyond the join. The pieces' masses are then
    2 exp(-z) and pi exp(-rate join) / (2 rate), whose ratio needs no normal integral and cannot overflow.
    """
    rate = math.pi * math.pi / 8 + z * z / 2
    odds = math.pi / (4 * rate) * math.exp(z - rate * _JOIN)
    while True:
        u = rng.random() * (1 + odds)
        if u >= 1:
            return _JOIN + rng.standard_exponential() / rate
        normal = rng.standard_normal()
        half = normal * normal / 2
        x = 1 / (z + half + math.sqrt(half * (half + 2 * z)))
        if u * (1 + z * x) > 1:
            x = 1 / (z * z * x)
        if x < _JOIN:
            return x


@inner
def _one_trial(tilt: float, rng: Generator) -> float:
    while True:
        x = _propose(abs(tilt) / 2, rng)
        u = rng.random()
        if u < 0.994:  # The series never falls below 1 - 3 exp(-4 / join).
            return x / 4
        decay = 2 / x if x < _JOIN else math.pi * math.pi * x / 2
        # The fourth term is below 1e-15.
        if u < 1 - 3 * math.exp(-2 * decay) + 5 * math.exp(-6 * decay):
            return x / 4


@inner
def _many_trials(trials: float, tilt: float, rng: Generator) -> float:
    """The leading terms of the defining series, and one gamma with the mean and variance of the rest."""
    z = abs(tilt)
    if z < 1e-2:
        mean, variance = 1 / 4 - z * z / 48 + z * z * z * z / 480, 1 / 24 - z * z / 120
    else:
        tanh = math.tanh(z / 2)
        mean, variance = tanh / (2 * z), (2 * tanh - z * (1 - tanh * tanh)) / (4 * z * z * z)
    total = 0.0
    for k in range(10 + int(min(z, 200.0) / 2)):
        weight = 1 / (2 * math.pi * math.pi * (k + 0.5) * (k + 0.5) + z * z / 2)
        total += weight * standard_gamma(trials, rng)
        mean -= weight
        variance -= weight * weight
    return total + variance / mean * standard_gamma(trials * mean * mean / variance, rng)


@kernel
def draw_polya_gamma(trials: Floats, tilts: Floats, out: Floats, rng: Generator) -> None:
    """Fill ``out`` with PG(trials, tilt), whose mean is trials tanh(tilt / 2) / (2 tilt)."""
    for i in range(len(out)):
        if not abs(tilts[i]) < 1e100:  # No rejection loop would end.
            out[i] = math.nan
        elif trials[i] > _MOST_SUMMED:
            out[i] = _many_trials(trials[i], tilts[i], rng)
        else:
            out[i] = 0.0
            for _ in range(int(trials[i])):
                out[i] += _one_trial(tilts[i], rng)
