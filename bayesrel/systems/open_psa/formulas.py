"""Boolean formulas, as gates. A file counts the inputs that have failed, and a `Gate` those that work."""

import itertools
import re
from xml.etree.ElementTree import Element

from bayesrel.core.errors import DataError
from bayesrel.systems.logic.gates import Gate, Key, walk
from bayesrel.systems.open_psa.definitions import EVENTS, Definitions
from bayesrel.systems.open_psa.documents import attribute, children, only_child, truth, unsupported

_REFERENCES = (*EVENTS, "event")
_COUNTING = ("atleast", "cardinality", "xor", "iff")
_CONNECTIVES = ("and", "or", "not", "nand", "nor", "imply", *_COUNTING)


def occurs_with(failed: int, inputs: tuple[Key, ...]) -> Gate:
    """The gate that fails when at least ``failed`` of its inputs have."""
    return Gate("at_least", inputs, len(inputs) - failed + 1)


def constant(has_occurred: bool) -> Gate:
    """An event that has occurred is a unit that needs one input to work, and has none."""
    return Gate("at_least", (), int(has_occurred))


def _bound(formula: Element, name: str, least: int, most: int, where: str) -> int:
    text = attribute(formula, name, where)
    if not re.fullmatch("[0-9]{1,9}", text) or not least <= int(text) <= most:
        raise DataError(
            f"<{formula.tag}> in {where} has {name}={text!r}. It must lie between {least} and {most}."
        )
    return int(text)


class Formulas:
    """The gates of a model. House events and nested formulas have numbers in place of names."""

    def __init__(self, definitions: Definitions) -> None:
        self._definitions, self._numbers = definitions, itertools.count()
        self.gates: dict[Key, Gate] = {}
        self.house_events = {name: next(self._numbers) for name in definitions.ids("house-event")}
        for name, number in self.house_events.items():
            element, where = definitions.events.by_id[name].element, f"house event {name!r}"
            is_set = bool(children(element, where))
            self.gates[number] = constant(is_set and truth(only_child(element, where), where))
        names = definitions.ids("gate")
        for name in names:
            gate, where = definitions.events.by_id[name], f"gate {name!r}"
            self.read(only_child(gate.element, where), gate.scope, where, name)
        self.used = set(walk(self.gates, names))

    def _added(self, gate: Gate) -> int:
        self.gates[number := next(self._numbers)] = gate
        return number

    def _reference(self, element: Element, scope: str, where: str) -> Key:
        name = attribute(element, "name", where)
        if len(element):
            raise unsupported(element[0], f"the reference to {name!r} in {where}")
        kind = element.get("type", "event") if element.tag == "event" else element.tag
        key = self._definitions.event(name, kind, scope, where)
        return self.house_events.get(key, key)

    def _gate(self, formula: Element, inputs: tuple[Key, ...], where: str) -> Gate:
        tag, count = formula.tag, len(inputs)
        if count == 0 or count != {"not": 1, "imply": 2}.get(tag, count):
            raise DataError(f"<{tag}> in {where} has {count} inputs. Correct the gate.")
        if tag in _COUNTING and len(set(inputs)) < count:
            raise DataError(f"<{tag}> in {where} lists an input twice. List each once.")
        if tag in ("and", "or", "nand", "nor"):
            gate = occurs_with(1 if tag.endswith("or") else count, inputs)
            return Gate("not", (self._added(gate),)) if tag[0] == "n" else gate
        if tag == "atleast":
            return occurs_with(_bound(formula, "min", 1, count, where), inputs)
        if tag == "cardinality":
            least = _bound(formula, "min", 0, count, where)
            too_many = self._added(occurs_with(_bound(formula, "max", least, count, where) + 1, inputs))
            return occurs_with(
                2, (self._added(occurs_with(least, inputs)), self._added(Gate("not", (too_many,))))
            )
        if tag == "imply":
            return occurs_with(1, (self._added(Gate("not", inputs[:1])), inputs[1]))
        # The format makes iff associative, so it is xor, negated once for each use of the connective.
        if tag == "iff" and count % 2 == 0:
            return Gate("not", (self._added(Gate("xor", inputs)),))
        return Gate("not" if tag == "not" else "xor", inputs)

    def read(self, body: Element, scope: str, where: str, name: str | None = None) -> Key:
        """Add a formula to the gates, and return its key."""
        top: Key = next(self._numbers) if name is None else name
        pending = [(top, body)]
        while pending:
            key, formula = pending.pop()
            if formula.tag in _REFERENCES:
                self.gates[key] = occurs_with(1, (self._reference(formula, scope, where),))
            elif formula.tag in _CONNECTIVES:
                inputs: list[Key] = []
                for each in children(formula, where):
                    if each.tag in _REFERENCES:
                        inputs.append(self._reference(each, scope, where))
                    else:
                        inputs.append(next(self._numbers))
                        pending.append((inputs[-1], each))
                self.gates[key] = self._gate(formula, tuple(inputs), where)
            else:
                self.gates[key] = constant(truth(formula, where))
        return top
