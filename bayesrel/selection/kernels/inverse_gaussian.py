"""The generalised inverse Gaussian draws of the textbook sampler."""

import math

from numpy.random import Generator

from bayesrel.core.arrays import Floats
from bayesrel.selection.kernels.jit import inner, kernel


@inner
def _fall(y: float, order: float, log_up: float, log_down: float) -> float:
    """How far the log density of log tau lies below its peak, at a distance ``y`` from the mode."""
    return math.exp(log_up + y) - math.exp(log_up) + math.exp(log_down - y) - math.exp(log_down) - order * y


@inner
def _reach(step: float, order: float, log_up: float, log_down: float) -> float:
    while _fall(step, order, log_up, log_down) < 0.5:
        step *= 1.5
    return step


@kernel
def draw_variances(beta: Floats, shape: float, rate: float, out: Floats, rng: Generator) -> None:
    """Fill ``out`` with tau given beta, of density tau^(shape - 3/2) exp(-rate tau - beta^2 / (2 tau)).

    The density of log tau is log-concave, so a flat top with the chords' exponential tails covers it.
    """
    order = shape - 0.5
    for j in range(len(beta)):
        log_half_square = 2 * math.log(max(abs(beta[j]), 1e-150)) - math.log(2)
        log_product = math.log(rate) + log_half_square
        curvature = math.hypot(order, 2 * math.exp(log_product / 2))
        log_larger = math.log((curvature + abs(order)) / 2)
        log_up = log_larger if order > 0 else log_product - log_larger
        log_down = log_product - log_up
        first = min(1 / math.sqrt(curvature), 1.0)
        right, left = _reach(first, order, log_up, log_down), _reach(-first, order, log_up, log_down)
        right_fall, left_fall = _fall(right, order, log_up, log_down), _fall(left, order, log_up, log_down)
        while True:
            right_mass, left_mass = (
                math.exp(-right_fall) * right / right_fall,
                math.exp(-left_fall) * -left / left_fall,
            )
            y, cover = left - left_mass + rng.random() * (right - left + left_mass + right_mass), 0.0
            if y > right or y < left:
                edge, fall = (right, right_fall) if y > right else (left, left_fall)
                cover = fall + rng.standard_exponential()
                y = edge * cover / fall
            if rng.standard_exponential() > _fall(y, order, log_up, log_down) - cover:
                out[j] = math.exp(y + log_up - math.log(rate))
                break
