"""The random deviates of the Open-PSA format. Each gives its mean, or draws when it has a `Noise`."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bayesrel.core.arrays import Floats


class Noise(NamedTuple):
    """One deviate's own random numbers. They run along the last axis, and are the same at every time."""

    rng: np.random.Generator
    size: int


def uniform(noise: Noise | None, lower: Floats, upper: Floats) -> Floats:
    share = 0.5 if noise is None else noise.rng.random(noise.size)
    return np.where(lower <= upper, lower + share * (upper - lower), np.nan)


def normal(noise: Noise | None, mean: Floats, sd: Floats) -> Floats:
    return mean if noise is None else mean + sd * noise.rng.standard_normal(noise.size)


def lognormal(noise: Noise | None, mu: Floats, sigma: Floats) -> Floats:
    return np.exp(mu + sigma**2 / 2 if noise is None else normal(noise, mu, sigma))


def lognormal_by_error_factor(noise: Noise | None, mean: Floats, factor: Floats, level: Floats) -> Floats:
    """The quantile at ``level`` is ``factor`` times the median."""
    from scipy import special

    sigma = np.where(
        (factor >= 1) & (level > 0.5) & (level < 1), np.log(factor) / special.ndtri(level), np.nan
    )
    return mean * (1 + 0 * sigma if noise is None else lognormal(noise, -(sigma**2) / 2, sigma))


def gamma(noise: Noise | None, shape: Floats, scale: Floats) -> Floats:
    from scipy import special

    if noise is None:
        return shape * scale
    if np.ndim(shape) == 0 and shape > 0:
        return scale * noise.rng.standard_gamma(shape, noise.size)
    return np.asarray(scale * special.gammaincinv(shape, noise.rng.random(noise.size)))


def beta(noise: Noise | None, first: Floats, second: Floats) -> Floats:
    from scipy import special

    if noise is None:
        return first / (first + second)
    if np.ndim(first) == np.ndim(second) == 0 and first > 0 and second > 0:
        return noise.rng.beta(first, second, noise.size)
    return np.asarray(special.betaincinv(first, second, noise.rng.random(noise.size)))


def _mixture(noise: Noise | None, weights: Sequence[Floats], values: Sequence[Floats]) -> Floats:
    total = sum(weights)
    if noise is None:
        result = sum(weight * value for weight, value in zip(weights, values, strict=True)) / total
    else:
        left, result = noise.rng.random(noise.size) * total, values[0]
        for weight, value in zip(weights, values[1:], strict=False):
            left = left - weight
            result = np.where(left >= 0, value, result)
    return np.where(sum(weight < 0 for weight in weights) + (total <= 0), np.nan, result)


def histogram(noise: Noise | None, *arguments: Floats) -> Floats:
    """From x0, x1, E1, x2, E2 ...: the value Ei, with a chance in proportion to the width of its bin."""
    bounds = (arguments[0], *arguments[1::2])
    return _mixture(noise, [b - a for a, b in pairwise(bounds)], arguments[2::2])


def weighted_bins(noise: Noise | None, *arguments: Floats) -> Floats:
    """From x0, x1, w1, x2, w2 ...: uniform within a bin, which has a chance in proportion to wi."""
    bounds = (arguments[0], *arguments[1::2])
    bins = [uniform(noise, a, b) for a, b in pairwise(bounds)]
    return _mixture(noise, arguments[2::2], bins)
