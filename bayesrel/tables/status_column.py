"""Picks the status out of a table's columns, or reads the one that an option names."""

import functools
from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayesrel.core.errors import DataError, unknown_name
from bayesrel.tables import columns, filters, status
from bayesrel.tables.cells import quoted
from bayesrel.tables.status import Kinds
from bayesrel.tables.unused import is_mode
from bayesrel.tables.words import Kind


def _may_be_status(cells: pd.Series) -> bool:
    """Spares columns of measurements from being turned into text."""
    return bool(
        cells.dtype.kind not in "if" or cells.nunique() <= 5 or status.hints_at_status(str(cells.name))
    )


def _by_words(table: pd.DataFrame, named: str, *, marks_censored: bool) -> dict[str, Kinds]:
    header, _, words = filters.split_condition(table, named)
    marked = np.zeros(len(table), dtype=np.bool_)
    for word in [words] if filters.equal_to(table, header, words).any() else words.split(","):
        if not (rows := filters.equal_to(table, header, word.strip())).any():
            known = dict.fromkeys(columns.text(table, header, allow_missing=True))
            raise unknown_name(f"status in column {quoted(header)},", word, known)
        marked |= rows
    return {header: np.where(marked == marks_censored, Kind.RIGHT, Kind.FAILED).astype(np.int8)}


def find(
    table: pd.DataFrame, free: Sequence[str], failed: str | None, censored: str | None
) -> dict[str, Kinds]:
    """The columns that give the status, the most detailed first, with each row's `Kind`."""
    if failed is not None and censored is not None:
        raise DataError("Name the status column once: with --failed, or with --runout.")
    line = functools.partial(columns.line_of, table)
    if (named := censored if failed is None else failed) is None:
        candidates = [header for header in free if _may_be_status(table[header])]
        return status.find_status(
            {each: columns.text(table, each, allow_missing=True) for each in candidates}, line
        )
    try:
        header = columns.find_column(table, named)
    except DataError:
        if "=" not in named:
            raise
    else:
        return {
            header: status.read_kinds(
                header, columns.text(table, header, allow_missing=True), line, failed is None
            )
        }
    return _by_words(table, named, marks_censored=failed is None)


def lost_survivors(cells: pd.Series, kinds: Kinds, left_out: pd.DataFrame, by: Sequence[str]) -> bool:
    """Whether a condition on the status or on the failure mode has kept only the failures."""
    if (kinds == Kind.RIGHT).any() or left_out[cells.name].isin(cells).all():
        return False
    return any(each == cells.name or is_mode(each) or left_out[each].isna().any() for each in by)
