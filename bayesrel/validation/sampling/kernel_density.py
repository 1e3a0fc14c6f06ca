"""The density at one point, from draws alone. This is how NUTS gives a Bayes factor."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from bayesrel.core import compat
from bayesrel.core.arrays import Floats

_FEWEST_NEARBY = 60
_FEWEST_BEYOND = 30
_BOUND_CONFIDENCE = 0.999


class Estimate(NamedTuple):
    """A logarithm with its standard error."""

    log: float
    error: float


def _mean_error(terms: Floats, independent: bool) -> float:
    size = terms.size if independent or np.ptp(terms) == 0 else compat.ess_mean(terms)
    return float(terms.std() / math.sqrt(size))


def _kernel(offsets: Floats, width: float) -> Floats:
    """A fourth-order kernel: its bias falls 16-fold each time the width is halved."""
    squared = np.clip(offsets / width, -1, 1) ** 2
    return 15 / 32 * (1 - squared) * (3 - 7 * squared) / width


def log_density_at(chains: Floats, point: float, *, independent: bool = False) -> Estimate | None:
    """Estimate the log density, or return None where too few draws lie around ``point``.

    The width is halved until halving it changes nothing beyond noise. The bias that is left, a fifteenth
    of the last change, is counted in the error.
    """
    lower, upper = np.quantile(chains, [0.25, 0.75])
    if min(np.sum(chains < point), np.sum(chains > point)) < _FEWEST_BEYOND or upper == lower:
        return None
    offsets = (chains - point) / (upper - lower)
    # The window stays inside the draws, since a density may end abruptly there.
    width = min(0.9, -offsets.min(), offsets.max())
    while np.sum(np.abs(offsets) < width / 2) >= _FEWEST_NEARBY:
        terms = _kernel(offsets, width / 2)
        change = _kernel(offsets, width) - terms
        density = float(terms.mean())
        if density > 0 and abs(change.mean()) <= 3 * _mean_error(change, independent):
            error = math.hypot(_mean_error(terms, independent), change.mean() / 15)
            return Estimate(math.log(density / (upper - lower)), error / density)
        width /= 2
    return None


def log_density_bound(values: Floats, point: float, effective_size: float) -> float | None:
    """A 99.9% upper limit on the log density at a point in the outer 2% of the draws, or None elsewhere.

    If the density does not rise again on the way out, then it is at most the mass between the point and any
    inner point, over their distance.
    """
    inward = (values - point) * (1 if point < np.median(values) else -1)
    if np.mean(inward <= 0) > 0.02:
        return None
    shares = np.array([0.0, 0.01, 0.05])
    distances = np.quantile(inward, shares)
    masses = special.gammaincinv(shares * effective_size + 1, _BOUND_CONFIDENCE) / effective_size
    usable = distances > 0
    return float(np.log(masses[usable] / distances[usable]).min())
