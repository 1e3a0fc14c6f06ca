"""Structures as text: ``series(valve, parallel(a, b, name=pumps))``."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from bayesrel.core.errors import DataError, unknown_name
from bayesrel.systems.logic.gates import Gate, Key, require_within_limits

if TYPE_CHECKING:
    from bayesrel.systems.logic.structure import Structure

_GROUPS = ("series", "parallel", "k_of_n")
_BARE = r"""[^\s(),=#"'][^\r\n(),=#]*"""
_TOKEN = re.compile(
    rf"""\s+|#[^\r\n]*|(?P<mark>[(),=])|(?P<quoted>"[^"]*"|'[^']*')|(?P<bare>{_BARE})|(?P<stray>.)"""
)
_LONGEST_DESCRIPTION = 300


def listed(names: Sequence[str], most: int = 5) -> str:
    """The first few names, and how many more there are."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(repr, names[:most])) + more


def _close(cls: type[Structure], group: str, parts: list[Any], name: str | None) -> Structure:
    if group != "k_of_n":
        return (cls.series if group == "series" else cls.parallel)(*parts, name=name)
    if not (parts and isinstance(parts[0], str) and re.fullmatch("[0-9]{1,9}", parts[0])):
        raise DataError("k_of_n starts with the number of parts that must work, as in k_of_n(2, a, b, c).")
    return cls.k_of_n(int(parts[0]), *parts[1:], name=name)


def parse(text: str, cls: type[Structure]) -> Structure:
    """Read one structure; a lone name is a system of one component."""
    if not isinstance(text, str):
        raise DataError(f"Expected text such as 'series(a, b)'; got a {type(text).__name__}.")
    tokens, depth = [], 0
    for match in _TOKEN.finditer(text):
        if match.lastgroup:
            tokens.append(match)
            depth += (match[0] == "(") - (match[0] == ")")
            require_within_limits(depth, 0)
    kinds = [*(match["mark"] or match.lastgroup for match in tokens), "end", "end"]
    words = [match["quoted"][1:-1] if match["quoted"] else match[0].strip() for match in tokens]

    def refuse(expected: str, at: int) -> DataError:
        found = "the end"
        if at < len(tokens):
            found = f"{tokens[at][0].strip()!r} on line {text.count(chr(10), 0, tokens[at].start()) + 1}"
        return DataError(
            f"Cannot read the structure: expected {expected}, and found {found}. "
            "Write it like series(valve, parallel(a, b, name=pumps))."
        )

    groups: list[tuple[str, list[Any], list[str]]] = [("series", [], [])]
    at = 0
    while True:
        if kinds[at] not in ("bare", "quoted"):
            raise refuse("a name", at)
        if kinds[at + 1] == "(":
            if words[at].lower() not in _GROUPS:
                raise unknown_name("kind of group", words[at], _GROUPS)
            groups.append((words[at].lower(), [], []))
            at += 2
            continue
        if kinds[at + 1] == "=":
            if (
                words[at] != "name"
                or groups[-1][2]
                or len(groups) == 1
                or kinds[at + 2] not in ("bare", "quoted")
            ):
                raise refuse("a part, or one name=... inside a group", at)
            groups[-1][2].append(words[at := at + 2])
        else:
            groups[-1][1].append(words[at])
        at += 1
        while len(groups) > 1 and (kinds[at] == ")" or kinds[at : at + 2] == [",", ")"]):
            at += 1 if kinds[at] == ")" else 2
            group, parts, names = groups.pop()
            groups[-1][1].append(_close(cls, group, parts, names[0] if names else None))
        if len(groups) == 1:
            if kinds[at] != "end":
                raise refuse("nothing more", at)
            (whole,) = groups[0][1]
            return whole if isinstance(whole, cls) else cls.series(whole)
        if kinds[at] != ",":
            raise refuse("a comma or a closing bracket", at)
        at += 1


def _quoted(name: str) -> str:
    return name if re.fullmatch(_BARE, name) and name == name.strip() else repr(name)


def describe(gates: Mapping[Key, Gate], top: Key, components: int) -> str:
    """The structure in this notation when that is short, and otherwise its size."""
    texts: dict[Key, str] = {}
    for key, (operator, inputs, least) in gates.items():
        parts = [texts.get(each) or _quoted(str(each)) for each in inputs]
        group = "series" if least == len(inputs) else "parallel" if least == 1 else "k_of_n"
        parts = [str(least), *parts] if group == "k_of_n" else parts
        parts += [f"name={_quoted(key)}"] if isinstance(key, str) else []
        texts[key] = f"{group}({', '.join(parts)})"
        if operator != "at_least" or not inputs or len(texts[key]) > _LONGEST_DESCRIPTION:
            return f"{components:,} components under {len(gates):,} gate{'s' * (len(gates) > 1)}"
    return texts[top]


def prior_sentences(priors: Mapping[str, str], most: int = 12) -> list[str]:
    """A sentence for each distinct prior, given every component's in words."""
    holders: dict[str, list[str]] = {}
    for name, words in priors.items():
        holders.setdefault(words, []).append(name)
    if len(holders) == 1:
        return [f"The prior of each component is {next(iter(holders))}."]
    sentences = [f"The prior of {listed(names)} is {words}." for words, names in holders.items()]
    rest = len(sentences) - most
    return (
        sentences if rest <= 0 else [*sentences[:most], f"There are {rest:,} more priors, in model.priors."]
    )
