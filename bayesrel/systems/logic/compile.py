"""Turns gates into a decision diagram. This is the only module that uses OxiDD."""

from __future__ import annotations

import threading
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING

import numpy as np

from bayesrel.core.errors import DataError
from bayesrel.systems.logic.diagram import FAILS, WORKS, Diagram
from bayesrel.systems.logic.gates import Gate, Key, walk

if TYPE_CHECKING:
    from oxidd.bdd import BDDFunction, BDDManager

MOST_NODES = 2_000_000
# OxiDD recurses once per component, and running out of stack would end the process.
_COMPONENTS_ON_ANY_STACK = 500
_STACK_BYTES = 128 * 2**20
_STACK_SIZE_LOCK = threading.Lock()


def _in_pairs(
    items: list[BDDFunction], join: Callable[[BDDFunction, BDDFunction], BDDFunction]
) -> BDDFunction:
    while len(items) > 1:
        odd = items[-1:] if len(items) % 2 else []
        items = [*map(join, items[::2], items[1::2]), *odd]
    return items[0]


def _works(manager: BDDManager, gate: Gate, inputs: list[BDDFunction]) -> BDDFunction:
    count, least = len(inputs), gate.least
    if gate.operator == "not":
        return ~inputs[0]
    if gate.operator == "xor":
        return _in_pairs(inputs, lambda first, second: first.equiv(second))
    if not 0 < least <= count:
        return manager.true() if least <= 0 else manager.false()
    if least in (1, count):
        return _in_pairs(inputs, (lambda a, b: a | b) if least == 1 else (lambda a, b: a & b))
    # enough[j]: at least j of the inputs taken so far work. Only counts that can still matter are kept up.
    enough = [manager.true(), *[manager.false()] * least]
    for taken, each in enumerate(reversed(inputs), 1):
        for j in range(min(least, taken), max(least - (count - taken), 1) - 1, -1):
            enough[j] = each.ite(enough[j - 1], enough[j])
    return enough[least]


def _as_arrays(manager: BDDManager, roots: list[BDDFunction], order: list[int]) -> Diagram:
    nodes = list(dict.fromkeys([manager.false(), manager.true(), *roots]))
    numbers = {node: number for number, node in enumerate(nodes)}
    rows = [(len(order), FAILS, FAILS), (len(order), WORKS, WORKS)]
    while len(rows) < len(nodes):
        node = nodes[len(rows)]
        children, level = node.cofactors(), node.node_var()
        assert children is not None
        assert level is not None
        for child in children:
            if child not in numbers:
                numbers[child] = len(nodes)
                nodes.append(child)
        rows.append((level, numbers[children[1]], numbers[children[0]]))
    levels, low, high = np.array(rows, dtype=np.int64).T
    upwards = np.argsort(-levels, kind="stable")
    renumbered = np.argsort(upwards)
    return Diagram(
        variable=np.array([*order, -1], dtype=np.int64)[levels[upwards]],
        low=renumbered[low[upwards]],
        high=renumbered[high[upwards]],
        roots=renumbered[[numbers[root] for root in roots]],
    )


def _build(gates: Mapping[Key, Gate], components: Sequence[str], top: Key, roots: Sequence[Key]) -> Diagram:
    from oxidd.bdd import BDDManager
    from oxidd.util import DDMemoryError

    # Depth first, with sub-gates before components: the smallest diagrams on the Aralia trees.
    position: dict[Key, int] = {name: index for index, name in enumerate(components)}
    ordered = [key for key in walk(gates, [top], gates_first=True) if key not in gates]
    manager = BDDManager(MOST_NODES, 2**18 if len(ordered) > 30 else 2**14, 1)
    manager.add_vars(len(ordered))
    functions = {name: manager.var(level) for level, name in enumerate(ordered)}
    needed = [key for key in walk(gates, roots) if key in gates]
    uses = Counter([*roots, *(each for key in needed for each in gates[key].inputs)])
    for key in needed:
        gate = gates[key]
        for is_last_try in (False, True):
            try:
                functions[key] = _works(manager, gate, [functions[each] for each in gate.inputs])
                break
            except DDMemoryError:
                if is_last_try:
                    raise DataError(
                        f"The structure's decision diagram needs more than {MOST_NODES:,} nodes. Analyse "
                        "independent subsystems separately, or list related components next to each other."
                    ) from None
                manager.gc()
        for each in gate.inputs:
            uses[each] -= 1
            if not uses[each]:
                del functions[each]
    return _as_arrays(manager, [functions[root] for root in roots], [position[name] for name in ordered])


def compile_diagram(
    gates: Mapping[Key, Gate], components: Sequence[str], top: Key, roots: Sequence[Key]
) -> Diagram:
    """The diagram of ``roots``, which lie under ``top``. Its variables are positions in ``components``."""
    if len(components) <= _COMPONENTS_ON_ANY_STACK:
        return _build(gates, components, top, roots)
    with ThreadPoolExecutor(1) as thread:
        with _STACK_SIZE_LOCK:
            usual = threading.stack_size(_STACK_BYTES)
            try:
                building = thread.submit(_build, gates, components, top, roots)
            finally:
                threading.stack_size(usual)
        return building.result()
