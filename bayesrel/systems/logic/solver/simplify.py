"""Rewrites a unit's gates as a smaller, equivalent circuit, and finds its independent modules."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from bayesrel.systems.logic.gates import Gate, Key, walk

TRUE, FIRST_COMPONENT = 1, 2
_MOST_ROUNDS = 6


class Node(NamedTuple):
    """True when at least ``least`` inputs are, or for ``least`` 0 when an odd number are.

    An input is the number of a component or a node, with a minus sign for its negation. A component is true
    while it works.
    """

    least: int
    inputs: tuple[int, ...]

    @property
    def is_and(self) -> bool:
        return self.least == len(self.inputs)


class Circuit:
    """Nodes without constants or duplicates, each numbered after its inputs. An "or" is a negated "and"."""

    def __init__(self, components: int) -> None:
        self.first_node = FIRST_COMPONENT + components
        self.nodes: dict[int, Node] = {}
        self.root = TRUE
        self._numbers: dict[tuple[int, frozenset[int] | tuple[int, ...]], int] = {}

    def _numbered(self, node: Node, inputs: frozenset[int] | tuple[int, ...]) -> int:
        number = self._numbers.setdefault((node.least, inputs), self.first_node + len(self.nodes))
        self.nodes.setdefault(number, node)
        return number

    def all_of(self, inputs: Iterable[int]) -> int:
        distinct = dict.fromkeys(inputs)
        distinct.pop(TRUE, None)
        if -TRUE in distinct or any(-each in distinct for each in distinct):
            return -TRUE
        if len(distinct) < 2:
            return next(iter(distinct), TRUE)
        return self._numbered(Node(len(distinct), tuple(distinct)), frozenset(distinct))

    def add(self, least: int | None, inputs: Sequence[int]) -> int:
        """At least so many of the inputs, or for None an odd number."""
        free = tuple(each for each in inputs if abs(each) != TRUE)
        if least is None:
            sign = -1 if inputs.count(TRUE) % 2 else 1
            if len(free) < 2:
                return sign * (free[0] if free else -TRUE)
            return sign * self._numbered(Node(0, free), tuple(sorted(free)))
        least -= inputs.count(TRUE)
        if not 0 < least <= len(free):
            return TRUE if least <= 0 else -TRUE
        if least == len(free):
            return self.all_of(free)
        if least == 1:
            return -self.all_of(-each for each in free)
        return self._numbered(Node(least, free), tuple(sorted(free)))

    def uses(self) -> Counter[int]:
        """How often each component and node under the root is an input."""
        uses = Counter([abs(self.root)])
        for number in reversed(self.nodes):
            if number in uses:
                uses.update(map(abs, self.nodes[number].inputs))
        return uses

    def rebuilt(self, *, factor: bool = False) -> Circuit:
        """Without unused nodes, and with each "and" that feeds only another "and" merged into it."""
        uses, new = self.uses(), Circuit(self.first_node - FIRST_COMPONENT)
        numbers: dict[int, int] = {}
        for number, node in self.nodes.items():
            if number not in uses:
                continue
            inputs: list[int] = []
            private = set()
            for each in node.inputs:
                now = numbers.get(abs(each), abs(each)) * (1 if each > 0 else -1)
                is_private = uses[abs(each)] == 1 and abs(now) in new.nodes and new.nodes[abs(now)].is_and
                if is_private and node.is_and and now > 0:
                    inputs += new.nodes[now].inputs
                else:
                    inputs.append(now)
                    if is_private:
                        private.add(now)
            if node.is_and:
                numbers[number] = new.all_of(new._factored(inputs, private) if factor else inputs)
            else:
                numbers[number] = new.add(node.least or None, inputs)
        new.root = numbers.get(abs(self.root), abs(self.root)) * (1 if self.root > 0 else -1)
        return new

    def _factored(self, inputs: list[int], private: set[int]) -> list[int]:
        """The inputs of an "and", by a (a + b) = a and (a + b)(a + c) = a + b c."""
        given = set(inputs)
        sums: dict[int, tuple[int, ...]] = {}
        kept: dict[int, list[int]] = {}
        holders: dict[int, list[int]] = {}
        for each in inputs:
            node = self.nodes.get(-each)
            if node is not None and node.is_and and any(-term in given for term in node.inputs):
                continue
            if each not in kept and node is not None and each in private:
                sums[each] = node.inputs
                for term in node.inputs:
                    holders.setdefault(term, []).append(each)
            kept[each] = [each]
        for _, holding in sorted(holders.items(), key=lambda item: -len(item[1])):
            if len(group := [each for each in holding if each in sums]) > 1:
                terms = [sums.pop(each) for each in group]
                common = set(terms[0]).intersection(*terms[1:])
                rest = self.all_of(
                    -self.all_of(term for term in each if term not in common) for each in terms
                )
                kept |= {each: [] for each in group}
                kept[group[0]] = [-self.all_of([*(term for term in terms[0] if term in common), -rest])]
        return [each for group in kept.values() for each in group]

    def grouped(self) -> Circuit:
        """With one new node for inputs that are always found together, in "and" nodes and nowhere else."""
        uses, new = self.uses(), Circuit(self.first_node - FIRST_COMPONENT)
        parents: dict[int, list[int]] = {}
        for number, node in self.nodes.items():
            if number in uses and node.is_and:
                for each in node.inputs:
                    parents.setdefault(each, []).append(number)
        modules = self.modules()
        together: dict[tuple[int, ...], list[int]] = {}
        for each, holding in parents.items():
            is_alone = abs(each) in modules or abs(each) not in self.nodes
            if len(holding) == uses[abs(each)] and (is_alone or len(holding) > 1):
                together.setdefault((is_alone, *holding), []).append(each)
        groups = {each: group for group in together.values() for each in group}
        numbers: dict[int, int] = {}

        def now(each: int) -> int:
            return numbers.get(abs(each), abs(each)) * (1 if each > 0 else -1)

        for number, node in self.nodes.items():
            if number in uses:
                inputs = [
                    new.all_of(map(now, groups[each])) if each in groups else now(each)
                    for each in node.inputs
                    if each not in groups or each == groups[each][0]
                ]
                numbers[number] = new.all_of(inputs) if node.is_and else new.add(node.least or None, inputs)
        new.root = now(self.root)
        return new

    def modules(self) -> set[int]:
        """The nodes whose descendants are used nowhere else, by the dates of Dutuit and Rauzy's walk."""
        first: dict[int, int] = {}
        last: dict[int, int] = {}
        left: dict[int, int] = {}
        pending, date = [abs(self.root)], 0
        while pending:
            number, date = pending.pop(), date + 1
            if number < 0:
                left[-number] = date
            elif first.setdefault(number, date) == date and number in self.nodes:
                pending += [-number, *map(abs, self.nodes[number].inputs)]
            last[abs(number)] = date
        modules = set()
        for number, leaving in left.items():
            inputs = [abs(each) for each in self.nodes[number].inputs]
            earliest, latest = min(map(first.__getitem__, inputs)), max(map(last.__getitem__, inputs))
            if first[number] < earliest and latest < leaving:
                modules.add(number)
            first[number], last[number] = min(first[number], earliest), max(last[number], latest)
        return modules


def circuit_of(
    gates: Mapping[Key, Gate], components: Sequence[str], roots: Sequence[Key]
) -> tuple[Circuit, list[int]]:
    """The gates under ``roots`` as they stand, and the input that stands for each root."""
    circuit = Circuit(len(components))
    numbers: dict[Key, int] = {name: number for number, name in enumerate(components, FIRST_COMPONENT)}
    for key in walk(gates, roots):
        if key in gates:
            operator, inputs, least = gates[key]
            works = [numbers[each] for each in inputs]
            if operator == "at_least":
                numbers[key] = circuit.add(least, works)
            else:
                numbers[key] = -(
                    works[0] if operator == "not" else circuit.add(None, [-each for each in works])
                )
    circuit.root = numbers[roots[0]]
    return circuit, [numbers[root] for root in roots]


def simplified(circuit: Circuit) -> Circuit:
    """An equivalent circuit, rewritten until it stops shrinking."""
    circuit = circuit.rebuilt()
    size = circuit.uses().total()
    for _ in range(_MOST_ROUNDS):
        circuit = circuit.rebuilt(factor=True)
        before, size = size, circuit.uses().total()
        if size >= before:
            break
    return (circuit if size == before else circuit.rebuilt()).grouped()
