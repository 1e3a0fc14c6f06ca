"""Kullback's cross entropy between the distribution of an experiment's output and that of a prediction."""

import math
from functools import cache
from typing import Any

import numpy as np
from scipy import special

from bayesrel.core import arrays
from bayesrel.core.arrays import Floats
from bayesrel.core.errors import DataError
from bayesrel.priors.normal import Normal
from bayesrel.validation.networks import inputs

_FEWEST_DRAWS = 30


def is_distribution(given: Any) -> bool:
    """One of our priors, or a frozen continuous distribution of SciPy's."""
    return isinstance(given, inputs.KINDS) or all(hasattr(given, name) for name in ("logpdf", "ppf", "isf"))


def _distribution(given: Any, name: str) -> Any:
    if is_distribution(given):
        return given
    draws = arrays.finite(given, f"What {name} returned, unless it is a distribution,")
    if draws.ndim != 1 or draws.size < _FEWEST_DRAWS or np.ptp(draws) == 0:
        raise DataError(
            f"{name} must return a distribution, such as priors.Normal(mean, sd), or a flat array of at "
            f"least {_FEWEST_DRAWS} draws that are not all equal. Include the measurement's error."
        )
    return Normal(float(draws.mean()), float(draws.std(ddof=1)))


def looks_skewed(given: Any) -> bool:
    """Whether these are draws for which a normal distribution is a poor stand-in."""
    if is_distribution(given) or is_distribution(given[0]):
        return False
    draws = np.asarray(given, dtype=np.float64)
    standard = (draws - draws.mean()) / draws.std()
    allowance = 1 + 4 * math.sqrt(24 / draws.size)
    return bool(abs(np.mean(standard**3)) > allowance / 2 or abs(np.mean(standard**4) - 3) > allowance)


@cache
def _levels() -> tuple[Floats, Floats]:
    """The trapezoidal rule on the normal scale: tail probabilities, and their weights."""
    scores = np.arange(0.025, 7, 0.05)
    weights = np.exp(-(scores**2) / 2)
    return special.ndtr(-scores), np.tile(weights, 2) / (2 * weights.sum())


def _divergence(experiment: Any, prediction: Any) -> float:
    if isinstance(experiment, Normal) and isinstance(prediction, Normal):
        ratio, shift = experiment.sd / prediction.sd, (experiment.mean - prediction.mean) / prediction.sd
        return (ratio * ratio - 1 + shift * shift) / 2 - math.log(ratio)
    observed, predicted = (
        inputs.frozen(each) if isinstance(each, inputs.KINDS) else each for each in (experiment, prediction)
    )
    tails, weights = _levels()
    values = np.concatenate([observed.ppf(tails), observed.isf(tails)])
    with np.errstate(all="ignore"):
        own = observed.logpdf(values)
        # A quantile that rounds onto a pole or an end of the support stands for next to no mass.
        usable = np.isfinite(own)
        if not weights[usable].sum() > 1 - 1e-4:
            return math.nan
        return float(weights[usable] @ (own - predicted.logpdf(values))[usable])


def expected_cross_entropy(experiment: Any, prediction: Any) -> float:
    """The integral of e(y) log(e(y) / p(y)) dy, averaged over a list of equally likely experiments e."""
    several = isinstance(experiment, list | tuple) and len(experiment) > 0 and is_distribution(experiment[0])
    predicted = _distribution(prediction, "prediction")
    scenarios = experiment if several else [experiment]
    return float(np.mean([_divergence(_distribution(each, "experiment"), predicted) for each in scenarios]))
