"""Reads fault trees in the Open-PSA exchange format. What is not understood is refused, never skipped."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from bayesrel.core.errors import DataError, unknown_name, warn
from bayesrel.core.files import PathLike
from bayesrel.systems.logic.gates import Gate, Key, walk
from bayesrel.systems.logic.notation import listed

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

MOST_BYTES = 50_000_000
# These describe an element and cannot change a result.
_REMARKS = ("label", "attributes")
_EVENTS = ("gate", "basic-event", "house-event")
_CONTAINERS = ("define-fault-tree", "model-data")
_DECLARED_ENCODING = re.compile(rb"""<\?xml[^>]{0,40}\sencoding=["']([\w-]+)["']""")
_NUMBER = re.compile(r"\s*[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?\s*", re.ASCII)


def _unsupported(element: Element, where: str) -> DataError:
    return DataError(
        f"<{element.tag}> in {where} is not supported. bayesrel reads the gates and, or, atleast, not and "
        "xor, house events, and constant probabilities. Rewrite the tree with those."
    )


def read_bytes(path: PathLike) -> bytes:
    """The content of a structure's file."""
    shown = repr(os.fspath(path))
    try:
        with Path(path).expanduser().open("rb") as file:
            content = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise DataError(f"Cannot read {shown}: {error.strerror or error}. Check the path.") from None
    if len(content) > MOST_BYTES:
        raise DataError(f"{shown} is larger than the limit of {MOST_BYTES // 10**6} MB. Split the model.")
    return content


def _root_of(path: PathLike) -> Element:
    from defusedxml import DefusedXmlException, ElementTree

    shown, content = repr(os.fspath(path)), read_bytes(path)
    try:
        # Expat cannot decode the multi-byte encodings of East Asia, and Python can.
        declared = _DECLARED_ENCODING.match(content)
        root: Element = ElementTree.fromstring(content.decode(declared[1].decode()) if declared else content)
    except DefusedXmlException:
        raise DataError(f"{shown} declares XML entities, which are never expanded. Write them out.") from None
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise DataError(f"{shown} is not well-formed XML ({error}). Export it again, as UTF-8.") from None
    if root.tag != "opsa-mef":
        raise DataError(f"{shown} starts with <{root.tag}>, not <opsa-mef>. Export the tree as Open-PSA.")
    return root


def _children(element: Element, where: str) -> list[Element]:
    for text in (element.text, *(child.tail for child in element)):
        if text and text.strip():
            raise DataError(f"There is stray text, {text.strip()[:40]!r}, in {where}. Remove it.")
    return [child for child in element if child.tag not in _REMARKS]


def _attribute(element: Element, name: str, where: str) -> str:
    if not (value := element.get(name, "").strip()):
        raise DataError(f"<{element.tag}> in {where} needs the attribute {name!r}.")
    return value


def _definitions(root: Element) -> Iterator[tuple[str, str, Element]]:
    """Yield the kind, the name and the element of every definition."""
    for container in _children(root, "the model"):
        if container.tag not in _CONTAINERS:
            raise _unsupported(container, "the model")
        where = f"<{container.tag}>"
        for element in _children(container, where):
            kind = element.tag.removeprefix("define-")
            if kind == element.tag or kind not in (*_EVENTS, "parameter"):
                raise _unsupported(element, where)
            yield kind, _attribute(element, "name", where), element


def _constant(element: Element, where: str) -> Gate:
    if element.tag != "constant":
        raise _unsupported(element, where)
    value = _attribute(element, "value", where)
    if value not in ("true", "false", "1", "0"):
        raise DataError(f"The constant in {where} is {value!r}. It must be true or false.")
    # An event that has occurred is a unit that can never work: it needs one input, and has none.
    return Gate("at_least", (), int(value in ("true", "1")))


def _gate(formula: Element, inputs: tuple[Key, ...], where: str) -> Gate:
    """The gate of a formula. The file counts inputs that have failed, and a gate those that work."""
    count = len(inputs)
    if formula.tag not in ("and", "or", "atleast", "not", "xor"):
        raise _unsupported(formula, where)
    if count == 0 or (formula.tag == "not" and count > 1):
        raise DataError(f"<{formula.tag}> in {where} has {count} inputs. Correct the gate.")
    if formula.tag in ("atleast", "xor") and len(set(inputs)) < count:
        raise DataError(f"<{formula.tag}> in {where} lists an input twice. List each once.")
    if formula.tag in ("not", "xor"):
        return Gate(formula.tag, inputs)
    failed = {"or": "1", "and": str(count)}.get(formula.tag) or _attribute(formula, "min", where)
    if not re.fullmatch("[0-9]{1,9}", failed) or not 1 <= int(failed) <= count:
        raise DataError(f"<atleast> in {where} has min={failed!r}. It must lie between 1 and {count}.")
    return Gate("at_least", inputs, count - int(failed) + 1)


class _Model:
    """The definitions of one file."""

    def __init__(self, root: Element) -> None:
        self.kinds: dict[str, str] = {}
        self.gates: dict[Key, Gate] = {}
        self._numbers: dict[Element | str, int] = {}
        self._parameters: dict[str, Element | None] = {}
        bodies: dict[str, Element | None] = {}
        for kind, name, element in _definitions(root):
            table, body = self._parameters if kind == "parameter" else bodies, _children(element, repr(name))
            if name in table:
                raise DataError(f"{name!r} is defined twice. Give every event and parameter its own name.")
            if len(body) > 1 or (not body and kind in ("gate", "parameter")):
                raise DataError(f"The {kind} {name!r} holds {len(body)} elements, and must hold one.")
            table[name] = body[0] if body else None
            if kind != "parameter":
                self.kinds[name] = kind
        self._values: dict[str, float] = {}
        for name, value in self._parameters.items():
            self._values[name] = self._number(value, f"parameter {name!r}")
        self.probabilities: dict[str, float] = {}
        for name, definition in bodies.items():
            self._define(name, definition)

    def _define(self, name: str, body: Element | None) -> None:
        kind = self.kinds[name]
        where = f"{kind.replace('-', ' ')} {name!r}"
        if kind == "house-event":
            # The format's default state is false.
            self.gates[self._number_of(name)] = (
                Gate("at_least", (), 0) if body is None else _constant(body, where)
            )
        elif body is not None and kind == "gate":
            self._read_formula(name, body, where)
        elif body is not None:
            self.probabilities[name] = value = self._number(body, where)
            if not 0 <= value <= 1:
                raise DataError(f"The probability of {where} is {value:g}. It must lie between 0 and 1.")

    def _number_of(self, unnamed: Element | str) -> int:
        return self._numbers.setdefault(unnamed, len(self._numbers))

    def _number(self, element: Element | None, where: str) -> float:
        followed: dict[str, None] = {}
        while element is not None and element.tag == "parameter":
            name = _attribute(element, "name", where)
            if name not in self._parameters:
                raise unknown_name(f"parameter (in {where})", name, self._parameters)
            if name in followed:
                raise DataError(f"The parameters form a cycle through {name!r}. Give it a value.")
            if name in self._values:
                value = self._values[name]
                break
            followed[name], element = None, self._parameters[name]
        else:
            assert element is not None
            if element.tag not in ("float", "int") or len(element):
                raise _unsupported(element[0] if element.tag in ("float", "int") else element, where)
            text = _attribute(element, "value", where)
            if not _NUMBER.fullmatch(text) or not math.isfinite(value := float(text)):
                raise DataError(
                    f"The value {text!r} in {where} is not a number. Write it like 0.001 or 1e-3."
                )
        self._values |= dict.fromkeys(followed, value)
        return value

    def _reference(self, element: Element, where: str) -> Key:
        name = _attribute(element, "name", where)
        kind = element.get("type", "event") if element.tag == "event" else element.tag
        if len(element):
            raise _unsupported(element[0], f"the reference to {name!r} in {where}")
        if name not in self.kinds:
            raise unknown_name(f"{kind.replace('-', ' ')} (in {where})", name, self.kinds)
        if kind not in ("event", self.kinds[name]):
            raise DataError(
                f"{name!r} is a {self.kinds[name]}, but {where} uses it as a {kind}. Correct one."
            )
        return self._number_of(name) if self.kinds[name] == "house-event" else name

    def _read_formula(self, name: str, body: Element, where: str) -> None:
        references = (*_EVENTS, "event")
        pending: list[tuple[Key, Element]] = [(name, body)]
        while pending:
            key, formula = pending.pop()
            if formula.tag in references:
                self.gates[key] = Gate("at_least", (self._reference(formula, where),), 1)
            elif formula.tag == "constant":
                self.gates[key] = _constant(formula, where)
            else:
                children = _children(formula, where)
                inputs = [
                    self._reference(each, where) if each.tag in references else self._number_of(each)
                    for each in children
                ]
                self.gates[key] = _gate(formula, tuple(inputs), where)
                pending += [(self._number_of(each), each) for each in children if each.tag not in references]


def read_open_psa(path: PathLike, top: str | None) -> tuple[dict[Key, Gate], Key, dict[str, float]]:
    """The gates of a file, its top gate, and the failure probabilities that it gives."""
    model = _Model(_root_of(path))
    names = [name for name, kind in model.kinds.items() if kind == "gate"]
    if not names:
        raise DataError(f"{os.fspath(path)!r} defines no gate. Give a file with a fault tree.")
    reached = set(walk(model.gates, names))
    if top is None:
        inputs = {each for gate in model.gates.values() for each in gate.inputs}
        top, *others = tops = [name for name in names if name not in inputs]
        if others:
            raise DataError(f"The file has several top gates: {listed(tops)}. Choose one with top= (--top).")
    elif top not in names:
        raise unknown_name("gate", top, names)
    if unused := [
        name for name, kind in model.kinds.items() if kind == "basic-event" and name not in reached
    ]:
        warn(f"No gate uses these basic events, so they are no part of the structure: {listed(unused)}.")
    return model.gates, top, model.probabilities
