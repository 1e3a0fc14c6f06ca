"""The first age at which each draw's reliability has fallen to a target."""

from collections.abc import Callable

import numpy as np

from bayesrel.core.arrays import Floats, Integers

# In units of the ages that tests and priors span.
_STEPS = np.concatenate([np.linspace(0, 2, 41), 2 * 1.25 ** np.arange(1, 11), 20 * 4.0 ** np.arange(1, 13)])
_HALVINGS = 24


def first_crossings(
    logits_at: Callable[[Integers, Floats], Floats], size: int, target: float, start: float, span: float
) -> Floats:
    """Infinite for a draw that never gets there. ``logits_at(draws, ages)`` pairs each draw with an age."""
    before, after = np.full(size, start), np.full(size, np.inf)
    pending = np.arange(size)
    for age in start + span * _STEPS:
        has_fallen = logits_at(pending, np.full(len(pending), age)) <= target
        after[pending[has_fallen]] = age
        pending = pending[~has_fallen]
        before[pending] = age
        if not pending.size:
            break
    found = np.flatnonzero(np.isfinite(after) & (after > start))
    for _ in range(_HALVINGS if found.size else 0):
        middle = (before[found] + after[found]) / 2
        has_fallen = logits_at(found, middle) <= target
        after[found[has_fallen]], before[found[~has_fallen]] = middle[has_fallen], middle[~has_fallen]
    return after
