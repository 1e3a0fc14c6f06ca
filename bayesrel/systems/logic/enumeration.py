"""A failure probability straight from the gates, sharing no code with the decision diagram."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from bayesrel.core.arrays import Floats
from bayesrel.systems.logic.gates import SYSTEM, Gate, Key, walk

if TYPE_CHECKING:
    from bayesrel.systems.logic.structure import Structure

MOST_ENUMERATED = 14
_SIMULATED_STATES = 4096
_CELLS_AT_ONCE = 2**22


def _occurs(gate: Gate, inputs: list[Floats]) -> Floats:
    """The chance that a gate fails, when its inputs fail independently."""
    if gate.operator == "not":
        return 1 - inputs[0]
    result = np.zeros(())
    if gate.operator == "xor":
        for each in inputs:
            result = result * (1 - each) + (1 - result) * each
        return result
    if gate.least == 1:
        result = np.ones(())
        for each in inputs:
            result = result * each
        return result
    # at_least[j]: the chance that j or more of the inputs so far have failed.
    at_least = [np.ones(()), *[result] * max(len(inputs) - gate.least + 1, 0)]
    for each in inputs:
        at_least[1:] = [a * each + b * (1 - each) for a, b in pairwise(at_least)]
    return at_least[-1]


def _repeated(gates: Mapping[Key, Gate], order: list[Key]) -> list[Key]:
    """The events that reach the top by more than one path."""
    paths = Counter(order[-1:])
    for key in reversed(order):
        for each in gates[key].inputs if key in gates else ():
            paths[each] = min(paths[each] + paths[key], 2)
    return [key for key in order if key not in gates and paths[key] > 1]


def failure_from_gates(
    structure: Structure, fails: Floats, unit: str = SYSTEM, rng: np.random.Generator | None = None
) -> tuple[Floats, Floats]:
    """A unit's failure probability and its standard error, for each column of ``fails`` (event, column).

    Once the states of the repeated events are given, every gate's inputs are independent. Up to
    `MOST_ENUMERATED` of them are summed over, with no error. More are simulated by importance sampling,
    from a mixture in which they fail at their own rates and more often.
    """
    structure, rng = structure._independent, rng or np.random.default_rng(0)
    gates, order = structure._gates, list(walk(structure._gates, [structure._key(unit)]))
    rows: dict[Key, int] = {name: row for row, name in enumerate(structure.components)}
    repeated = _repeated(gates, order)
    is_exact = len(repeated) <= MOST_ENUMERATED
    count = 2 ** len(repeated) if is_exact else _SIMULATED_STATES
    result = np.zeros((2, fails.shape[1]))
    step = max(_CELLS_AT_ONCE // (count * len(order)), 1)
    for start in range(0, fails.shape[1], step):
        block = fails[:, start : start + step]
        own = block[[rows[key] for key in repeated], None]
        if is_exact:
            states = (np.arange(count) >> np.arange(len(repeated))[:, None] & 1)[..., None] > 0
            weights = np.where(states, own, 1 - own).prod(axis=0) * count
        else:
            raised = [np.maximum(own, min(failures / len(repeated), 0.5)) for failures in (0, 1, 3, 8)]
            uniforms = np.split(rng.random((len(repeated), count, block.shape[1])), len(raised), axis=1)
            states = np.concatenate([u < each for u, each in zip(uniforms, raised, strict=True)], axis=1)
            with np.errstate(divide="ignore"):
                logs = np.array([np.log(np.where(states, each, 1 - each)).sum(axis=0) for each in raised])
            ratios = np.exp(logs - logs.max(axis=0))
            weights = ratios[0] / ratios.mean(axis=0)
        values = dict(zip(repeated, states.astype(float), strict=True))
        for key in order:
            if key in gates:
                values[key] = _occurs(gates[key], [values[each] for each in gates[key].inputs])
            elif key not in values:
                values[key] = block[rows[key]]
        terms = weights * values[order[-1]]
        result[0, start : start + step] = terms.mean(axis=0)
        result[1, start : start + step] = 0 if is_exact else terms.std(axis=0) / np.sqrt(count)
    return result[0], result[1]
