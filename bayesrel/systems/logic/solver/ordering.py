"""Candidate orders for a diagram's variables. Each is far the best on some trees and hopeless on others."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from bayesrel.systems.logic.solver.simplify import Node

_MOST_INPUTS_RANKED_AGAIN = 40
_FORCE_ROUNDS = 30


class _Graph:
    """The nodes without their signs, under one node 0. An input that is no node is a variable."""

    def __init__(self, nodes: Mapping[int, Node], roots: Sequence[int]) -> None:
        self.inputs = {number: [abs(each) for each in node.inputs] for number, node in nodes.items()}
        self.inputs[0] = [abs(root) for root in roots]
        self.fanout = Counter(itertools.chain.from_iterable(self.inputs.values()))
        variables = [each for each in self.fanout if each not in self.inputs]
        self.support = {each: 1 << bit for bit, each in enumerate(variables)}
        self.weight = dict.fromkeys(variables, 1)
        for number, inputs in self.inputs.items():
            self.weight[number], self.support[number] = sum(map(self.weight.__getitem__, inputs)), 0
            for each in inputs:
                self.support[number] |= self.support[each]

    def depth_first(self, rank: Callable[[int, int], Any], *, is_adaptive: bool = False) -> list[int]:
        """The variables as a walk meets them. ``rank`` gets an input, and the bits of those still to come."""
        order, seen, unplaced = [], set(), self.support[0]
        stack = [([0], False)]
        while stack:
            waiting, is_ranked = stack.pop()
            if not is_ranked or (is_adaptive and len(waiting) <= _MOST_INPUTS_RANKED_AGAIN):
                waiting.sort(key=lambda each: rank(each, unplaced), reverse=True)
            number = waiting.pop()
            if waiting:
                stack.append((waiting, True))
            if number not in seen:
                seen.add(number)
                if number in self.inputs:
                    stack.append((self.inputs[number][::-1], False))
                else:
                    order.append(number)
                    unplaced ^= self.support[number]
        return order

    def interleaved(self, order: list[int]) -> list[int]:
        """An order in which a gate's own variables stand beside the last of those that it shares.

        A walk cannot do that when one wide gate has already placed the shared variables of many others.
        """
        places = {each: (place, 0) for place, each in enumerate(order)}
        last = dict(places)
        for number, inputs in self.inputs.items():
            own = {each for each in inputs if each in places and self.fanout[each] == 1}
            last[number] = max(last[each] for each in set(inputs) - own or own)
            if len(own) < len(inputs):
                places |= dict.fromkeys(own, (last[number][0], 1))
        return sorted(order, key=places.__getitem__)

    def _centred(self, order: list[int]) -> dict[int, float]:
        """The variables' places in an order, with each node at the mean of its inputs."""
        places = {each: float(place) for place, each in enumerate(order)}
        for number, inputs in self.inputs.items():
            places[number] = sum(map(places.__getitem__, inputs)) / len(inputs)
        return places

    def force(self, order: list[int]) -> dict[int, float]:
        """Aloul, Markov and Sakallah's FORCE: move everything to the centre of the gates that it touches."""
        places = self._centred(order)
        index, positions = {each: row for row, each in enumerate(places)}, np.array(list(places.values()))
        pins = [
            (index[number], index[each]) for number in self.inputs for each in (number, *self.inputs[number])
        ]
        gate, member = np.array(pins).T
        for _ in range(_FORCE_ROUNDS):
            centres = np.bincount(gate, positions[member])[gate] / np.bincount(gate)[gate]
            pulled = np.bincount(member, centres) / np.bincount(member)
            positions = np.argsort(np.argsort(pulled, kind="stable")).astype(float)
        return self._centred([order[each] for each in np.argsort(positions[: len(order)])])


def orders(nodes: Mapping[int, Node], roots: Sequence[int]) -> Iterator[list[int]]:
    """Orders of the variables from the top down, each worked out only when it is asked for."""
    graph = _Graph(nodes, roots)

    def least_new(each: int, unplaced: int) -> tuple[float, ...]:
        size = graph.support[each].bit_count()
        return (
            (graph.support[each] & unplaced).bit_count() / size,
            each not in nodes,
            size,
            -graph.fanout[each],
        )

    most_shared = graph.depth_first(lambda each, _: (each not in nodes, -graph.fanout[each]))
    places = graph.force(most_shared)
    yield graph.depth_first(lambda each, _: places[each])
    yield graph.interleaved(graph.depth_first(least_new, is_adaptive=True))
    yield graph.depth_first(lambda each, _: (each not in nodes, graph.weight[each], -graph.fanout[each]))
    # With every gate as a root, a walk starts from the gates that are most shared, wherever they are.
    every_gate = _Graph(nodes, [*nodes, *(root for root in roots if abs(root) not in nodes)])
    yield (shared_first := every_gate.depth_first(lambda each, _: (each not in nodes, -graph.fanout[each])))
    steered = every_gate.force(shared_first)
    yield every_gate.depth_first(lambda each, _: steered[each])
    # The rest are seldom best and often ruinous, but may be the only ones that work.
    yield most_shared
    yield graph.depth_first(lambda each, _: (-graph.weight[each], -graph.fanout[each]))
    yield sorted(most_shared, key=places.__getitem__)
