"""The probability of pass/fail outcomes under a predicted failure probability and under a Beta prior."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayesrel.core.arrays import Floats, Integers
from bayesrel.core.errors import DataError
from bayesrel.priors.beta import Beta

# The logs below are differences of terms near n log n. Up to here they keep three decimals.
MOST_TRIALS = 10**11


def beta_or_uniform(prior: Beta | None) -> Beta:
    """Check the prior on the failure probability of an invalid model."""
    if prior is not None and not isinstance(prior, Beta):
        raise DataError(f"The prior must be a priors.Beta, or None for a uniform one; got {prior!r}.")
    if prior is not None and prior.alpha + prior.beta > MOST_TRIALS:
        raise DataError(f"The prior's alpha and beta may add up to {MOST_TRIALS:.0e} at most. Widen it.")
    return prior or Beta(1, 1)


def _log_gamma(counts: Integers, offset: float) -> Floats:
    """log Gamma(counts + offset), from a table when the counts repeat."""
    largest = int(counts.max(initial=0))
    if largest < counts.size // 2:
        return np.asarray(special.gammaln(np.arange(largest + 1) + offset)[counts])
    return np.asarray(special.gammaln(counts + offset))


def log_orderings(failures: Integers, trials: Integers) -> Floats:
    """The log of the binomial coefficient."""
    return _log_gamma(trials, 1) - _log_gamma(failures, 1) - _log_gamma(trials - failures, 1)


def log_sequence_if_valid(failures: Integers, trials: Integers, predicted: ArrayLike) -> Floats:
    """log p^k (1 - p)^(n - k), with 0^0 = 1."""
    return np.asarray(
        special.xlogy(failures, predicted) + special.xlog1py(trials - failures, -np.asarray(predicted))
    )


def log_sequence_if_invalid(failures: Integers, trials: Integers, prior: Beta) -> Floats:
    """The same averaged over the prior: log B(alpha + k, beta + n - k) / B(alpha, beta)."""
    above = _log_gamma(failures, prior.alpha) + _log_gamma(trials - failures, prior.beta)
    return np.asarray(
        above - _log_gamma(trials, prior.alpha + prior.beta) - special.betaln(prior.alpha, prior.beta)
    )


def log_bayes_factor(failures: Integers, trials: Integers, predicted: ArrayLike, prior: Beta) -> Floats:
    """Eq. 17 of Jiang and Mahadevan, for any Beta prior."""
    return log_sequence_if_valid(failures, trials, predicted) - log_sequence_if_invalid(
        failures, trials, prior
    )
