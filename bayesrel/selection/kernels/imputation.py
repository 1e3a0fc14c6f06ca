"""The outcomes of components that were not seen, given the system's."""

import math

from numpy.random import Generator

from bayesrel.core.arrays import Floats
from bayesrel.selection.kernels.jit import inner
from bayesrel.selection.kernels.state import Imputation, Regression


@inner
def _log_add(first: float, second: float) -> float:
    high, low = max(first, second), min(first, second)
    return high if low == -math.inf else high + math.log1p(math.exp(low - high))


@inner
def draw_jointly(unseen: Imputation, eta: Floats, rng: Generator) -> None:
    """Draw each row's unseen outcomes from their exact joint law: one pass up the diagram, one down."""
    chance, log_pass, log_fail = unseen.chance, unseen.log_pass, unseen.log_fail
    known = unseen.known
    for r in range(len(known.rows)):
        for c in range(len(log_pass)):
            seen = known.seen[r, c]
            if seen < 0:
                log_odds = eta[c, known.rows[r]]
                log_pass[c] = -_log_add(0.0, -log_odds)
                log_fail[c] = log_pass[c] - log_odds
                # This stands if the way down never asks about the component.
                unseen.states[r, c] = rng.standard_exponential() > -log_pass[c]
            else:
                log_pass[c], log_fail[c] = (0.0, -math.inf) if seen else (-math.inf, 0.0)
        chance[known.system[r]], chance[1 - known.system[r]] = 0.0, -math.inf
        for node in range(2, len(chance)):
            c = known.component[node]
            chance[node] = _log_add(
                log_pass[c] + chance[known.if_passed[node]], log_fail[c] + chance[known.if_failed[node]]
            )
        node = len(chance) - 1
        while node > 1:
            c = known.component[node]
            passed = rng.standard_exponential() >= chance[node] - log_pass[c] - chance[known.if_passed[node]]
            unseen.states[r, c] = passed
            node = known.if_passed[node] if passed else known.if_failed[node]


@inner
def expose_decisive(unseen: Imputation, c: int, model: Regression) -> None:
    """Give a component, as data, the rows where only its present outcome explains the system's.

    These are Tian's situations 1 and 3. In 2 and 4 the row says nothing of it, and is integrated out.
    """
    known = unseen.known
    for r in range(len(known.rows)):
        if known.seen[r, c] < 0:
            node = len(known.component) - 1
            while node > 1:
                asked = known.component[node]
                passed = (unseen.states[r, asked] == 1) != (asked == c)
                node = known.if_passed[node] if passed else known.if_failed[node]
            decisive = node != known.system[r]
            model.trials[known.rows[r]] = decisive
            model.passes[known.rows[r]] = decisive * unseen.states[r, c]


@inner
def redraw_others(unseen: Imputation, c: int, model: Regression, rng: Generator) -> None:
    """Situations 2 and 4: where a component's outcome changes nothing, draw it from its own reliability."""
    known = unseen.known
    for r in range(len(known.rows)):
        row = known.rows[r]
        if known.seen[r, c] < 0 and model.trials[row] == 0:
            unseen.states[r, c] = rng.random() * (1 + math.exp(-model.eta[row])) < 1
