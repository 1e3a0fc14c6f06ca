"""The Bayes factor of a measured network, by importance weighting and from draws."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesrel.core import compat
from bayesrel.core.arrays import Floats
from bayesrel.core.codec import savable
from bayesrel.core.errors import ApproximationError, DataError
from bayesrel.core.marginals import SampledMarginal
from bayesrel.validation.response.alternative import log_mean_likelihood
from bayesrel.validation.sampling import kernel_density
from bayesrel.validation.sampling.kernel_density import Estimate
from bayesrel.validation.sampling.target import SLOPE_STEP, Target
from bayesrel.validation.sampling.weighting import Integral, UnreachedError, level_integral, whole_integral

# As a share of a node's change over one standard deviation of the inputs.
_ERROR_FLOOR = 0.01
_LARGEST_CHANGE = 0.15


@savable("validation.DensityRatio")
@dataclass(frozen=True)
class DensityRatio:
    """The response's densities at the predicted value. An error of NaN marks an upper bound."""

    log_prior_density: float
    log_posterior_density: float
    ratio_error: float
    log_factor: float
    """The log of their ratio, unless there is another alternative."""
    factor_error: float


def _ratio(prior: Estimate, log_posterior: float, error: float) -> DensityRatio:
    # A bound must also allow for the error of the density that it is divided by.
    log_posterior += 3 * prior.error if math.isnan(error) else 0.0
    return DensityRatio(prior.log, log_posterior, error, log_posterior - prior.log, error)


@np.errstate(all="ignore")
def require_density(target: Target, responses: Floats, predicted: float, rng: np.random.Generator) -> None:
    """Refuse a response that has no density at the predicted value, given draws of it from the prior."""
    if np.mean(responses == predicted) > 0.001:
        raise DataError(
            f"The response is exactly {predicted:g} in {np.mean(responses == predicted):.1%} of its draws, "
            "so it has no density there. Validate a continuous node, or count such outcomes with "
            "PassFailValidation."
        )
    points = rng.standard_normal((40, target.dimension))
    fine, coarse = target.slopes(points), target.slopes(points, 300 * SLOPE_STEP)
    rough = np.linalg.norm(fine - coarse, axis=1) > 0.2 * np.linalg.norm(coarse, axis=1)
    if rough.mean() > 0.25:
        raise DataError(
            "The response is not a smooth function of the inputs: it is rounded, or has a solver's noise. "
            "Compute it to full precision, or fit a smooth surrogate to it."
        )


def prior_density(target: Target, predicted: float, size: int, rng: np.random.Generator) -> Estimate:
    try:
        return Estimate(*level_integral(target.unmeasured(), predicted, size, rng)[:2])
    except UnreachedError:
        raise DataError(
            f"The network's response never crosses the predicted value {predicted:g}, so it has no density "
            "there. Give as predicted a value inside the response's range, in the same unit."
        ) from None


def _bound(values: Floats, predicted: float, effective_size: float, cause: str) -> float:
    bound = kernel_density.log_density_bound(values, predicted, effective_size)
    if bound is None:
        raise ApproximationError(f"{cause} Fit again with more draws.")
    return bound


def _updating(
    target: Target, whole: Integral, predicted: float, size: int, rng: np.random.Generator
) -> Estimate:
    """The updated density at the predicted value, without the likelihood of a reading of the response."""
    level = level_integral(target.indirect(), predicted, size, rng)
    return Estimate(level.log - whole.log, math.hypot(level.error, whole.error, 1e-15 * whole.log))


def _response_quartiles(target: Target, whole: Integral) -> Floats:
    responses = SampledMarginal(target.responses(whole.weighted.points), whole.weighted.weights)
    return responses.quantile(np.array([0.25, 0.75]))


@np.errstate(all="ignore")
def _updating_with_wider_errors(
    target: Target, whole: Integral, predicted: float, size: int, rng: np.random.Generator
) -> Estimate:
    """For near-exact readings of curved nodes, which lines rarely meet. Their errors have ceased to matter.

    That is checked twice: widening the errors must leave the response's posterior as it was, and doubling
    the widening must leave the density as it was. The change that is seen is counted in the error.
    """
    points = whole.weighted.resample(50, rng)
    slopes = [dataclasses.replace(target, response=node).slopes(points) for node in target.measured]
    floors = (
        _ERROR_FLOOR
        * np.median(np.linalg.norm(slopes, axis=2), axis=1)
        * (target.measured != target.response)
    )
    quartiles, found = _response_quartiles(target, whole), []
    for widening in (1, 2) if (floors > target.errors).any() else ():
        errors = np.where(floors > target.errors, widening * floors, target.errors)
        wider = dataclasses.replace(target, errors=errors)
        its_whole = whole_integral(wider, size, rng)
        if np.abs(_response_quartiles(wider, its_whole) - quartiles).max() < 0.15 * np.ptp(quartiles):
            found.append(_updating(wider, its_whole, predicted, size, rng))
    if len(found) < 2 or abs(change := found[1].log - found[0].log) > _LARGEST_CHANGE:
        raise ApproximationError("Too few of its draws fit both the measurements and the predicted value.")
    return Estimate(found[0].log, math.hypot(found[0].error, change))


def by_weighting(
    target: Target, whole: Integral, predicted: float, size: int, rng: np.random.Generator
) -> DensityRatio:
    """Eq. 20: the likelihood's average where the response is as predicted, over its average everywhere."""
    prior = prior_density(target, predicted, size, rng)
    log_direct = float(target.direct_log_likelihood(np.array(predicted)))
    if not len(target.indirect().measured):
        return _ratio(prior, prior.log + log_direct - whole.log, math.hypot(whole.error, 1e-15 * log_direct))
    for estimator in (_updating, _updating_with_wider_errors):
        try:
            updated = estimator(target, whole, predicted, size, rng)
        except ApproximationError as failure:
            cause = str(failure)
        else:
            return _ratio(prior, updated.log + log_direct, math.hypot(prior.error, updated.error))
    responses = target.responses(whole.weighted.resample(size, rng))
    return _ratio(prior, _bound(responses, predicted, min(size, whole.weighted.ess) / 2, cause), math.nan)


def from_chains(chains: Floats, prior: Estimate, predicted: float) -> DensityRatio:
    """Eq. 20 from a kernel estimate, or a bound where the chains have not been."""
    if posterior := kernel_density.log_density_at(chains, predicted):
        return _ratio(prior, posterior.log, math.hypot(prior.error, posterior.error))
    cause = "Too few draws of the response lie near the predicted value to give its density."
    return _ratio(prior, _bound(chains.ravel(), predicted, compat.ess_tail(chains), cause), math.nan)


def against_alternative(
    ratio: DensityRatio,
    target: Target,
    whole: Integral,
    predicted: float,
    alternative: Any,
    size: int,
    rng: np.random.Generator,
) -> DensityRatio:
    """Eq. 19: the same numerator, over the likelihood's average under the alternative."""
    mean = log_mean_likelihood(target, alternative, size, rng)
    if not len(target.indirect().measured):
        log_factor, error = float(target.direct_log_likelihood(np.array(predicted))) - mean.log, mean.error
    else:
        shift_error = math.hypot(whole.error, mean.error)
        log_factor, error = (
            ratio.log_posterior_density - ratio.log_prior_density + whole.log - mean.log,
            math.hypot(ratio.ratio_error, shift_error),
        )
        log_factor += 3 * shift_error if math.isnan(error) else 0.0
    return dataclasses.replace(ratio, log_factor=log_factor, factor_error=error)
