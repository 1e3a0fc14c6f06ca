"""Importance sampling (method "quadrature"): each component's table, weighted by the joint tests."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import special

from bayesrel.core.arrays import Floats
from bayesrel.core.errors import ApproximationError
from bayesrel.engines.importance import WeightedPoints, effective_size, systematic
from bayesrel.systems.sampling.tabulation import Table

Likelihood = Callable[[Floats], Floats]

_MOST_POINTS, _MOST_VALUES = 400_000, 50_000_000
_LEAST_EFFICIENCY = 0.5


def _own_draws(
    tables: Sequence[Table], size: int, reserve: float, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Resample each component by itself, so that the tables' small errors do not pile up."""
    points, log_weights = np.empty((len(tables), tables[0].dimension, size)), np.zeros(size)
    for position, table in enumerate(tables):
        # Stratified scores fill the tails evenly.
        scores = special.ndtri((np.arange(size) + rng.random((table.dimension, size))) / size)
        for row in scores[:-1]:
            rng.shuffle(row)
        placed, log_ratios = table.place(scores)
        weights = np.exp(log_ratios - log_ratios.max())
        weights /= weights.mean()
        if not (efficiency := effective_size(weights) / size) >= _LEAST_EFFICIENCY:
            raise ApproximationError(f"The grid of one component is only {efficiency:.0%} efficient.")
        # Points from the table's reserve are kept, and carry their small weights on.
        kept = np.maximum(weights, 5 * reserve)
        chosen = rng.permutation(systematic(kept, size, rng.random()))
        points[position] = placed[:, chosen]
        if reserve:
            with np.errstate(divide="ignore"):
                log_weights += np.log(weights / kept)[chosen]
    return points, log_weights


def weighted_draws(
    tables: Sequence[Table],
    likelihood: Likelihood | None,
    size: int,
    rng: np.random.Generator,
    reserve: float = 0.0,
) -> Floats:
    """Equally weighted draws of shape (component, dimension, size), or an `ApproximationError`."""
    if likelihood is None:
        return _own_draws(tables, max(size, 4000), 0.0, rng)[0][:, :, :size]
    affordable = min(_MOST_POINTS, _MOST_VALUES // (len(tables) * tables[0].dimension))
    # Twice the draws, so that resampling adds little; the largest systems make do with less.
    wanted = max(min(2 * size, affordable // 4), size // 2, 2000)
    most, count = max(affordable, 2 * wanted), 0
    batches, log_weights, batch = [], np.empty(0), int(1.25 * wanted)
    while True:
        points, carried = _own_draws(tables, batch, reserve, rng)
        batches.append(points)
        log_weights, count = np.concatenate([log_weights, carried + likelihood(points)]), count + batch
        weighted = WeightedPoints(np.arange(count, dtype=np.float64), log_weights)
        if (ess := weighted.ess) >= wanted:
            break
        if not count * wanted / ess <= most:
            raise ApproximationError(
                "The tests of the system or its subsystems move the posterior too far from the components' "
                f"own for weighting: {count:,} points were worth {ess:,.0f}."
            )
        batch = max(int(count * (1.1 * wanted / ess - 1)), 4000)
    weighted.require_reliable()
    chosen, result, start = (
        systematic(weighted.weights, size, rng.random()),
        np.empty((*points.shape[:2], size)),
        0,
    )
    places = rng.permutation(size)
    for points in batches:
        here = (chosen >= start) & (chosen < start + points.shape[2])
        result[:, :, places[here]] = points[:, :, chosen[here] - start]
        start += points.shape[2]
    return result
