"""Metropolis moves on the exact likelihood, along the directions where Polya-Gamma steps are short."""

import math

from numpy.random import Generator

from bayesrel.core.arrays import Floats
from bayesrel.selection.kernels.jit import inner
from bayesrel.selection.kernels.scales import draw_prior_scale
from bayesrel.selection.kernels.state import Regression, ScalePrior

_STRETCHES = 2


@inner
def _log_likelihood(model: Regression, times: float, j: int, change: float, offset: float) -> float:
    """At the log odds ``times * eta + change * design[j] + offset``."""
    total, product = 0.0, 1.0
    for i in range(len(model.eta)):
        trials = model.trials[i]
        if trials > 0:
            eta = times * model.eta[i] + change * model.design[j, i] + offset
            total += model.passes[i] * min(eta, 0.0) - (trials - model.passes[i]) * max(eta, 0.0)
            tail = math.exp(-abs(eta))
            if trials == 1 and product < 1e300:  # One logarithm then serves many rows.
                product *= 1 + tail
            else:
                total -= trials * math.log1p(tail)
    return total - math.log(product)


@inner
def stretch(model: Regression, prior: ScalePrior, step: float, offset: float, rng: Generator) -> None:
    """Multiply all coefficients and scales by one factor: well-separated data say little about it.

    The ``offset`` of the log odds, which is the intercept's prior mean, stays.
    """
    beta, scale = model.beta, model.scale
    energy = beta[0] * beta[0] / (2 * scale[0] * scale[0])
    for j in range(1, len(scale)):
        energy += prior.rate * scale[j] * scale[j]
    power = 1 + 2 * prior.shape * (len(scale) - 1)
    log_factor, factor, current = 0.0, 1.0, -math.inf
    for attempt in range(_STRETCHES + 1):
        log_new = log_factor + step * rng.standard_normal() if attempt else 0.0
        new = math.exp(log_new)
        fit = _log_likelihood(model, new, attempt * 0, 0.0, (1 - new) * offset)
        proposed = fit + power * log_new - energy * new * new
        if rng.standard_exponential() > current - proposed:
            log_factor, factor, current = log_new, new, proposed
    beta[0] *= factor
    for j in range(1, len(scale)):
        beta[j] *= factor
        scale[j] *= factor
    for i in range(len(model.eta)):
        model.eta[i] = model.eta[i] * factor + (1 - factor) * offset


@inner
def walk(model: Regression, prior: ScalePrior, steps: Floats, centres: Floats, rng: Generator) -> None:
    """Move each coefficient, with the intercept keeping the log odds at the predictor's centre.

    With rare failures the Polya-Gamma draws claim far more precision than the data have.
    """
    beta, scale = model.beta, model.scale
    current = _log_likelihood(model, 1.0, len(beta) - 1, 0.0, 0.0)
    for move in range(1, 2 * len(beta)):
        j, from_prior = move // 2, move % 2 == 0
        new_scale, gain = scale[j], 0.0
        if from_prior:
            new_scale = draw_prior_scale(prior, rng)
            change = new_scale * rng.standard_normal() - beta[j]
        else:
            change = 2.4 * rng.standard_normal() / math.hypot(1 / steps[j], 1 / scale[j])
            gain = -(change / scale[j]) * ((beta[j] + change / 2) / scale[j])
        if max(scale[j], new_scale) < 1e-3 * steps[j] and j > 0:
            continue  # Gibbs steps already serve a coefficient this small.
        offset = -change * centres[j]
        gain -= offset * (beta[0] + offset / 2) / (scale[0] * scale[0])
        proposed = _log_likelihood(model, 1.0, j, change, offset)
        if rng.standard_exponential() > current - proposed - gain:
            current, scale[j] = proposed, new_scale
            beta[j] += change
            beta[0] += offset
            for i in range(len(model.eta)):
                model.eta[i] += change * model.design[j, i] + offset
