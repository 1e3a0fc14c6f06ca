"""The pass/fail records of a system and its components, checked against its structure."""

from typing import Any

import numpy as np
import pandas as pd

from bayesrel.core import arrays
from bayesrel.core.arrays import Floats
from bayesrel.core.errors import DataError, unknown_name
from bayesrel.selection.predictors import listed, row_label
from bayesrel.selection.problem import SystemRows
from bayesrel.systems.logic.structure import Structure

SYSTEM = "system"


def read_outcomes(structure: Structure, outcomes: Any) -> Floats:
    """A column per component and a last one for the system: 1, 0, or NaN for not seen."""
    if not isinstance(outcomes, pd.DataFrame) or outcomes.empty:
        raise DataError(
            "outcomes must be a DataFrame with a row per test, and a column for the system or any component."
        )
    units = [*structure.components, SYSTEM]
    if outcomes.columns.has_duplicates:
        repeated = outcomes.columns[outcomes.columns.duplicated()][0]
        raise DataError(f"outcomes has more than one column named {repeated!r}. Merge them.")
    table = np.full((len(outcomes), len(units)), np.nan)
    for name, column in outcomes.items():
        if name not in units and name in structure.subsystems:
            raise DataError(
                f"outcomes has a column for the subsystem {name!r}. Only the outcomes of components and of "
                "the whole system can be used here; drop it."
            )
        if name not in units:
            raise unknown_name("column of outcomes", name, units)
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
    return table


def system_rows(structure: Structure, table: Floats, index: pd.Index) -> SystemRows:
    """The rows whose system outcome adds to what was seen of the components; impossible ones are refused."""
    diagram = structure._diagram_of(SYSTEM)
    seen, system = table[:, :-1], table[:, -1]

    def works_if_unseen_are(state: float) -> Floats:
        states = np.where(np.isnan(seen), state, seen).T
        return diagram.probability(1, states, 1 - states).ravel()

    at_worst, at_best = works_if_unseen_are(0.0), works_if_unseen_are(1.0)
    impossible = np.flatnonzero(((system == 1) & (at_best == 0)) | ((system == 0) & (at_worst == 1)))
    if impossible.size:
        row = impossible[0]
        said, shown = ("passed", "failed") if system[row] == 1 else ("failed", "passed")
        opposed = [
            name
            for name, state in zip(structure.components, seen[row], strict=True)
            if state == 1 - system[row]
        ]
        others = [row_label(each, index) for each in impossible[1:]]
        raise DataError(
            f"Row {row_label(row, index)} contradicts the structure, counting rows from 0: the system "
            f"{said}, which it cannot when {listed(opposed) or 'nothing'} {shown}. "
            f"{f'So do rows {listed(others)}. ' if others else ''}Correct the outcomes or the structure."
        )
    rows = np.flatnonzero(~np.isnan(system) & (at_worst < at_best))
    nodes = [each[: max(diagram.root + 1, 2)] for each in (diagram.variable, diagram.low, diagram.high)]
    columns = *nodes, rows, system[rows], np.nan_to_num(seen[rows], nan=-1)
    return SystemRows(*(np.array(each, dtype=np.int64, order="C") for each in columns))
