"""What a model defines, and which definition a name refers to."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple
from xml.etree.ElementTree import Element

from bayesrel.core.errors import DataError, unknown_name
from bayesrel.systems.logic.gates import SYSTEM
from bayesrel.systems.open_psa.documents import attribute, children, unsupported

EVENTS = ("gate", "basic-event", "house-event")
_LOCAL = (*EVENTS, "parameter", "CCF-group")
_GLOBAL = ("event-tree", "initiating-event", "rule")


class Definition(NamedTuple):
    """``scope`` is the path of the container, with a final dot. A group's member has the group's element."""

    kind: str
    name: str
    scope: str
    is_public: bool
    element: Element

    @property
    def path(self) -> str:
        return self.scope + self.name


class Names:
    """The definitions of one name space, by id. An id is the plain name, or the path where names clash."""

    def __init__(self, definitions: list[Definition], reserved: Iterable[str] = ()) -> None:
        counts = Counter([*reserved, *(each.name for each in definitions)])
        self.by_id: dict[str, Definition] = {}
        self._public: dict[str, str] = {}
        self._paths: dict[str, str] = {}
        for each in definitions:
            is_plain = each.name not in reserved and (each.is_public or counts[each.name] == 1)
            key = each.name if is_plain else (each.scope or "model-data.") + each.name
            if (
                key in self.by_id
                or each.path in self._paths
                or (each.is_public and each.name in self._public)
            ):
                raise DataError(
                    f"{each.name!r} is defined twice. Give each its own name, or make them private to "
                    "different containers."
                )
            self.by_id[key], self._paths[each.path] = each, key
            if each.is_public:
                self._public[each.name] = key

    def find(self, name: str, scope: str, kind: str, where: str) -> str:
        """The id of a name or a path: in its own container first, then public, then from the model's root."""
        key = self._paths.get(scope + name) or self._public.get(name) or self._paths.get(name)
        if key is not None:
            return key
        for each in self.by_id.values():
            if each.name == name:
                raise DataError(f"{name!r} is private, so {where} must refer to it as {each.path!r}.")
        error = unknown_name(f"{kind.replace('-', ' ')} (in {where})", name, self.by_id)
        raise DataError(f"{error} If another file defines it, give that file too.")


def _is_public(element: Element, inherited: bool, where: str) -> bool:
    role = element.get("role")
    if role is not None and role.strip() not in ("public", "private"):
        raise DataError(f"<{element.tag}> in {where} has role={role!r}. It must be public or private.")
    return inherited if role is None else role.strip() == "public"


def members_of(group: Element, where: str) -> list[str]:
    """The names of a common-cause group's members."""
    found = [each for members in group.findall("members") for each in children(members, where)]
    for each in found:
        if each.tag != "basic-event":
            raise unsupported(each, where)
    return [attribute(each, "name", where) for each in found]


class Definitions:
    """Everything that the files of one model define."""

    def __init__(self, roots: list[Element]) -> None:
        self.roots = roots
        found: list[Definition] = []
        pending = [(each, "", True, "the model") for root in roots for each in children(root, "the model")]
        pending.reverse()
        while pending:
            element, scope, is_public, where = pending.pop()
            kind, is_outermost = element.tag.partition("define-")[2], where == "the model"
            is_public = _is_public(element, is_public, where)
            if kind == ("fault-tree" if is_outermost else "component") or element.tag == "model-data":
                name = element.get("name", "").strip() if kind else ""
                inner, where = f"{scope}{name}." if name else scope, f"<{element.tag}>"
                pending += [(each, inner, is_public, where) for each in reversed(children(element, where))]
            elif kind in ((*_GLOBAL, "CCF-group") if is_outermost else _LOCAL):
                found.append(Definition(kind, attribute(element, "name", where), scope, is_public, element))
            else:
                raise unsupported(element, where)

        def of(*kinds: str) -> list[Definition]:
            return [each for each in found if each.kind in kinds]

        self.parameters, self.groups = Names(of("parameter")), Names(of("CCF-group"))
        self.event_trees, self.initiating_events, self.rules = (Names(of(kind)) for kind in _GLOBAL)
        members = [
            group._replace(kind="basic-event", name=name)
            for group in of("CCF-group")
            for name in members_of(group.element, f"common-cause group {group.name!r}")
        ]
        # A group defines its members, and some programs also declare them, without a value.
        grouped = {each.name for each in members if each.is_public}
        events = [
            each
            for each in of(*EVENTS)
            if not (each.name in grouped and each.kind == "basic-event" and each.is_public)
            or children(each.element, repr(each.name))
        ]
        self.events = Names([*events, *members], reserved=[SYSTEM])

    def ids(self, kind: str) -> list[str]:
        """The ids of the gates, the basic events or the house events."""
        return [key for key, each in self.events.by_id.items() if each.kind == kind]

    def event(self, name: str, kind: str, scope: str, where: str) -> str:
        """The id of an event of some kind, or of any when ``kind`` is "event"."""
        key = self.events.find(name, scope, kind, where)
        if kind not in ("event", actual := self.events.by_id[key].kind):
            raise DataError(f"{name!r} is a {actual}, but {where} uses it as a {kind}. Correct one.")
        return key
