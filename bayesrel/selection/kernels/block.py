"""Moves with every active coefficient integrated out, so that the others make room for a change.

While a coefficient is in the block, the log odds leave it out. The block's mean and covariance follow
each change by a rank-one update, and are built afresh for each set of Polya-Gamma draws.
"""

import math

from numpy.random import Generator

from bayesrel.core.arrays import Integers
from bayesrel.selection.kernels.jit import inner
from bayesrel.selection.kernels.scales import draw_coefficient, resize, shift_log_odds
from bayesrel.selection.kernels.state import LARGEST_BLOCK, Block, Regression, ScalePrior


@inner
def _examine(model: Regression, block: Block, size: int, j: int) -> tuple[float, float]:
    """The precision and score of an outside coefficient, with the members integrated out."""
    column, weighted, cross = model.design[j], block.weighted, block.cross
    passes, trials, eta, omega = model.passes, model.trials, model.eta, model.omega
    precision, score = 0.0, 0.0
    for i in range(len(eta)):
        weighted[i] = omega[i] * column[i]
    for i in range(len(eta)):
        precision += weighted[i] * column[i]
        score += column[i] * (passes[i] - 0.5 * trials[i]) - weighted[i] * eta[i]
    for a in range(size):
        member, total = model.design[block.members[a]], 0.0
        for i in range(len(eta)):
            total += weighted[i] * member[i]
        cross[a] = total
    for a in range(size):
        row, total = block.covariance[a], 0.0
        for b in range(size):
            total += row[b] * cross[b]
        block.loading[a] = total
        precision -= cross[a] * total
        score -= cross[a] * block.mean[a]
    precision = max(precision, 0.0)
    return precision, score + precision * model.beta[j]


@inner
def _update(block: Block, size: int, to_mean: float, to_covariance: float) -> None:
    """Add multiples of the loading to the mean, and of its outer product to the covariance."""
    loading = block.loading
    for a in range(size):
        block.mean[a] += to_mean * loading[a]
        row, factor = block.covariance[a], to_covariance * loading[a]
        for b in range(size):
            row[b] += factor * loading[b]


@inner
def _admit(model: Regression, block: Block, size: int, j: int, precision: float, score: float) -> int:
    """Take in the coefficient that was just examined."""
    variance = 1 / (precision + 1 / (model.scale[j] * model.scale[j]))
    _update(block, size, model.beta[j] - variance * score, variance)
    for a in range(size):
        block.covariance[a, size] = block.covariance[size, a] = -variance * block.loading[a]
    block.covariance[size, size], block.mean[size] = variance, variance * score
    block.members[size], block.slot[j] = j, size
    shift_log_odds(model, j, -model.beta[j])
    return size + 1


@inner
def _load_member(block: Block, size: int, place: int) -> None:
    for a in range(size):
        block.loading[a] = block.covariance[place, a]


@inner
def _release(model: Regression, block: Block, size: int, j: int, value: float) -> int:
    """Fix a member at ``value`` and condition the others on it."""
    place, last = block.slot[j], size - 1
    variance = block.covariance[place, place]
    _load_member(block, size, place)
    _update(block, size, (value - block.mean[place]) / variance, -1 / variance)
    for a in range(size):
        block.covariance[place, a] = block.covariance[last, a]
    for a in range(size):
        block.covariance[a, place] = block.covariance[a, last]
    block.mean[place], block.members[place] = block.mean[last], block.members[last]
    block.slot[block.members[place]] = place
    block.slot[j] = -1
    model.beta[j] = value
    shift_log_odds(model, j, value)
    return last


@inner
def _member_likelihood(model: Regression, block: Block, j: int) -> tuple[float, float]:
    place = block.slot[j]
    total = 1 / block.covariance[place, place]
    return max(total - 1 / (model.scale[j] * model.scale[j]), 0.0), total * block.mean[place]


@inner
def _pair_evidence(first: float, second: float, terms: tuple[float, float, float, float, float]) -> float:
    """The log evidence of two scales, from their coefficients' 2 by 2 precision and two scores."""
    p11, p12, p22, score1, score2 = terms
    a, b, c = 1 + p11 * first * first, p12 * first * second, 1 + p22 * second * second
    u, v, determinant = first * score1, second * score2, a * c - b * b
    return ((c * u * u - 2 * b * u * v + a * v * v) / determinant - math.log(determinant)) / 2


@inner
def _swap_gain(
    model: Regression, block: Block, inside: int, outside: int, precision: float, score: float
) -> float:
    """The log evidence gained if a member and the predictor just examined exchange their scales."""
    place = block.slot[inside]
    loading = block.loading[place]
    shared = loading / block.covariance[place, place]
    own_precision, own_score = _member_likelihood(model, block, inside)
    own_score += shared * model.beta[outside]
    terms = own_precision, shared, precision + loading * shared, own_score, score + loading * own_score
    large, small = model.scale[inside], model.scale[outside]
    return _pair_evidence(small, large, terms) - _pair_evidence(large, small, terms)


@inner
def move_block(
    model: Regression, block: Block, prior: ScalePrior, moves: Integers, count: int, rng: Generator
) -> None:
    """Make ``count`` moves drawn from ``moves``, then draw the active coefficients jointly."""
    scale = model.scale
    active = 1
    for j in range(1, len(scale)):
        active += scale[j] > prior.threshold
    # No move here crosses the limit, so doing nothing beyond it keeps the posterior invariant.
    if active > LARGEST_BLOCK:
        return
    size = active - active  # Not a literal, for which Numba would compile every callee twice.
    for j in range(len(scale)):
        if j == 0 or scale[j] > prior.threshold:
            precision, score = _examine(model, block, size, j)
            size = _admit(model, block, size, j, precision, score)

    for _ in range(count):
        chosen = int(rng.random() * len(moves))
        j, other = moves[chosen, 0], moves[chosen, 1]
        swapping = other > 0
        if swapping and (block.slot[j] >= 0) == (block.slot[other] >= 0):
            continue
        if swapping and block.slot[j] >= 0:
            j, other = other, j
        inside = block.slot[j] >= 0
        precision, score = _member_likelihood(model, block, j) if inside else _examine(model, block, size, j)
        if swapping:
            if rng.standard_exponential() > -_swap_gain(model, block, other, j, precision, score):
                small, scale[j] = scale[j], scale[other]
                size = _admit(model, block, size, j, precision, score)
                precision, score = _member_likelihood(model, block, other)
                scale[other] = small
                size = _release(model, block, size, other, draw_coefficient(small, precision, score, rng))
            continue

        old, new = scale[j], resize(scale[j], precision, score, prior, swapping, rng)
        if new == old or (not inside and new > prior.threshold and size == LARGEST_BLOCK):
            continue
        scale[j] = new
        if new > prior.threshold and inside:
            place, change = block.slot[j], 1 / (new * new) - 1 / (old * old)
            factor = -change / (1 + change * block.covariance[place, place])
            _load_member(block, size, place)
            _update(block, size, factor * block.mean[place], factor)
        elif new > prior.threshold:
            size = _admit(model, block, size, j, precision, score)
        else:
            value = draw_coefficient(new, precision, score, rng)
            if inside:
                size = _release(model, block, size, j, value)
            else:
                _update(block, size, model.beta[j] - value, 0.0)
                shift_log_odds(model, j, value - model.beta[j])
                model.beta[j] = value

    while size > 0:
        last = size - 1
        value = block.mean[last] + math.sqrt(block.covariance[last, last]) * rng.standard_normal()
        size = _release(model, block, size, block.members[last], value)
