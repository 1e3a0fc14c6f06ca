"""Updates of one predictor's prior scale, with its coefficient integrated out.

Given the Polya-Gamma draws, the likelihood of a coefficient is exp(score beta - precision beta^2 / 2).
"""

import math

from numpy.random import Generator

from bayesrel.selection.kernels.jit import inner
from bayesrel.selection.kernels.polya_gamma import standard_gamma
from bayesrel.selection.kernels.state import Regression, ScalePrior

NEGLIGIBLE = 1e-20
"""A change of a coefficient that is lost in the rounding of the log odds."""


@inner
def draw_prior_scale(prior: ScalePrior, rng: Generator) -> float:
    # Gamma(shape) is Gamma(shape + 1) U^(1 / shape), which holds however small the shape.
    size = math.sqrt(standard_gamma(prior.shape + 1, rng) / prior.rate)
    return size * math.exp(-rng.standard_exponential() / (2 * prior.shape))


@inner
def _log_evidence(scale: float, precision: float, score: float) -> float:
    tau = scale * scale
    gain = 1 + precision * tau
    return (score * score * tau / gain - (math.log(gain) if gain != 1 else 0.0)) / 2


@inner
def draw_coefficient(scale: float, precision: float, score: float, rng: Generator) -> float:
    sd = scale / math.sqrt(1 + precision * scale * scale)
    return sd * (sd * score + rng.standard_normal())


@inner
def resize(
    scale: float, precision: float, score: float, prior: ScalePrior, refresh: bool, rng: Generator
) -> float:
    """Three Metropolis steps: from the prior if ``refresh``, across the threshold, and a random walk."""
    current = _log_evidence(scale, precision, score)
    if refresh:
        new = draw_prior_scale(prior, rng)
        proposed = _log_evidence(new, precision, score)
        if proposed >= current or rng.standard_exponential() > current - proposed:
            scale, current = new, proposed

    # Upwards the proposal is log-uniform; downwards it is the prior, which cancels.
    if scale < prior.ceiling:
        width = math.log(prior.ceiling / prior.threshold)
        rising = scale <= prior.threshold
        new = prior.threshold * math.exp(width * rng.random()) if rising else draw_prior_scale(prior, rng)
        if rising or new <= prior.threshold:
            high = new if rising else scale
            gamma = prior.rate * high * high
            odds = prior.shape * math.log(gamma) - gamma + math.log(2 * width) - prior.log_normaliser
            proposed = _log_evidence(new, precision, score)
            if rng.standard_exponential() > current - proposed - (odds if rising else -odds):
                scale, current = new, proposed

    # Where the data speak, a scale may lie too far in the prior's tail for either proposal to reach.
    if precision * scale * scale > 0.5:
        step = rng.standard_normal() / math.sqrt(1 + prior.shape)
        new = scale * math.exp(step)
        log_prior = 2 * prior.shape * step - prior.rate * (new * new - scale * scale)
        gain = _log_evidence(new, precision, score) - current + log_prior
        if precision * new * new > 0.5 and rng.standard_exponential() > -gain:
            scale = new
    return scale


@inner
def shift_log_odds(model: Regression, j: int, change: float) -> None:
    if abs(change) > NEGLIGIBLE:
        column, eta = model.design[j], model.eta
        for i in range(len(eta)):
            eta[i] += change * column[i]


@inner
def visit_each(model: Regression, prior: ScalePrior, rng: Generator) -> None:
    """Redraw every scale and coefficient in turn, given the others: O(rows) each."""
    passes, trials, eta, omega = model.passes, model.trials, model.eta, model.omega
    for j in range(len(model.beta)):
        column, precision, score = model.design[j], 0.0, 0.0
        for i in range(len(eta)):
            precision += omega[i] * column[i] * column[i]
            score += column[i] * (passes[i] - 0.5 * trials[i] - omega[i] * eta[i])
        score += precision * model.beta[j]
        if j > 0:
            model.scale[j] = resize(model.scale[j], precision, score, prior, j > 0, rng)
        new = draw_coefficient(model.scale[j], precision, score, rng)
        shift_log_odds(model, j, new - model.beta[j])
        model.beta[j] = new
