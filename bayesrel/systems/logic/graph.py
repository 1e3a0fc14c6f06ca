"""A decision diagram's exact log probabilities as a PyTensor graph."""

from typing import Any

import numpy as np

from bayesrel.core.arrays import Floats
from bayesrel.core.errors import DataError
from bayesrel.systems.logic.diagram import FAILS, MOST_LAYER_CELLS, WORKS, Diagram

# Stands for log(0), whose gradient would be NaN.
_IMPOSSIBLE = -1e200
_MOST_PATH_CELLS = 20_000


def _log_add(first: Any, second: Any) -> Any:
    import pytensor.tensor as pt
    from pytensor.gradient import disconnected_grad

    largest = disconnected_grad(pt.maximum(first, second))
    return largest + pt.log(pt.exp(first - largest) + pt.exp(second - largest))


def _log_sum(terms: Any, axis: int) -> Any:
    import pytensor.tensor as pt
    from pytensor.gradient import disconnected_grad

    largest = disconnected_grad(terms.max(axis=axis))
    return largest + pt.log(pt.exp(terms - pt.expand_dims(largest, axis)).sum(axis=axis))


def _most_paths(diagram: Diagram) -> float:
    counts = np.ones(len(diagram.variable))
    for _, start, end in diagram.levels:
        counts[start:end] = np.minimum(counts[diagram.low[start:end]] + counts[diagram.high[start:end]], 1e9)
    return float(counts[diagram.roots].max())


def _by_paths(diagram: Diagram, log_works: Any, log_fails: Any, components: int) -> tuple[Any, Any]:
    """Sum over the paths to each outcome, which exclude each other. Matrix products compile quickly."""
    import pytensor.tensor as pt

    results = []
    for outcome in (WORKS, FAILS):
        paths: list[list[Floats]] = [[] for _ in diagram.roots]
        pending = [(row, root, np.zeros((2, components))) for row, root in enumerate(diagram.roots)]
        while pending:
            row, node, states = pending.pop()
            if node == outcome:
                paths[row].append(states)
            for state, child in enumerate((diagram.low[node], diagram.high[node]) if node > WORKS else ()):
                pending.append((row, child, onward := states.copy()))
                onward[state, diagram.variable[node]] = 1
        width = max(1, *map(len, paths))
        table, absent = np.zeros((len(paths), width, 2, components)), np.zeros((len(paths), width, 1))
        for row, found in enumerate(paths):
            table[row, : len(found)], absent[row, len(found) :] = (
                np.reshape(found, (-1, 2, components)),
                _IMPOSSIBLE,
            )
        failed, working = table.reshape(-1, 2, components).transpose(1, 0, 2).copy()
        terms = pt.dot(failed, log_fails) + pt.dot(working, log_works) + absent.reshape(-1, 1)
        if width > 1:
            terms = (
                _log_sum(terms, 0)[None]
                if len(paths) == 1
                else _log_sum(terms.reshape((len(paths), width, -1)), 1)
            )
        results.append(terms)
    return results[0], results[1]


def _chain(diagram: Diagram, log_works: Any, log_fails: Any) -> tuple[Any, Any]:
    """A series, a parallel group or any other diagram in which each component either decides or passes on."""
    import pytensor.tensor as pt

    variable, low, high = (each[:1:-1].copy() for each in (diagram.variable, diagram.low, diagram.high))
    both, count = pt.concatenate([log_fails[variable], log_works[variable]]), len(variable)
    onward = both[np.arange(count) + count * (high > low)]
    reached = pt.concatenate([pt.zeros_like(onward[:1]), pt.cumsum(onward, axis=0)[:-1]])
    results = []
    for outcome in (WORKS, FAILS):
        exits = np.flatnonzero(np.concatenate([low, high]) == outcome)
        results.append(_log_sum(reached[exits % count] + both[exits], 0))
    return results[0][None], results[1][None]


def _layered(diagram: Diagram, log_works: Any, log_fails: Any) -> tuple[Any, Any]:
    import pytensor
    import pytensor.tensor as pt

    def step(low: Any, high: Any, works: Any, fails: Any, below: Any) -> Any:
        return _log_add(below[low] + fails, below[high] + works)

    layers, rows = diagram.layers[::-1], log_works.shape[1]
    width = max(2, len(diagram.roots), *(len(layer.low) for layer in layers))
    if width * len(layers) > MOST_LAYER_CELLS:
        raise DataError("The decision diagram is too large for a PyMC model. Test smaller subsystems.")
    # The first half of the columns carries the chance of working, and the second that of failing.
    ends = np.full((width, 2), _IMPOSSIBLE)
    ends[WORKS, 0] = ends[FAILS, 1] = 0.0
    values = pt.concatenate([pt.alloc(ends[:, [side]], width, rows) for side in (0, 1)], axis=1)
    works, fails = (pt.concatenate([each, each], axis=1) for each in (log_works, log_fails))
    low = np.array([np.resize(layer.low, width) for layer in layers])
    high = np.array([np.resize(layer.high, width) for layer in layers])
    order = np.array([layer.component for layer in layers])
    sequences = [pt.constant(low), pt.constant(high), works[order], fails[order]]
    values = pytensor.scan(step, sequences=sequences, outputs_info=[values], return_updates=False)[-1]
    return values[: len(diagram.roots), :rows], values[: len(diagram.roots), rows:]


def log_probability_graph(
    diagram: Diagram, log_works: Any, log_fails: Any, components: int
) -> tuple[Any, Any]:
    """The log chances of working and of failing, of shape (root, column), from (component, column)."""
    import pytensor.tensor as pt

    if not diagram.levels or _most_paths(diagram) * len(diagram.roots) * components <= _MOST_PATH_CELLS:
        works, fails = _by_paths(diagram, log_works, log_fails, components)
    elif len(diagram.roots) == 1 and (np.minimum(diagram.low, diagram.high) <= WORKS).all():
        works, fails = _chain(diagram, log_works, log_fails)
    else:
        works, fails = _layered(diagram, log_works, log_fails)
    return pt.minimum(works, 0.0), pt.minimum(fails, 0.0)
