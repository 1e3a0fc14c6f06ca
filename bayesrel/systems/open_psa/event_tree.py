"""The sequences of an event tree, and their probabilities."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from bayesrel.core.display import Block, Displayed
from bayesrel.core.errors import DataError, unknown_name
from bayesrel.core.immutable import Immutable
from bayesrel.core.prose import counted
from bayesrel.systems.logic.expressions import Term
from bayesrel.systems.logic.gates import Gate, Key, walk
from bayesrel.systems.logic.notation import listed
from bayesrel.systems.logic.structure import Structure
from bayesrel.systems.open_psa.documents import Paths
from bayesrel.systems.open_psa.formulas import occurs_with
from bayesrel.systems.open_psa.model import Model
from bayesrel.systems.open_psa.paths import Path, Walker
from bayesrel.systems.open_psa.quantities import HOURS_IN_A_YEAR, Quantity

_MEASURES = {
    (0, 1.0): "probability",
    (-1, 1.0): "per hour",
    (-1, 1 / HOURS_IN_A_YEAR): "per year",
    (-1, 1e-9): "fit",
}


class _Share(NamedTuple):
    """A factor times the probability of a structure, or the factor alone."""

    factor: float
    structure: Structure | None


def _start(model: Model, asked: str | None) -> tuple[str | None, str]:
    """The initiating event and its tree. A tree that has none is asked for by its own name."""
    trees = model.definitions.event_trees
    if not trees.by_id:
        raise DataError("The model defines no event tree. Read a fault tree with Structure.from_open_psa.")
    starts: dict[str, tuple[str | None, str]] = {
        name: (name, trees.find(tree.strip(), "", "event tree", f"initiating event {name!r}"))
        for name, each in model.definitions.initiating_events.by_id.items()
        if (tree := each.element.get("event-tree"))
    }
    started = {tree for _, tree in starts.values()}
    starts = {tree: (None, tree) for tree in trees.by_id if tree not in started} | starts
    if asked is not None:
        if asked not in list(starts):
            raise unknown_name("initiating event", asked, starts)
        return starts[asked]
    linked = {each.get("name") for root in model.definitions.roots for each in root.iter("event-tree")}
    names = [name for name, (event, _) in starts.items() if event] or list(starts)
    names = [name for name in names if starts[name][1] not in linked] or names
    if len(names) > 1:
        raise DataError(
            f"The model has several initiating events: {listed(names)}. "
            "Choose one with initiating_event= (--initiating-event)."
        )
    return starts[names[0]]


def _unions(paths: list[Path]) -> list[list[Path]]:
    """Paths that collect the same expressions and give their events the same laws share one formula."""
    unions: dict[object, list[Path]] = {}
    for number, path in enumerate(paths):
        settings = frozenset(path.set_parameters.items()), frozenset(path.set_events.items())
        unions.setdefault(
            (path.factors, settings) if path.formulas or not path.factors else number, []
        ).append(path)
    result = []
    for union in unions.values():
        laws = {name: law for path in union for name, law in path.probabilities.items()}
        is_consistent = all(path.probabilities.items() <= laws.items() for path in union)
        result += [union] if is_consistent else [[path] for path in union]
    return result


def _share(model: Model, collected: dict[Key, Gate], union: list[Path]) -> tuple[_Share, Quantity]:
    factors = [Quantity(1.0, is_certain=True), *(value for _, value in union[0].factors)]
    product = model.values.arithmetic.apply(Term("mul"), factors, "the event tree")
    factor = float(model.values.means[product.expression])
    ways = [occurs_with(len(path.formulas), path.formulas) for path in union]
    top = occurs_with(1, tuple(each.key for each in ways))
    gates = collected | {each.key: each for each in (*ways, top)}
    laws = {name: law for path in union for name, law in path.probabilities.items()}
    if laws:
        return _Share(factor, Structure._from_gates(gates, top.key, model.laws(laws), model.groups)), product
    works: dict[Key, bool] = {}
    for key in walk(gates, [top.key]):
        operator, inputs, least = gates[key]
        up = sum(works[each] for each in inputs)
        works[key] = {"at_least": up >= least, "not": not up, "xor": (len(inputs) - up) % 2 == 0}[operator]
    return _Share(0.0 if works[top.key] else factor, None), product


class EventTree(Immutable, Displayed):
    """What can follow an initiating event, as the systems that answer it work or fail.

    Make one with `from_open_psa`. The fault trees along a path are solved together, so the events that they
    share and the successes on the path are treated exactly.

    Attributes
    ----------
    name : str
    initiating_event : str or None
    """

    name: str
    initiating_event: str | None
    _shares: dict[str, list[_Share]]
    _measure: str

    def __init__(self) -> None:
        raise DataError("Make an EventTree with EventTree.from_open_psa.")

    @classmethod
    def from_open_psa(
        cls,
        path: Paths,
        *,
        initiating_event: str | None = None,
        mission_time: float = 8760,
        histograms: str | None = None,
    ) -> EventTree:
        """Read an event tree in the Open-PSA Model Exchange Format, with the trees that it links to.

        Parameters
        ----------
        path : path or list of paths
        initiating_event : str, optional
            Needed when several start a tree that no other links to.
        mission_time, histograms
            As for `Structure.from_open_psa`.

        Examples
        --------
        >>> import pathlib
        >>> _ = pathlib.Path("fire.xml").write_text('''<opsa-mef><define-event-tree name="fire">
        ...   <define-functional-event name="sprinkler"/>
        ...   <define-sequence name="out"/><define-sequence name="loss"/>
        ...   <initial-state><fork functional-event="sprinkler">
        ...     <path state="works"><collect-expression><float value="0.9"/></collect-expression>
        ...       <sequence name="out"/></path>
        ...     <path state="fails"><collect-expression><float value="0.1"/></collect-expression>
        ...       <sequence name="loss"/></path>
        ...   </fork></initial-state></define-event-tree></opsa-mef>''')
        >>> EventTree.from_open_psa("fire.xml").sequences().to_dict()
        {'out': 0.9, 'loss': 0.1}
        """
        model, self = Model(path, mission_time, histograms), cls.__new__(cls)
        self.initiating_event, self.name = _start(model, initiating_event)
        walker = Walker(model, self.initiating_event)
        ends: dict[str, list[Path]] = {}
        for each in walker.paths(self.name):
            ends.setdefault(str(each.sequence), []).append(each)
        if not any(each.factors or each.formulas for paths in ends.values() for each in paths):
            raise DataError(
                f"Event tree {self.name!r} collects no formula or expression, so it has no probabilities."
            )
        trees = dict.fromkeys([self.name, *(each.tree for paths in ends.values() for each in paths)])
        self._shares = {name: [] for tree in trees for name in walker.names(tree, "sequence")}
        self._shares = {name: [] for name in self._shares if name in ends or name not in walker.linking}
        units = set()
        for name, paths in ends.items():
            for union in _unions(paths):
                share, product = _share(model, walker.gates, union)
                self._shares.setdefault(name, []).append(share)
                units.add((product.power, product.scale))
        if len(units) > 1 or not units <= _MEASURES.keys():
            raise DataError(
                "By their units, the sequences are not all probabilities or all frequencies in one unit."
            )
        self._measure = _MEASURES[units.pop()]
        model.give_notices()
        return self

    def sequences(self) -> pd.Series:
        """The probability of each sequence, with every random deviate at its mean.

        A path's probability is that of all the formulas that it collects, times its collected expressions.
        Paths to one sequence that collect the same expressions count as their union, and others add up. When
        a collected value is a rate, so is the result, and the name of the Series gives the unit.
        """
        values = {
            name: math.fsum(
                factor * (1.0 if structure is None else float(structure.failure_probability()))
                for factor, structure in shares
            )
            for name, shares in self._shares.items()
        }
        return pd.Series(values, name=self._measure, dtype=float).rename_axis("sequence")

    def structure(self, sequence: str) -> Structure:
        """The structure that fails when a sequence occurs, for its cut sets, importances and uncertainty.

        It leaves out the collected expressions, such as the initiating event's frequency, which must be the
        same on all paths to the sequence.
        """
        if sequence not in list(self._shares):
            raise unknown_name("sequence", sequence, self._shares)
        shares = self._shares[sequence]
        if len(shares) != 1 or shares[0].structure is None:
            raise DataError(
                f"Sequence {sequence!r} is not one formula of basic events: its paths collect different "
                "values, or no event. sequences() gives its probability."
            )
        return shares[0].structure

    def _blocks(self) -> Sequence[Block]:
        start = "" if self.initiating_event is None else f" after {self.initiating_event!r}"
        return [f"EventTree {self.name!r}{start}: {counted(len(self._shares), 'sequence')}"]
