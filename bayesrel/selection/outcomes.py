"""The pass/fail records of a system, its subsystems and its components, checked against its structure."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesrel.core import arrays
from bayesrel.core.arrays import Floats, Integers
from bayesrel.core.errors import DataError, unknown_name
from bayesrel.selection.kernels.state import SystemRows
from bayesrel.selection.predictors import listed, row_label
from bayesrel.systems.logic.gates import SYSTEM, Gate, Key
from bayesrel.systems.logic.structure import Structure


def read_outcomes(structure: Structure, outcomes: Any) -> tuple[list[str], Floats]:
    """The components, the subsystems that were recorded and the system, with a column of 1, 0 or NaN each."""
    if not isinstance(outcomes, pd.DataFrame) or outcomes.empty:
        raise DataError(
            "outcomes must be a DataFrame with a row per test, and a column for the system or any of its "
            "subsystems and components."
        )
    if outcomes.columns.has_duplicates:
        repeated = outcomes.columns[outcomes.columns.duplicated()][0]
        raise DataError(f"outcomes has more than one column named {repeated!r}. Merge them.")
    units = [*structure.components, *(name for name in structure.subsystems if name in outcomes), SYSTEM]
    table = np.full((len(outcomes), len(units)), np.nan)
    for name, column in outcomes.items():
        if name not in units:
            raise unknown_name("column of outcomes", name, structure.units)
        what = f"The outcome of {name!r}"
        values = arrays.as_floats(column, what)
        bad = ~np.isnan(values) & (values != 0) & (values != 1)
        arrays.refuse_where(bad, values, f"{what} must be 1 or 0", "Give 1 for a pass, and NaN for not seen.")
        table[:, units.index(name)] = values
    if not ((table == 0).any() and (table == 1).any()):
        raise DataError(
            "outcomes has only one outcome class, or none. No predictor can explain an outcome that never "
            "changes; give data with both passes and failures."
        )
    return units, table


class Event(NamedTuple):
    """What each row recorded above the components, as the outcome of one unit of a structure."""

    structure: Structure
    unit: str
    outcome: Floats
    states: Floats
    """Of shape (row, column): the system's components, and then any switches."""
    columns: Integers
    """The column of each of the structure's components."""
    is_joint: bool = False


def unit_events(structure: Structure, units: list[str], table: Floats) -> list[Event]:
    """An event for each recorded subsystem, and for the system."""
    count = len(structure.components)
    pairs = zip(units[count:], table[:, count:].T, strict=True)
    return [Event(structure, unit, outcome, table[:, :count], np.arange(count)) for unit, outcome in pairs]


def joint_event(events: list[Event]) -> Event:
    """The event that every unit did as was recorded. Units that share components are not independent.

    Two switches for each unit, which say whether it may have failed and whether it may have passed, let one
    structure serve all rows.
    """
    if len(events) == 1:
        return events[0]
    structure = events[0].structure
    gates, names, states = dict(structure._gates), list(structure.components), [events[0].states]

    def add(gate: Gate) -> Key:
        gates[gate.key] = gate
        return gate.key

    agreements = []
    for event in events:
        unit = structure._key(event.unit)
        unit = add(gates.pop(unit)) if unit == SYSTEM else unit
        names += [f"({event.unit} may have failed)", f"({event.unit} may have passed)"]
        states.append(np.column_stack([event.outcome != 1, event.outcome != 0]))
        agreements.append(add(Gate("at_least", (unit, names[-2]), 1)))
        agreements.append(add(Gate("at_least", (add(Gate("not", (unit,))), names[-1]), 1)))
    top = add(Gate("at_least", tuple(agreements), len(agreements)))
    joint = Structure._from_gates(gates, top)
    outcome = np.where(np.isnan([event.outcome for event in events]).all(axis=0), np.nan, 1.0)
    columns = pd.Index(names).get_indexer(joint.components)
    return Event(joint, SYSTEM, outcome, np.hstack(states), columns, is_joint=True)


def _contradiction(event: Event, rows: Integers, index: pd.Index) -> DataError:
    row, why = rows[0], "no state of the components gives all of its outcomes"
    if not event.is_joint:
        said, shown = ("passed", "failed") if event.outcome[row] == 1 else ("failed", "passed")
        inside = event.structure._components_of(event.unit)
        opposed = [
            event.structure.components[c] for c in inside if event.states[row, c] == (said == "failed")
        ]
        name = "the system" if event.unit == SYSTEM else repr(event.unit)
        why = f"{name} {said}, which it cannot when {listed(opposed) or 'nothing'} {shown}"
    others = [row_label(each, index) for each in rows[1:]]
    return DataError(
        f"Row {row_label(row, index)} contradicts the structure, counting rows from 0: {why}. "
        f"{f'So do rows {listed(others)}. ' if others else ''}Correct the outcomes or the structure."
    )


def system_rows(event: Event, index: pd.Index) -> SystemRows:
    """The rows whose event adds to what was seen of the components; impossible ones are refused."""
    diagram, outcome = event.structure._diagram_of(event.unit), event.outcome
    log_odds = np.where(np.isnan(event.states), 0.0, np.where(event.states == 1, np.inf, -np.inf))
    can_pass, can_fail = np.isfinite(diagram.log_probabilities(log_odds.T[event.columns]))[:, 0]
    impossible = np.flatnonzero(((outcome == 1) & ~can_pass) | ((outcome == 0) & ~can_fail))
    if impossible.size:
        raise _contradiction(event, impossible, index)
    rows = np.flatnonzero(~np.isnan(outcome) & can_pass & can_fail)
    variable = np.append([-1, -1], event.columns[diagram.variable[2:]])
    nodes = [each[: max(diagram.root + 1, 2)] for each in (variable, diagram.low, diagram.high)]
    columns = *nodes, rows, outcome[rows], np.nan_to_num(event.states[rows], nan=-1)
    return SystemRows(*(np.array(each, dtype=np.int64, order="C") for each in columns))
