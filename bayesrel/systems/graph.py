"""A decision diagram's exact log probabilities as a PyTensor graph."""

from typing import Any

import numpy as np

from bayesrel.core.errors import DataError
from bayesrel.systems.diagram import FAILS, MOST_LAYER_CELLS, WORKS, Diagram

# Stands for log(0), whose gradient would be NaN.
_IMPOSSIBLE = -1e200
_MOST_UNROLLED = 8


def _log_add(first: Any, second: Any) -> Any:
    import pytensor.tensor as pt
    from pytensor.gradient import disconnected_grad

    largest = disconnected_grad(pt.maximum(first, second))
    return largest + pt.log(pt.exp(first - largest) + pt.exp(second - largest))


def _chain(diagram: Diagram, log_works: Any, log_fails: Any) -> tuple[Any, Any]:
    """A series, a parallel group or any other diagram in which each component either decides or passes on."""
    import pytensor.tensor as pt
    from pytensor.gradient import disconnected_grad

    variable, low, high = (each[:1:-1].copy() for each in (diagram.variable, diagram.low, diagram.high))
    both, count = pt.concatenate([log_fails[variable], log_works[variable]]), len(variable)
    onward = both[np.arange(count) + count * (high > low)]
    reached = pt.concatenate([pt.zeros_like(onward[:1]), pt.cumsum(onward, axis=0)[:-1]])
    results = []
    for outcome in (WORKS, FAILS):
        exits = np.flatnonzero(np.concatenate([low, high]) == outcome)
        paths = reached[exits % count] + both[exits]
        largest = disconnected_grad(paths.max(axis=0))
        results.append(largest + pt.log(pt.exp(paths - largest).sum(axis=0)))
    return results[0][None], results[1][None]


def _layered(diagram: Diagram, log_works: Any, log_fails: Any) -> tuple[Any, Any]:
    import pytensor
    import pytensor.tensor as pt

    def step(low: Any, high: Any, works: Any, fails: Any, below: Any) -> Any:
        return _log_add(below[low] + fails, below[high] + works)

    layers, rows = diagram.layers[::-1], log_works.shape[1]
    is_short = len(layers) <= _MOST_UNROLLED
    width = 2 if is_short else max(2, *(len(layer.low) for layer in layers))
    if width * len(layers) > MOST_LAYER_CELLS:
        raise DataError("The decision diagram is too large for a PyMC model. Test smaller subsystems.")
    # The first half of the columns carries the chance of working, and the second that of failing.
    ends = np.full((width, 2), _IMPOSSIBLE)
    ends[WORKS, 0] = ends[FAILS, 1] = 0.0
    values = pt.concatenate([pt.alloc(ends[:, [side]], width, rows) for side in (0, 1)], axis=1)
    works, fails = (pt.concatenate([each, each], axis=1) for each in (log_works, log_fails))
    if not layers:
        values = values[diagram.roots]
    elif is_short:
        for layer in layers:
            values = step(layer.low, layer.high, works[layer.component], fails[layer.component], values)
    else:
        low = np.array([np.resize(layer.low, width) for layer in layers])
        high = np.array([np.resize(layer.high, width) for layer in layers])
        order = np.array([layer.component for layer in layers])
        sequences = [pt.constant(low), pt.constant(high), works[order], fails[order]]
        values = pytensor.scan(step, sequences=sequences, outputs_info=[values], return_updates=False)[-1]
    return values[: len(diagram.roots), :rows], values[: len(diagram.roots), rows:]


def log_probability_graph(diagram: Diagram, log_works: Any, log_fails: Any) -> tuple[Any, Any]:
    """The log chances of working and of failing, of shape (root, column), from (component, column)."""
    import pytensor.tensor as pt

    is_chain = len(diagram.roots) == 1 and diagram.root > WORKS
    is_chain = is_chain and bool((np.minimum(diagram.low, diagram.high) <= WORKS).all())
    works, fails = (_chain if is_chain else _layered)(diagram, log_works, log_fails)
    return pt.minimum(works, 0.0), pt.minimum(fails, 0.0)
