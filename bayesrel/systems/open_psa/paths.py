"""Walks every path of an event tree, carrying out its instructions."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from bayesrel.core.errors import DataError, unknown_name
from bayesrel.systems.logic.expressions import Expression
from bayesrel.systems.logic.gates import Gate, Key, walk
from bayesrel.systems.open_psa.documents import attribute, children, only_child, truth, unsupported
from bayesrel.systems.open_psa.formulas import constant
from bayesrel.systems.open_psa.model import Model
from bayesrel.systems.open_psa.quantities import Quantity
from bayesrel.systems.open_psa.values import Situation

MOST_STEPS = 500_000
_PARTS = ("define-functional-event", "define-sequence", "define-branch")
_ENDS = ("fork", "sequence", "branch")


class _Task(NamedTuple):
    """An element to carry out, the named things that led to it, and what comes next."""

    element: Element
    trail: tuple[str, ...]
    rest: _Task | None


class Path(NamedTuple):
    """What a path has collected and set. Its dictionaries are replaced, never changed."""

    tree: str
    sequence: str | None
    link: tuple[str, tuple[str, ...]] | None
    factors: tuple[tuple[Element, Quantity], ...]
    formulas: tuple[Key, ...]
    probabilities: dict[str, Expression | None]
    states: dict[str, str]
    set_gates: dict[Key, Gate]
    set_parameters: dict[str, Quantity]
    set_events: dict[str, Quantity]


def _tasks(elements: list[Element], trail: tuple[str, ...], rest: _Task | None = None) -> _Task | None:
    for element in reversed(elements):
        rest = _Task(element, trail, rest)
    return rest


def _entering(what: str, trail: tuple[str, ...]) -> tuple[str, ...]:
    if what in trail:
        loop = " -> ".join((*trail[trail.index(what) :], what)[-10:])
        raise DataError(f"The event tree has a cycle: {loop}. No branch, rule or link may lead to itself.")
    return (*trail, what)


def _branch(element: Element, trail: tuple[str, ...]) -> _Task | None:
    body = children(element, trail[-1])
    if [each.tag in _ENDS for each in body] != [*[False] * (len(body) - 1), True]:
        raise DataError(f"<{element.tag}> in {trail[-1]} must end with one fork, sequence or branch.")
    return _tasks(body, trail)


class Walker:
    """The event trees of a model. ``gates`` gathers what the paths collect, with gates keyed by content."""

    def __init__(self, model: Model, initiating_event: str | None) -> None:
        self._model, self._initiating_event = model, initiating_event
        self.gates: dict[Key, Gate] = {}
        self.parts: dict[str, dict[tuple[str, str], Element]] = {}
        self.linking: set[str] = set()
        self._read: dict[Element, Key] = {}
        self._copies: dict[tuple[Key, frozenset[tuple[Key, Gate]]], tuple[Key, list[str]]] = {}
        for name, tree in model.definitions.event_trees.by_id.items():
            parts, where = self.parts.setdefault(name, {}), f"event tree {name!r}"
            for each in children(tree.element, where):
                if each.tag not in (*_PARTS, "initial-state"):
                    raise unsupported(each, where)
                key = (
                    each.tag.removeprefix("define-"),
                    attribute(each, "name", where) if each.tag in _PARTS else "",
                )
                if parts.setdefault(key, each) is not each:
                    raise DataError(f"The {key[0]} {key[1]!r} is defined twice in {where}. Keep one.")
            if ("initial-state", "") not in parts:
                raise DataError(f"The {where} needs an <initial-state>.")
        self._functional = frozenset(
            name for tree in self.parts for name in self.names(tree, "functional-event")
        )

    def names(self, tree: str, kind: str) -> list[str]:
        """The names of a tree's sequences, branches or functional events."""
        return [name for each, name in self.parts[tree] if each == kind]

    def _part(self, path: Path, kind: str, name: str, where: str) -> Element:
        # A sequence is an end state, which several trees may share.
        for tree in (path.tree, *(self.parts if kind == "sequence" else ())):
            if (kind, name) in self.parts[tree]:
                return self.parts[tree][kind, name]
        raise unknown_name(f"{kind.replace('-', ' ')} (in {where})", name, self.names(path.tree, kind))

    def _enter(self, path: Path) -> None:
        self._model.values.enter(
            Situation(
                self._initiating_event, path.states, self._functional, path.set_parameters, path.set_events
            )
        )

    def _value(self, element: Element, path: Path, where: str) -> tuple[Quantity, float]:
        values = self._model.values
        self._enter(path)
        value = values.read(element, "", path.tree, where)
        if np.isnan(mean := float(values.means[value.expression])):
            raise DataError(
                f"A value in {where} cannot be worked out: {values.means.fault(value.expression)}."
            )
        return value, mean

    def _formula(self, element: Element, where: str) -> Key:
        if element not in self._read:
            self._read[element] = self._model.formulas.read(element, "", where)
        return self._read[element]

    def _collect(self, element: Element, path: Path, where: str) -> Path:
        """Add a copy of a formula, as it stands with what has been set so far."""
        top = self._formula(element, where)
        if (known := (top, frozenset(path.set_gates.items()))) not in self._copies:
            gates, events = self._model.formulas.gates | path.set_gates, []
            keys: dict[Key, Key] = {}
            for key in walk(gates, [top]):
                if key in gates:
                    gate = gates[key]._replace(inputs=tuple(keys[each] for each in gates[key].inputs))
                    keys[key] = gate.key
                    self.gates[keys[key]] = gate
                else:
                    keys[key] = key
                    events.append(str(key))
            self._copies[known] = keys[top], events
        copy, events = self._copies[known]
        self._enter(path)
        probabilities = dict(path.probabilities)
        for name in events:
            law = self._model.events[name]
            if isinstance(law, str) or path.set_parameters or path.set_events:
                law = self._model.values.event(name)
            if probabilities.setdefault(name, law) != law:
                raise DataError(
                    f"A path in {where} collects {name!r} with two different probabilities. Set its value "
                    "before it is first collected, or use two events."
                )
        return path._replace(formulas=(*path.formulas, copy), probabilities=probabilities)

    def _set(self, element: Element, path: Path, where: str) -> Path:
        model, kind = self._model, element.tag.removeprefix("set-")
        name, body = attribute(element, "name", where), only_child(element, where)
        if (direction := element.get("direction", "forward")) != "forward":
            raise DataError(
                f"<{element.tag}> in {where} has direction={direction!r}, which is not supported. "
                "Set the value before the formulas that it should change are collected."
            )
        if kind == "parameter":
            key = model.definitions.parameters.find(name, "", kind, where)
            value = model.values.in_unit_of(key, self._value(body, path, where)[0])
            return path._replace(set_parameters=path.set_parameters | {key: value})
        key = model.definitions.event(name, kind, "", where)
        if kind == "basic-event":
            return path._replace(set_events=path.set_events | {key: self._value(body, path, where)[0]})
        gate = (
            model.formulas.gates[self._formula(body, where)]
            if kind == "gate"
            else constant(truth(body, where))
        )
        return path._replace(set_gates=path.set_gates | {model.formulas.house_events.get(key, key): gate})

    def _fork(self, task: _Task, path: Path) -> list[tuple[Path, _Task | None]]:
        where = task.trail[-1]
        name, ways = attribute(task.element, "functional-event", where), children(task.element, where)
        self._part(path, "functional-event", name, where)
        states = [attribute(each, "state", where) for each in ways if each.tag == "path"]
        if not ways or len(set(states)) < len(ways):
            raise DataError(f"The fork on {name!r} in {where} must hold paths, each with its own state.")
        return [
            (path._replace(states=path.states | {name: state}), _branch(way, task.trail))
            for state, way in zip(states, ways, strict=True)
        ]

    def _step(self, task: _Task, path: Path) -> tuple[Path, _Task | None]:
        element, trail, rest = task
        tag, where = element.tag, trail[-1]
        if tag == "collect-formula":
            return self._collect(only_child(element, where), path, where), rest
        if tag == "collect-expression":
            value, mean = self._value(only_child(element, where), path, where)
            # Only what comes before the first fork can be a frequency.
            if mean < 0 or (mean > 1 + 1e-12 and path.states and not value.power):
                raise DataError(f"A path in {where} collects {mean:g}. It must lie between 0 and 1.")
            return path._replace(factors=(*path.factors, (element, value))), rest
        if tag in ("set-gate", "set-house-event", "set-basic-event", "set-parameter"):
            return self._set(element, path, where), rest
        if tag in ("block", "if"):
            body = children(element, where)
            if any(each.tag in _ENDS for each in body) or (tag == "if" and len(body) not in (2, 3)):
                raise DataError(
                    f"<{tag}> in {where} is not written as the format asks. It holds instructions."
                )
            if tag == "if":
                body = body[1:2] if self._value(body[0], path, where)[1] else body[2:]
            return path, _tasks(body, trail, rest)
        if tag not in ("rule", "event-tree", "branch", "sequence"):
            raise unsupported(element, where)
        name, definitions = attribute(element, "name", where), self._model.definitions
        if tag == "event-tree":
            if path.sequence is None or path.link is not None:
                raise DataError(f"The link to {name!r} in {where} must be the only one of a sequence.")
            self.linking.add(path.sequence)
            return path._replace(link=(definitions.event_trees.find(name, "", tag, where), trail)), rest
        if tag == "branch":
            inner = _entering(f"branch {name!r} of {path.tree!r}", trail)
            return path, _branch(self._part(path, tag, name, where), inner)
        if tag == "rule":
            found = definitions.rules.by_id[definitions.rules.find(name, "", tag, where)].element
            inner = _entering(f"rule {name!r}", trail)
        else:
            found, path = self._part(path, tag, name, where), path._replace(sequence=name)
            inner = (*trail, f"sequence {name!r}")
        return path, _tasks(self._instructions(found, inner[-1]), inner, rest)

    @staticmethod
    def _instructions(element: Element, where: str) -> list[Element]:
        for each in (body := children(element, where)):
            if each.tag in _ENDS:
                raise unsupported(each, where)
        return body

    def paths(self, tree: str) -> Iterator[Path]:
        """Every path from the initiating event to a sequence that links no further."""
        first = None
        if self._initiating_event is not None:
            where = f"initiating event {self._initiating_event!r}"
            element = self._model.definitions.initiating_events.by_id[self._initiating_event].element
            first = _tasks(self._instructions(element, where), (where,))
        pending = [(Path(tree, None, (tree, ()), (), (), {}, {}, {}, {}, {}), first)]
        for _ in range(MOST_STEPS):
            if not pending:
                return
            path, task = pending.pop()
            if task is not None:
                is_fork = task.element.tag == "fork"
                pending += self._fork(task, path)[::-1] if is_fork else [self._step(task, path)]
            elif path.link is None:
                yield path
            else:
                tree, trail = path.link
                own = self.names(tree, "functional-event")
                states = {name: state for name, state in path.states.items() if name not in own}
                start = _branch(
                    self.parts[tree]["initial-state", ""], _entering(f"event tree {tree!r}", trail)
                )
                pending.append((path._replace(tree=tree, sequence=None, link=None, states=states), start))
        raise DataError(f"Walking the event tree takes more than {MOST_STEPS:,} steps. Split it.")
