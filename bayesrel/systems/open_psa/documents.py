"""From files to XML elements, with their includes filled in. Only local files are ever opened."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import NoReturn, TypeAlias
from urllib.parse import unquote
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from bayesrel.core.errors import DataError
from bayesrel.core.files import PathLike
from bayesrel.systems.logic.gates import MOST_LEVELS, require_within_limits

Paths: TypeAlias = PathLike | Iterable[PathLike]

MOST_BYTES = 50_000_000
MOST_INCLUDES = 2000
MOST_NESTED_INCLUDES = 50
# An event tree spends two elements on a level.
_MOST_NESTED_ELEMENTS = 2 * MOST_LEVELS + 20
_INCLUDES = (
    "{http://www.w3.org/2001/XInclude}include",
    "{http://www.w3.org/2003/XInclude}include",
    "include",
)
_DECLARED_ENCODING = re.compile(rb"""<\?xml[^>]{0,40}\sencoding=["']([\w-]+)["']""")
_POINTER = re.compile(r"""xpointer\(((?:/{1,2}(?:\*|[\w-]+)(?:\[@name=(?:'[^']*'|"[^"]*")\])?){1,20})\)""")
_WHOLE = ("", "xpointer(/opsa-mef/*)", "xpointer(/*/*)")
# These describe an element and cannot change a result.
_REMARKS = ("label", "attributes")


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


class _Builder:
    """Builds the elements of one file, and stops as soon as they show too deep a tree."""

    def __init__(self) -> None:
        self.tree = TreeBuilder()
        self._open: list[Element] = []
        self._gate: tuple[Element, str] | None = None
        # The longest chains of gates seen so far above and below a name, within one container.
        self._above: dict[tuple[Element, str], int] = {}
        self._below: dict[tuple[Element, str], int] = {}

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "define-gate" and self._open:
            self._gate = self._open[-1], attributes.get("name", "")
        elif self._gate and tag in ("gate", "event"):
            gate, under = self._gate, (self._gate[0], attributes.get("name", ""))
            above = self._above[under] = self._above.get(gate, 0) + 1
            below = self._below[gate] = max(self._below.get(gate, 0), self._below.get(under, 0) + 1)
            require_within_limits(max(above, below), 0)
        self._open.append(self.tree.start(f"{{{tag}" if "}" in tag else tag, attributes))
        if len(self._open) > _MOST_NESTED_ELEMENTS:
            require_within_limits(len(self._open), 0)

    def end(self, tag: str) -> None:
        self.tree.end(self._open.pop().tag)
        if tag == "define-gate":
            self._gate = None


def _parse(content: bytes, shown: str) -> Element:
    def refuse_entity(*_: object) -> NoReturn:
        raise DataError(f"{shown} declares XML entities, which are never expanded. Write them out.")

    builder, parser = _Builder(), expat.ParserCreate(namespace_separator="}")
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = builder.start, builder.end
    parser.CharacterDataHandler = builder.tree.data
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse_entity
    try:
        # Expat cannot decode the multi-byte encodings of East Asia, and Python can.
        declared = _DECLARED_ENCODING.match(content)
        parser.Parse(content.decode(declared[1].decode()) if declared else content, True)
    except DataError:
        raise
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise DataError(f"{shown} is not well-formed XML ({error}). Export it again, as UTF-8.") from None
    return builder.tree.close()


class _Loader:
    """Reads the files of one model. A whole file counts once, however often it is named."""

    def __init__(self) -> None:
        self._includes = self._bytes = 0

    def load(self, path: Path, folder: Path, seen: set[Path], trail: tuple[Path, ...] = ()) -> Element:
        content = read_bytes(path)
        self._bytes += len(content) if trail else 0
        root = _parse(content, repr(os.fspath(path)))
        trail = (*trail, Path(os.path.realpath(path.expanduser())))
        holders = {each for tag in _INCLUDES for each in root.iterfind(f".//{tag}/..")}
        for parent in [each for each in root.iter() if each in holders]:
            known = seen if parent is root and root.tag == "opsa-mef" else None
            parent[:] = [
                each
                for child in parent
                for each in (
                    self._included(child, folder, known, trail) if child.tag in _INCLUDES else [child]
                )
            ]
        return root

    def _included(
        self, include: Element, folder: Path, seen: set[Path] | None, trail: tuple[Path, ...]
    ) -> list[Element]:
        where = repr(trail[-1].name)
        address = attribute(include, "file" if include.tag == "include" else "href", where)
        is_local = not re.match(r"[A-Za-z][\w+.-]+:|[/\\]{2}", address) and "\0" not in unquote(address)
        path = Path(os.path.realpath(trail[-1].parent / unquote(address))) if is_local else None
        if path is None or not path.is_relative_to(folder):
            raise DataError(
                f"{where} includes {address!r}. Only files under the model's folder are included, and no "
                "address is opened. Copy the file there, or name it among the model's files."
            )
        if path in trail:
            names = " -> ".join(each.name for each in (*trail[trail.index(path) :], path))
            raise DataError(f"The includes form a cycle: {names}. No file may include itself.")
        if not path.is_file():
            raise DataError(f"{where} includes {address!r}, which is not a file. Check the path.")
        self._includes += 1
        if self._includes > MOST_INCLUDES or self._bytes > MOST_BYTES or len(trail) > MOST_NESTED_INCLUDES:
            raise DataError(
                f"The includes pass the limit of {MOST_INCLUDES:,} files, {MOST_BYTES // 10**6} MB or "
                f"{MOST_NESTED_INCLUDES} levels. Join the files."
            )
        pointer = include.get("xpointer", "").strip()
        steps = _POINTER.fullmatch(pointer)
        if include.get("parse", "xml") != "xml" or (pointer and not steps):
            raise DataError(
                f"The include of {address!r} in {where} is not supported. Include XML, whole or by a path "
                "such as xpointer(/opsa-mef/*)."
            )
        if seen is None or pointer not in _WHOLE:
            seen = set()
        if path in seen:
            return []
        seen.add(path)
        root = self.load(path, folder, seen, trail)
        if not steps:
            return list(root) if root.tag == "opsa-mef" else [root]
        document = Element("document")
        document.append(root)
        if not (found := document.findall(f".{steps[1]}")) and pointer not in _WHOLE:
            raise DataError(f"{pointer} in {where} finds nothing in {address!r}. Correct it.")
        return found


def read_documents(paths: Paths) -> list[Element]:
    """The root element of each file."""
    given = (
        [paths] if isinstance(paths, str | os.PathLike) or not isinstance(paths, Iterable) else list(paths)
    )
    if not given or not all(isinstance(each, str | os.PathLike) for each in given):
        raise DataError(f"Give the path of an Open-PSA file, or a list of paths; got {paths!r:.80}.")
    loader, roots = _Loader(), []
    seen: set[Path] = set()
    for path in map(Path, given):
        if (real := Path(os.path.realpath(path.expanduser()))) not in seen:
            seen.add(real)
            roots.append(root := loader.load(path, real.parent, seen))
            if root.tag != "opsa-mef":
                raise DataError(
                    f"{os.fspath(path)!r} starts with <{root.tag}>, not <opsa-mef>. Export it as Open-PSA."
                )
    return roots


def holds_event_tree(paths: Paths) -> bool:
    """Whether the files define an event tree."""
    return any(root.find("define-event-tree") is not None for root in read_documents(paths))


def children(element: Element, where: str) -> list[Element]:
    """The elements inside one, without its remarks."""
    for text in (element.text, *(child.tail for child in element)):
        if text and not text.isspace():
            raise DataError(f"There is stray text, {text.strip()[:40]!r}, in {where}. Remove it.")
    return [child for child in element if child.tag not in _REMARKS]


def only_child(element: Element, where: str) -> Element:
    """The one element inside another."""
    if len(body := children(element, where)) != 1:
        raise DataError(f"<{element.tag}> in {where} holds {len(body)} elements, and must hold one.")
    return body[0]


def attribute(element: Element, name: str, where: str) -> str:
    """An attribute that must be there."""
    if not (value := element.get(name, "").strip()):
        raise DataError(f"<{element.tag}> in {where} needs the attribute {name!r}.")
    return value


def truth(element: Element, where: str) -> bool:
    """The value of a Boolean constant."""
    if element.tag not in ("constant", "bool"):
        raise unsupported(element, where)
    if (value := attribute(element, "value", where)) not in ("true", "false", "1", "0"):
        raise DataError(f"The constant in {where} is {value!r}. It must be true or false.")
    return value in ("true", "1")


def unsupported(element: Element, where: str) -> DataError:
    """The error for an element that is not read, or not in that place."""
    way_out = "Check its spelling and its place against the Open-PSA format."
    if "substitution" in element.tag:
        way_out = (
            "Substitutions edit cut sets, and bayesrel solves the logic itself. Write the rule as gates."
        )
    elif "alignment" in element.tag:
        way_out = "Solve each phase with its own house events and mission time, and weight the results."
    elif "extern" in element.tag:
        way_out = "A model never runs code. Write the function as an expression, or give its value."
    return DataError(f"<{element.tag}> in {where} is not supported. {way_out}")
