"""The first age at which each draw's reliability has fallen to a target."""

from collections.abc import Callable
from typing import Any

import numpy as np

from bayesrel.core.arrays import Floats, Integers
from bayesrel.engines.roots import solve_bracketed

# In units of the ages that tests and priors span.
_STEPS = np.concatenate([np.linspace(0, 2, 41), 2 * 1.25 ** np.arange(1, 11), 20 * 4.0 ** np.arange(1, 13)])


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
    if found.size:

        def excess(ages: Floats, which: Any) -> Floats:
            return logits_at(found[which], ages) - target

        ends = np.array([before[found], after[found]])
        values = np.array([excess(each, slice(None)) for each in ends])
        after[found] = (
            span * solve_bracketed(lambda at, which: excess(span * at, which), ends / span, values)[0]
        )
    return after
