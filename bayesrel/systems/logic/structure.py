"""How a system depends on its components."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesrel.core import arrays
from bayesrel.core.arrays import Floats
from bayesrel.core.codec import savable
from bayesrel.core.display import Block, Displayed
from bayesrel.core.errors import DataError, unknown_name, warn
from bayesrel.core.files import PathLike
from bayesrel.core.immutable import Immutable
from bayesrel.systems.logic import notation
from bayesrel.systems.logic.compile import compile_diagram
from bayesrel.systems.logic.cut_sets import CutSets
from bayesrel.systems.logic.diagram import FAILS, WORKS, Diagram
from bayesrel.systems.logic.gates import SYSTEM, Gate, Key, require_within_limits, walk
from bayesrel.systems.logic.graph import log_probability_graph
from bayesrel.systems.logic.importance import importance_measures
from bayesrel.systems.logic.open_psa import read_open_psa


def _checked_name(name: object, kind: str) -> str:
    if not isinstance(name, str) or not name.strip():
        hint = " Spread a list with a star: series(*names)." if isinstance(name, list | tuple | set) else ""
        raise DataError(f"A {kind} needs a name as text; got {name!r}.{hint}")
    return str(name)


@savable("systems.Structure")
class Structure(Immutable, Displayed):
    """The logic by which a system works or fails, given which of its components do.

    Make one with `series`, `parallel`, `k_of_n`, `from_cut_sets`, `from_open_psa` or `from_text`. A name
    stands for one physical component wherever it appears, and components fail independently. Probabilities
    are exact, however often a component is repeated. The whole is always the unit ``"system"``.

    Examples
    --------
    >>> plant = Structure.series("valve", Structure.parallel("a", "b", name="pumps"))
    >>> plant.units
    ('valve', 'a', 'b', 'pumps', 'system')
    """

    _gates: dict[Key, Gate]
    _top: Key
    _components: dict[str, None]
    _depth: int
    _probabilities: dict[str, float]
    _diagrams: dict[tuple[Key, ...], Diagram]

    def __init__(self) -> None:
        raise DataError(
            "Make a Structure with Structure.series, parallel, k_of_n or one of its from_ methods."
        )

    @classmethod
    def _of(
        cls,
        gates: dict[Key, Gate],
        top: Key,
        components: dict[str, None],
        depth: int,
        given: dict[str, float],
    ) -> Structure:
        require_within_limits(depth, len(components))
        if SYSTEM in components or (SYSTEM in gates and top != SYSTEM):
            raise DataError(f"The name {SYSTEM!r} stands for the whole. Give the part another name.")
        self = cls.__new__(cls)
        self._gates, self._top, self._components, self._depth = gates, top, components, depth
        self._probabilities, self._diagrams = given, {}
        return self

    @classmethod
    def _from_gates(cls, gates: Mapping[Key, Gate], top: Key, given: Mapping[str, float]) -> Structure:
        """Keep what lies under ``top``, with unnamed gates renumbered by their content."""
        kept: dict[Key, Gate] = {}
        keys: dict[Key, Key] = {}
        depths: dict[Key, int] = {}
        for key in walk(gates, [top]):
            keys[key], depths[key] = key, 0
            if key in gates:
                gate = gates[key]._replace(inputs=tuple(keys[each] for each in gates[key].inputs))
                depths[key] = 1 + max((depths[each] for each in gates[key].inputs), default=0)
                keys[key] = key if isinstance(key, str) else gate.key
                kept[keys[key]] = gate
        components = dict.fromkeys(str(key) for key in keys if key not in gates)
        if not components:
            raise DataError("The structure has no components. Give it at least one.")
        probabilities = {name: given[name] for name in components if name in given}
        return cls._of(kept, keys[top], components, depths[top], probabilities)

    @classmethod
    def _combine(cls, least: int, parts: Sequence[str | Structure], name: str | None) -> Structure:
        if not parts:
            raise DataError("A structure needs at least one part.")
        gates: dict[Key, Gate] = {}
        components: dict[str, None] = {}
        given: dict[str, float] = {}
        inputs, depth = [], 0
        for part in parts:
            if not isinstance(part, Structure):
                inputs.append(component := _checked_name(part, "component"))
                components[component] = None
                continue
            inputs.append(part._top)  # type: ignore[arg-type]
            depth = max(depth, part._depth)
            components |= part._components
            _merge(gates, part._gates, "definitions")
            _merge(given, part._probabilities, "failure probabilities")
        gate = Gate("at_least", tuple(inputs), least)
        top = gate.key if name is None else _checked_name(name, "subsystem")
        _merge(gates, {top: gate}, "definitions")
        if clash := gates.keys() & components.keys():
            raise DataError(
                f"{min(map(str, clash))!r} names both a component and a subsystem. Rename one, or pass the "
                "subsystem itself as the part."
            )
        if repeated := [each for each, times in Counter(inputs).items() if times > 1]:
            what = repr(repeated[0]) if isinstance(repeated[0], str) else "The same subsystem"
            warn(f"{what} is listed twice in one group, and is one unit. Give each copy its own names.")
        return cls._of(gates, top, components, depth + 1, given)

    @classmethod
    def series(cls, *parts: str | Structure, name: str | None = None) -> Structure:
        """Work only while every part works: R = R1 R2 ... for parts that share no component.

        Parameters
        ----------
        *parts : str or Structure
            Component names and other structures.
        name : str, optional
            Makes this a named subsystem, which can be tested and is reported.

        Examples
        --------
        >>> round(Structure.series("a", "b").reliability({"a": 0.9, "b": 0.8}), 6)
        0.72
        """
        return cls._combine(len(parts), parts, name)

    @classmethod
    def parallel(cls, *parts: str | Structure, name: str | None = None) -> Structure:
        """Work while any part works: 1 - R = (1 - R1) (1 - R2) ... for parts that share no component.

        Examples
        --------
        >>> round(Structure.parallel("a", "b").reliability({"a": 0.9, "b": 0.8}), 6)
        0.98
        """
        return cls._combine(1, parts, name)

    @classmethod
    def k_of_n(cls, k: int, *parts: str | Structure, name: str | None = None) -> Structure:
        """Work while at least ``k`` of the parts work.

        Examples
        --------
        >>> round(Structure.k_of_n(2, "a", "b", "c").failure_probability(0.1), 6)
        0.028
        """
        least = arrays.whole_number(k, "k", least=1)
        if least > len(parts):
            raise DataError(f"k is {least}, but there are {len(parts)} parts. k is how many must work.")
        return cls._combine(least, parts, name)

    @classmethod
    def from_cut_sets(cls, cut_sets: Iterable[Iterable[str]], *, name: str | None = None) -> Structure:
        """Fail when every component of any one set has failed. The sets need not be minimal.

        Examples
        --------
        >>> round(Structure.from_cut_sets([{"a"}, {"b", "c"}]).failure_probability(0.1), 6)
        0.109
        """
        gates: dict[Key, Gate] = {}
        for number, members in enumerate(cut_sets if isinstance(cut_sets, Iterable) else ()):
            is_collection = isinstance(members, Iterable) and not isinstance(members, str)
            names = sorted({_checked_name(each, "component") for each in members}) if is_collection else []
            if not names:
                raise DataError(f"A cut set is one or more names, such as {{'a', 'b'}}; got {members!r}.")
            if name in names:
                raise DataError(f"{name!r} names both a component and the structure. Rename one.")
            gates[number] = Gate("at_least", tuple(names), 1)
        top = len(gates) if name is None else _checked_name(name, "subsystem")
        return cls._from_gates(gates | {top: Gate("at_least", tuple(gates), len(gates))}, top, {})

    @classmethod
    def from_open_psa(cls, path: PathLike, *, top: str | None = None) -> Structure:
        """Read a fault tree in the Open-PSA model exchange format.

        Basic events become components, and gates become named subsystems. The gates and, or, atleast, not
        and xor are read, with house events and constant probabilities. Anything else is refused by name.

        Parameters
        ----------
        path : path
        top : str, optional
            The gate that stands for system failure. Needed when several gates are inputs to no other.

        Examples
        --------
        >>> import pathlib
        >>> _ = pathlib.Path("tree.xml").write_text('''<opsa-mef><define-fault-tree name="plant">
        ...   <define-gate name="top"><or><event name="a"/><event name="b"/></or></define-gate>
        ...   <define-basic-event name="a"><float value="0.1"/></define-basic-event>
        ...   <define-basic-event name="b"><float value="0.2"/></define-basic-event>
        ... </define-fault-tree></opsa-mef>''')
        >>> round(Structure.from_open_psa("tree.xml").failure_probability(), 6)
        0.28
        """
        structure = cls._from_gates(*read_open_psa(path, top))
        structure._diagram_of(SYSTEM)
        return structure

    @classmethod
    def from_text(cls, text: str) -> Structure:
        """Read a structure written with series, parallel and k_of_n, as the command line takes it.

        Quote a name that holds a comma, a bracket, ``=`` or ``#``; otherwise ``#`` starts a comment.

        Examples
        --------
        >>> Structure.from_text("series(valve, k_of_n(2, a, b, c, name=pumps))").subsystems
        ('pumps',)
        """
        return notation.parse(text, cls)

    @property
    def components(self) -> tuple[str, ...]:
        """The names of the components, in the order in which they first appear."""
        return tuple(self._components)

    @property
    def subsystems(self) -> tuple[str, ...]:
        """The names of the subsystems, each after those inside it."""
        return tuple(key for key in self._gates if isinstance(key, str) and key != SYSTEM)

    @property
    def units(self) -> tuple[str, ...]:
        """All that can be tested: the components, the subsystems and ``"system"``."""
        return (*self.components, *self.subsystems, SYSTEM)

    @property
    def failure_probabilities(self) -> dict[str, float]:
        """The components' failure probabilities that a fault-tree file gave."""
        return dict(self._probabilities)

    @property
    def is_coherent(self) -> bool:
        """Whether repairing a component can never make the system fail."""
        is_plain = all(gate.operator == "at_least" for gate in self._gates.values())
        return is_plain or self._diagram_of(SYSTEM).is_monotone

    def _key(self, unit: str) -> Key:
        if not isinstance(unit, str) or not (
            unit == SYSTEM or unit in self._components or unit in self._gates
        ):
            raise unknown_name("unit", unit, (SYSTEM, *self.units[:-1]))
        return self._top if unit == SYSTEM else unit

    def _diagram_of(self, *units: str) -> Diagram:
        """The decision diagram with a root for each unit; its variables are positions in `components`."""
        roots = tuple(map(self._key, units))
        if roots not in self._diagrams:
            self._diagrams[roots] = compile_diagram(self._gates, self.components, self._top, roots)
        return self._diagrams[roots]

    def _components_of(self, unit: str) -> list[int]:
        """The positions of the components that a unit depends on."""
        if self._key(unit) in self._components:
            return [self.components.index(unit)]
        return sorted(component for component, _, _ in self._diagram_of(unit).levels)

    def _columns(self, values: Any, what: str, unit: str) -> tuple[Floats, tuple[int, ...]]:
        """Probabilities as an array of shape (component, column), and the shape that the columns had."""
        if not isinstance(values, Mapping | pd.Series | pd.DataFrame):
            if np.ndim(values) > 0:
                raise DataError(f"Give each {what} under its component's name, or one number for all.")
            return np.full((len(self._components), 1), arrays.probability(values, what, closed=True)), ()
        arrays.require_same_order(values)
        given = {}
        for name, value in values.items():
            if name not in self._components:
                raise unknown_name("component", name, self._components)
            given[name] = arrays.probabilities(value, f"The {what} of {name!r}", closed=True)
        names = self.components
        if missing := [names[each] for each in self._components_of(unit) if names[each] not in given]:
            raise DataError(
                f"No {what} is given for {notation.listed(missing)}. Give one for each component."
            )
        try:
            shape = np.broadcast_shapes(*{value.shape for value in given.values()})
        except ValueError:
            raise DataError(
                f"The arrays differ in shape. Give each {what} as one number or equal arrays."
            ) from None
        columns = np.zeros((len(names), *shape))
        for position, name in enumerate(names):
            columns[position] = given.pop(name, 0.0)
        return columns.reshape(len(names), -1), shape

    def _failure_columns(self, probabilities: Any, unit: str) -> tuple[Floats, tuple[int, ...]]:
        if probabilities is None or isinstance(probabilities, Mapping | pd.Series | pd.DataFrame):
            probabilities = self._probabilities | dict(() if probabilities is None else probabilities.items())
        return self._columns(probabilities, "failure probability", unit)

    def reliability(
        self, reliabilities: Mapping[str, ArrayLike] | float, *, unit: str = SYSTEM
    ) -> float | Floats:
        """The exact probability that a unit works.

        At each node of the decision diagram, R = r R(component works) + (1 - r) R(component has failed).

        Parameters
        ----------
        reliabilities : mapping or float
            Each component's reliability, as a number or an array of draws; or one number for all.
        unit : str
            The system, a named subsystem or a component.

        Examples
        --------
        >>> Structure.series("a", "b").reliability({"a": [0.9, 0.5], "b": 0.8})
        array([0.72, 0.4 ])
        """
        works, shape = self._columns(reliabilities, "reliability", unit)
        return arrays.float_or_array(
            self._diagram_of(unit).probability(WORKS, works, 1 - works).reshape(shape)
        )

    def failure_probability(
        self, probabilities: Mapping[str, ArrayLike] | float | None = None, *, unit: str = SYSTEM
    ) -> float | Floats:
        """The exact probability that a unit fails, with full relative accuracy however small it is.

        Parameters
        ----------
        probabilities : mapping or float, optional
            Failure probabilities, shaped as for `reliability`. A fault-tree file's own fill any gaps.
        unit : str

        Examples
        --------
        >>> f"{Structure.parallel('a', 'b').failure_probability({'a': 1e-9, 'b': 2e-9}):.6g}"
        '2e-18'
        """
        fails, shape = self._failure_columns(probabilities, unit)
        return arrays.float_or_array(
            self._diagram_of(unit).probability(FAILS, 1 - fails, fails).reshape(shape)
        )

    def importance(
        self, probabilities: Mapping[str, float] | float | None = None, *, unit: str = SYSTEM
    ) -> pd.DataFrame:
        """Four measures of each component's importance, at fixed *failure* probabilities.

        Let Q be the unit's failure probability, and Q1 and Q0 the same with the component failed and working.
        Then ``birnbaum`` is Q1 - Q0, ``fussell_vesely`` (Q - Q0) / Q, ``risk_achievement`` Q1 / Q and
        ``risk_reduction`` Q / Q0. A fit's ``importance`` gives them with credible intervals.

        Examples
        --------
        >>> Structure.parallel("a", Structure.series("b", "c")).importance(0.1).loc["a"].round(2).tolist()
        [0.19, 1.0, 10.0, inf]
        """
        fails, shape = self._failure_columns(probabilities, unit)
        if shape:
            raise DataError("importance takes one failure probability for each component, not arrays.")
        measures = importance_measures(self._diagram_of(unit), 1 - fails, fails)
        return pd.DataFrame({name: each[:, 0] for name, each in measures.items()}, index=self.components)

    def log_probabilities(self, log_works: Any, log_fails: Any, *, unit: str = SYSTEM) -> tuple[Any, Any]:
        """The exact log probabilities that a unit works and that it fails, as a graph for a PyMC model.

        Parameters
        ----------
        log_works, log_fails : tensor of shape (..., component)
            The finite logs of each component's chances of working and of failing, in the order of
            `components`. From log odds x they are ``-softplus(-x)`` and ``-softplus(x)``.
        unit : str

        Returns
        -------
        tuple of two tensors of shape (...)

        Examples
        --------
        >>> works, _ = Structure.series("a", "b").log_probabilities(np.log([0.9, 0.8]), np.log([0.1, 0.2]))
        >>> round(float(np.exp(works.eval(mode="FAST_COMPILE"))), 6)
        0.72
        """
        import pytensor.tensor as pt

        count, checked = len(self._components), []
        for tensor in map(pt.as_tensor, (log_works, log_fails)):
            if tensor.ndim == 0 or tensor.type.shape[-1] not in (None, count):
                raise DataError(f"The last axis must hold the {count} components; got {tensor.type.shape}.")
            checked.append(pt.specify_shape(tensor, (*[None] * (tensor.ndim - 1), count)))
        like = checked[0][..., 0]
        works, fails = (each.reshape((-1, count)).T for each in checked)
        logs = log_probability_graph(self._diagram_of(unit), works, fails, count)
        works, fails = (each.reshape(like.shape, ndim=like.ndim) for each in logs)
        return works, fails

    @cached_property
    def _system_cut_sets(self) -> CutSets:
        return CutSets(self._diagram_of(SYSTEM))

    def _cut_sets_of(self, unit: str) -> CutSets:
        return self._system_cut_sets if unit == SYSTEM else CutSets(self._diagram_of(unit))

    def count_cut_sets(self, *, max_order: int | None = None, unit: str = SYSTEM) -> int:
        """Count the minimal cut sets, of at most ``max_order`` components, without listing them.

        Examples
        --------
        >>> Structure.k_of_n(30, *[f"cell {i}" for i in range(60)]).count_cut_sets()
        114449595062769120
        """
        order = None if max_order is None else arrays.whole_number(max_order, "max_order")
        return self._cut_sets_of(unit).count(order)

    def cut_sets(
        self, *, max_order: int | None = None, limit: int = 100_000, unit: str = SYSTEM
    ) -> list[frozenset[str]]:
        """List the minimal cut sets, smallest first.

        A cut set is a set of components whose failure, with all the others working, fails the unit.

        Parameters
        ----------
        max_order : int, optional
            List only the sets of at most this many components.
        limit : int
            More sets than this are refused, so that a list is never silently incomplete.
        unit : str

        Examples
        --------
        >>> [sorted(each) for each in Structure.series("a", Structure.parallel("b", "c")).cut_sets()]
        [['a'], ['b', 'c']]
        """
        order = None if max_order is None else arrays.whole_number(max_order, "max_order")
        family, names = self._cut_sets_of(unit), self.components
        if (count := family.count(order)) > arrays.whole_number(limit, "limit"):
            raise DataError(
                f"There are {count:,} minimal cut sets, more than the limit of {limit:,}. "
                "List only the small ones with max_order, raise limit, or use count_cut_sets()."
            )
        members = sorted(map(sorted, family.members(order)), key=lambda each: (len(each), each))
        return [frozenset(names[position] for position in each) for each in members]

    def _sentence(self) -> str:
        return notation.describe(self._gates, self._top, len(self._components))

    def _event_caveat(self) -> list[str]:
        """A fault tree's names are those of failures, which a table of reliabilities turns round."""
        caveat = "The reliability of a fault tree's event or gate is the probability that it does not occur."
        return [caveat] if self._probabilities else []

    def _blocks(self) -> Sequence[Block]:
        return [f"Structure: {self._sentence()}"]

    def _state(self) -> Mapping[str, Any]:
        numbers: dict[Key, Key] = {
            key: row for row, key in enumerate(self._gates) if not isinstance(key, str)
        }
        gates = [
            [
                numbers.get(key, key),
                gate.operator,
                gate.least,
                [numbers.get(each, each) for each in gate.inputs],
            ]
            for key, gate in self._gates.items()
        ]
        return {
            "gates": gates,
            "top": numbers.get(self._top, self._top),
            "probabilities": self._probabilities,
        }

    @classmethod
    def _from_state(cls, gates: list[Any], top: Key, probabilities: Mapping[str, float]) -> Structure:
        table = {key: Gate(operator, tuple(inputs), least) for key, operator, least, inputs in gates}
        return cls._from_gates(table, top, probabilities)


def _merge(into: dict[Any, Any], more: Mapping[Any, Any], what: str) -> None:
    for key in into.keys() & more.keys():
        if into[key] != more[key]:
            raise DataError(f"{key!r} has two different {what}. A name stands for one unit, so rename one.")
    into.update(more)
