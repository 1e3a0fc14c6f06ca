"""The factor of a measured network by other means than the fast path's, for `verify`."""

import math
from typing import Any

import numpy as np

from bayesrel.core.arrays import Floats
from bayesrel.core.errors import ApproximationError
from bayesrel.core.fit import CrossCheck
from bayesrel.validation.networks import inputs
from bayesrel.validation.networks.measurements import Measurements
from bayesrel.validation.networks.network import Network
from bayesrel.validation.sampling.forward import stretched_draws
from bayesrel.validation.sampling.kernel_density import Estimate, log_density_at
from bayesrel.validation.sampling.target import Target
from bayesrel.validation.sampling.weighting import level_integral, whole_integral

_CHECK_SIZE = 4000
_REPLICATES, _REPLICATE_SIZE, _BIN_SIZE = 16, 20_000, 50
_BINNING_ERROR = 0.01
_LARGEST_ERROR = 0.25


def log_alternative_gain(
    network: Network, response: int, measurements: Measurements, alternative: Any, rng: np.random.Generator
) -> Estimate | None:
    """The readings' log density under the alternative less that under the network, from forward draws alone.

    The likelihood is averaged within narrow bins of the response, and each bin gets the alternative's mass.
    None where too few draws fit the readings.
    """
    from scipy import stats

    totals = []
    for _ in range(_REPLICATES):
        values, weights, _ = stretched_draws(network, [response, *measurements.node], _REPLICATE_SIZE, rng)
        likelihoods = np.exp(
            np.sum(stats.norm.logpdf((values[:, 1:] - measurements.readings) / measurements.errors), axis=1)
        )
        starts = np.arange(0, len(weights), _BIN_SIZE)
        in_bins = np.add.reduceat(weights * likelihoods, starts) / np.add.reduceat(weights, starts)
        masses = np.diff([0, *inputs.frozen(alternative).cdf(values[starts[1:], 0]), 1])
        totals.append([masses @ in_bins, weights @ likelihoods])
    means = np.mean(totals, axis=0)
    if not means.all():
        return None
    error = math.hypot(np.std(totals / means @ [1, -1], ddof=1) / math.sqrt(_REPLICATES), _BINNING_ERROR)
    return Estimate(math.log(means[0] / means[1]), error) if error < _LARGEST_ERROR else None


def density_at_median(target: Target, chains: Floats, rng: np.random.Generator) -> CrossCheck:
    """Draws cannot see a prediction far in their tail; the fast estimator is then checked at their median."""
    point = float(np.median(chains))
    name = f"log posterior density at {point:.6g}"
    try:
        level = level_integral(target.indirect(), point, _CHECK_SIZE, rng)
        whole = whole_integral(target, _CHECK_SIZE, rng)
    except ApproximationError:
        return CrossCheck(name, math.nan, math.nan, math.nan)
    fast = level.log + float(target.direct_log_likelihood(np.array(point))) - whole.log
    found = log_density_at(chains, point) or Estimate(math.nan, math.nan)
    return CrossCheck(name, fast, found.log, math.hypot(level.error, whole.error, found.error))
