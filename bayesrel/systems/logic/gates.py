"""The logic of a structure as a flat table of gates, so that no depth needs recursion."""

import hashlib
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple, TypeAlias

from bayesrel.core.errors import DataError

SYSTEM = "system"
MOST_LEVELS = 1000
MOST_COMPONENTS = 50_000

Key: TypeAlias = str | int
"""A component's or subsystem's name, or the number of an unnamed gate."""


class Gate(NamedTuple):
    """How a unit depends on its inputs.

    An "at_least" gate works while ``least`` inputs work, a "not" gate while its input has failed, and a
    "xor" gate while an even number of its inputs have failed.
    """

    operator: str
    inputs: tuple[Key, ...]
    least: int = 0

    @property
    def key(self) -> int:
        """A number that only equal gates share, so that tables merge without renumbering."""
        return int.from_bytes(hashlib.blake2b(ascii(tuple(self)).encode(), digest_size=16).digest())


def walk(gates: Mapping[Key, Gate], tops: Iterable[Key], *, gates_first: bool = False) -> Iterator[Key]:
    """Yield everything under ``tops`` once, each gate after its inputs; a cycle is refused."""
    done: set[Key] = set()
    path: dict[Key, None] = {}
    stack = [iter(tops)]
    while stack:
        key = next(stack[-1], None)
        if key is None:
            stack.pop()
            if not path:
                return
            key, _ = path.popitem()
        elif key in done:
            continue
        elif key in path:
            loop = [each for each in [*list(path)[list(path).index(key) :], key] if isinstance(each, str)]
            shown = loop if len(loop) <= 10 else [*loop[:5], "...", *loop[-3:]]
            raise DataError(f"The tree has a cycle: {' -> '.join(shown)}. No gate may be its own input.")
        elif key in gates:
            path[key] = None
            inputs = gates[key].inputs
            stack.append(iter(sorted(inputs, key=lambda each: each not in gates) if gates_first else inputs))
            continue
        done.add(key)
        yield key


def require_within_limits(levels: int, components: int) -> None:
    """Refuse a structure that is too deep or too wide."""
    if levels > MOST_LEVELS:
        raise DataError(
            f"The structure is nested more than {MOST_LEVELS:,} levels deep. "
            "Give the parts of a long series or parallel group to one gate."
        )
    if components > MOST_COMPONENTS:
        raise DataError(
            f"The structure has {components:,} components, and the limit is {MOST_COMPONENTS:,}. "
            "Analyse independent subsystems separately."
        )


def merge(into: dict[Any, Any], more: Mapping[Any, Any], what: str) -> None:
    """Add entries to a table, in which a name may have only one meaning."""
    for key in into.keys() & more.keys():
        if into[key] != more[key]:
            raise DataError(f"{key!r} has two different {what}. A name stands for one unit, so rename one.")
    into.update(more)


def checked_name(name: object, kind: str) -> str:
    """A name that the user gave."""
    if not isinstance(name, str) or not name.strip():
        hint = " Spread a list with a star: series(*names)." if isinstance(name, list | tuple | set) else ""
        raise DataError(f"A {kind} needs a name as text; got {name!r}.{hint}")
    return str(name)
