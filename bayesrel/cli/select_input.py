"""The outcomes and predictors in a table given to ``bayesrel select``."""

import argparse
from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayesrel.core.arrays import Floats
from bayesrel.core.errors import DataError, unknown_name, warn
from bayesrel.selection.outcomes import SYSTEM
from bayesrel.selection.predictors import listed
from bayesrel.systems.logic.structure import Structure
from bayesrel.tables import columns
from bayesrel.tables.origin import lines_of
from bayesrel.tables.words import truth_of, words_of

_OUTCOME_HEADERS = ("outcome", "y", "response", "result", "failed", "passed", "failure", "success")
_COUNT_HEADERS = ("outcome", "y", "failures", "passes", "successes", "failed", "passed")
_WORDS = {"pass": True, "passed": True, "fail": False, "failed": False}


def _truth(cell: str) -> bool | None:
    return _WORDS.get(cell.casefold(), truth_of(cell))


def _flags(table: pd.DataFrame, column: str, way_out: str, *, allow_missing: bool = False) -> Floats:
    cells = columns.text(table, column, allow_missing=allow_missing)
    for position, cell in enumerate(cells):
        if cell and _truth(cell) is None:
            line = columns.line_of(table, position)
            raise DataError(f"Line {line} has {cell!r} in column {column!r}. {way_out}")
    return np.array([_truth(cell) if cell else np.nan for cell in cells], dtype=np.float64)


def _lines(table: pd.DataFrame) -> pd.Index:
    return pd.Index(lines_of(table), name="line")


def _named(table: pd.DataFrame, names: Sequence[str]) -> list[str]:
    return [header for header in table.columns if " ".join(words_of(header)) in names]


def _guess_outcome(table: pd.DataFrame, counted: bool) -> str:
    named = _named(table, _COUNT_HEADERS if counted else _OUTCOME_HEADERS)
    if len(named) == 1:
        return named[0]
    if not named and not counted:
        few = table.columns[table.nunique().to_numpy() <= 2]
        named = [
            header
            for header in few
            if all(
                _truth(cell) is not None for cell in columns.text(table, header, allow_missing=True) if cell
            )
        ]
        if len(named) == 1:
            warn(f"Column {named[0]!r}, the only one with two outcomes, is the outcome; see --outcome.")
            return named[0]
    could = f" It could be {listed(named)}." if named else ""
    raise DataError(f"Name the column of outcomes with --outcome.{could}")


def read_outcome(
    table: pd.DataFrame, options: argparse.Namespace
) -> tuple[Floats, Floats | None, list[str], str]:
    """The outcomes, any trials, the headers that they took, and a sentence on what is modelled."""
    named_trials = _named(table, ["trials"])[:1] if options.trials is None else [options.trials]
    trials = [columns.find_column(table, name) for name in named_trials]
    header = columns.find_column(table, options.outcome or _guess_outcome(table, bool(trials)))
    if trials:
        if options.event is not None or header in trials:
            raise DataError("With a column of trials, --outcome names a column of counts, and --event none.")
        meaning = f"Modelled: the probability that a trial is counted in {header!r}, out of {trials[0]!r}."
        return columns.numbers(table, header), columns.numbers(table, trials[0]), [header, *trials], meaning
    cells = columns.text(table, header)
    if options.event is None:
        way_out = (
            "Use 1/0, true/false, yes/no or pass/fail. For other labels name one with --event, and for "
            "counts give --trials."
        )
        y = _flags(table, header, way_out)
        event = cells[int(np.argmax(y))]
    else:
        labels, event = sorted({cell.casefold() for cell in cells}), options.event
        if len(labels) > 2:
            raise DataError(f"Column {header!r} must have two outcomes, and has {listed(labels)}. Recode it.")
        if event.casefold() not in labels:
            raise unknown_name(f"outcome in column {header!r},", event, labels)
        y = np.array([cell.casefold() == event.casefold() for cell in cells], dtype=np.float64)
    return y, None, [header], f"Modelled: the probability that {header!r} is {event}."


def _predictor(table: pd.DataFrame, header: str, allow_missing: bool) -> Floats:
    try:
        return columns.numbers(table, header, allow_missing=allow_missing)
    except DataError as error:
        cells = columns.text(table, header, allow_missing=True)
        if all(truth_of(cell) is not None for cell in cells):
            return columns.binary(table, header).astype(np.float64)
        raise DataError(f"{error} If the column is not a predictor, leave it out with --ignore.") from None


def read_predictors(
    table: pd.DataFrame, headers: Sequence[str], *, allow_missing: bool = False
) -> pd.DataFrame:
    """The given columns as numbers, indexed by the file's lines; yes/no becomes 1/0."""
    values = {header: _predictor(table, header, allow_missing) for header in headers}
    return pd.DataFrame(values, _lines(table))


def predictor_headers(table: pd.DataFrame, taken: Sequence[str], options: argparse.Namespace) -> list[str]:
    """The columns of --predictors, or else all that have no other use, without those of --ignore."""
    ignored = {columns.find_column(table, name) for name in options.ignore}
    asked = list(dict.fromkeys(columns.find_column(table, name) for name in options.predictors))
    if both := [header for header in asked if header in taken]:
        raise DataError(f"Column {both[0]!r} holds outcomes, so it cannot be a predictor too.")
    headers = [header for header in asked or table.columns if header not in taken and header not in ignored]
    if not headers:
        raise DataError("The table has no predictors. Give a column for each, beside the outcomes.")
    return headers


def _unit_named(text: str, units: Sequence[str]) -> str | None:
    alike = [unit for unit in units if unit.casefold() == text.strip().casefold()]
    return text if text in units else alike[0] if len(alike) == 1 else None


def read_system_outcomes(table: pd.DataFrame, structure: Structure) -> tuple[pd.DataFrame, list[str]]:
    """The columns named after a unit, indexed by the file's lines, and their headers."""
    units = {header: unit for header in table.columns if (unit := _unit_named(header, structure.units))}
    if not units:
        raise DataError(
            f"No column is named {SYSTEM!r} or after a component ({listed(structure.components)})."
        )
    way_out = "Use 1 or pass, 0 or fail, and an empty cell for an outcome that was not seen."
    values = np.column_stack([_flags(table, header, way_out, allow_missing=True) for header in units])
    return pd.DataFrame(values, _lines(table), list(units.values())), list(units)


def by_component(predictors: pd.DataFrame, structure: Structure) -> dict[str, pd.DataFrame]:
    """A column headed "component: name" belongs to that component, and any other to all."""
    tables: dict[str, dict[str, pd.Series]] = {component: {} for component in structure.components}
    for header, values in predictors.items():
        owner, colon, name = (part.strip() for part in header.rpartition(":"))
        component = _unit_named(owner, structure.components)
        if colon and component is None:
            raise unknown_name(f"component in column {header!r},", owner, structure.components)
        for each in structure.components if component is None else [component]:
            if name in tables[each]:
                raise DataError(f"Two columns give {each!r} the predictor {name!r}. Rename one.")
            tables[each][name] = values
    return {component: pd.DataFrame(own) for component, own in tables.items() if own}
