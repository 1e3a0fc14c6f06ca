"""Minimal cut sets, held as a zero-suppressed diagram so that they can be counted without being listed.

The method is Rauzy's, in "New algorithms for fault trees analysis".
"""

import math
from collections.abc import Iterator

import numpy as np

from bayesrel.core.errors import DataError
from bayesrel.systems.logic.diagram import Diagram

MOST_STEPS = 3_000_000
_NO_SETS, _EMPTY_SET = 0, 1


class CutSets:
    """The minimal sets of components whose failure, with all the others working, fails a diagram's root."""

    def __init__(self, diagram: Diagram) -> None:
        levels = np.cumsum(np.diff(diagram.variable, prepend=-1) != 0).tolist()
        self._component = dict(zip(levels, diagram.variable.tolist(), strict=True))
        # A node is (level, the sets without its component, the rest of the sets with it).
        self._nodes = [(0, _NO_SETS, _NO_SETS), (0, _EMPTY_SET, _EMPTY_SET)]
        self._numbers: dict[tuple[int, int, int], int] = {}
        self._known: dict[tuple[int, int], int] = {}
        families = [_EMPTY_SET, _NO_SETS]
        for level, low, high in zip(
            levels[2:], diagram.low[2:].tolist(), diagram.high[2:].tolist(), strict=True
        ):
            families.append(self._node(level, families[high], self._without(families[low], families[high])))
        self._root = families[diagram.root]
        self._known, self._numbers = {}, {}

    def _node(self, level: int, lacking: int, holding: int) -> int:
        if holding == _NO_SETS:
            return lacking
        number = self._numbers.setdefault((level, lacking, holding), len(self._nodes))
        if number == len(self._nodes):
            self._nodes.append((level, lacking, holding))
        return number

    def _settled(self, sets: int, smaller: int) -> int | None:
        if smaller in (_EMPTY_SET, sets):
            return _NO_SETS
        # Minimal sets hold the empty set only when it is the only one, so it survives any other family.
        if smaller == _NO_SETS or sets <= _EMPTY_SET:
            return sets
        return self._known.get((sets, smaller))

    def _without(self, sets: int, smaller: int) -> int:
        """The members of ``sets`` that contain no member of ``smaller``."""
        pending: list[tuple[int, int]] = []

        def ask(first: int | None, second: int) -> int | None:
            answer = None if first is None else self._settled(first, second)
            if first is not None and answer is None:
                pending.append((first, second))
            return answer

        ask(sets, smaller)
        while pending:
            pair = first, second = pending[-1]
            level, lacking, holding = self._nodes[first]
            other_level, other_lacking, other_holding = self._nodes[second]
            if other_level > level:
                result = ask(first, other_lacking)
            else:
                if other_level < level:
                    kept, rest = ask(lacking, second), ask(holding, second)
                else:
                    kept, rest = ask(lacking, other_lacking), ask(ask(holding, other_holding), other_lacking)
                result = None if kept is None or rest is None else self._node(level, kept, rest)
            if result is not None:
                self._known[pair] = result
                pending.pop()
                if len(self._known) > MOST_STEPS:
                    raise DataError(
                        f"Finding the minimal cut sets takes more than {MOST_STEPS:,} steps. Ask for those "
                        "of a subsystem; probabilities and importances do not need them."
                    )
        answer = self._settled(sets, smaller)
        assert answer is not None
        return answer

    def count(self, max_order: int | None = None) -> int:
        """How many there are, of at most ``max_order`` components."""
        if max_order is None or max_order >= len(self._component):
            counts = [0, 1]
            for _, lacking, holding in self._nodes[2:]:
                counts.append(counts[lacking] + counts[holding])
            return counts[self._root]
        counts = [0] * len(self._nodes)
        for _ in range(max_order + 1):
            shorter, counts = counts, [0, 1]
            for _, lacking, holding in self._nodes[2:]:
                counts.append(counts[lacking] + shorter[holding])
            if counts == shorter:
                break
        return counts[self._root]

    def members(self, max_order: int | None = None) -> Iterator[tuple[int, ...]]:
        """Yield each set of at most ``max_order`` components, as positions."""
        shortest = [math.inf, 0]
        for _, lacking, holding in self._nodes[2:]:
            shortest.append(min(shortest[lacking], shortest[holding] + 1))
        longest = len(self._component) if max_order is None else max_order
        pending: list[tuple[int, tuple[int, ...]]] = [(self._root, ())]
        while pending:
            node, chosen = pending.pop()
            if len(chosen) + shortest[node] > longest:
                continue
            if node == _EMPTY_SET:
                yield chosen
            else:
                level, lacking, holding = self._nodes[node]
                pending += [(lacking, chosen), (holding, (*chosen, self._component[level]))]
