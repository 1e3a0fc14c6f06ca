"""Keeps the rows that meet conditions such as ``site=A`` or ``volts<300``."""

import operator
import re
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from bayesrel.core.arrays import Flags
from bayesrel.core.errors import DataError, unknown_name
from bayesrel.tables import columns
from bayesrel.tables.cells import quoted

Where: TypeAlias = Mapping[str, Any] | Iterable[str] | str | None

_SIGN = re.compile(r"!=|<=|>=|==?|<|>")
_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_ISO_DATE = re.compile(r"\d{4}-\d\d(?:-\d\d)?")


def as_number(text: object) -> float:
    """A number, or NaN for anything else."""
    try:
        return float(str(text))
    except ValueError:
        return np.nan


def split_condition(table: pd.DataFrame, text: str) -> tuple[str, str, str]:
    """The column, the sign and the value. A header may itself hold a sign, as "status (1=failed)" does."""
    refusal = DataError(f"Cannot read the condition {text!r}. Write it as COLUMN=VALUE.")
    for position, sign in enumerate(_SIGN.finditer(text)):
        try:
            return (
                columns.find_column(table, text[: sign.start()].strip()),
                sign[0],
                text[sign.end() :].strip(),
            )
        except DataError as error:
            refusal = refusal if position else error
    raise refusal


def equal_to(table: pd.DataFrame, column: str, value: object) -> Flags:
    """The rows whose cell is ``value``: as typed, or else in another case or as the same number."""
    cells, wanted = np.array(columns.text(table, column, allow_missing=True), dtype=object), str(value)
    distinct = list(dict.fromkeys(cells.tolist()))
    if table[column].dtype.kind in "iuf" and not np.isnan(as_number(wanted)):
        return np.asarray(columns.numbers(table, column, allow_missing=True) == as_number(wanted))
    alike = (
        [wanted]
        if wanted in distinct
        else [
            cell
            for cell in distinct
            if cell.casefold() == wanted.casefold() or as_number(cell) == as_number(wanted)
        ]
    )
    return np.asarray(pd.Series(cells).isin(alike))


def _ordered(table: pd.DataFrame, column: str, sign: str, value: str) -> Flags:
    if _ISO_DATE.fullmatch(value):
        cells = columns.text(table, column)
        if all(map(_ISO_DATE.match, cells)):
            return np.array([_ORDERS[sign](cell[: len(value)], value) for cell in cells])
    if np.isnan(as_number(value)):
        raise DataError(
            f"{sign} compares numbers, or dates written as 2001-12-31; {column}{sign}{value} has neither."
        )
    return np.asarray(_ORDERS[sign](columns.numbers(table, column, allow_missing=True), as_number(value)))


def _conditions(table: pd.DataFrame, where: Where) -> list[tuple[str, str, Any]]:
    if isinstance(where, Mapping):
        return [
            (columns.find_column(table, str(name)), "=", value)
            for name, values in where.items()
            for value in (values if pd.api.types.is_list_like(values) else [values])
        ]
    return [
        split_condition(table, str(text)) for text in ([where] if isinstance(where, str) else where or ())
    ]


def rows_where(table: pd.DataFrame, where: Where) -> tuple[Flags, list[str]]:
    """The rows that meet every condition, and its columns. Values for one column are alternatives."""
    kept = np.ones(len(table), dtype=np.bool_)
    chosen: dict[str, Flags] = {}
    conditions = _conditions(table, where)
    for column, sign, value in conditions:
        if sign in _ORDERS:
            kept &= _ordered(table, column, sign, value)
            continue
        rows = equal_to(table, column, value)
        if not rows.any():
            known = dict.fromkeys(columns.text(table, column, allow_missing=True))
            raise unknown_name(f"value in column {quoted(column)},", value, list(known)[:1000])
        if sign == "!=":
            kept &= ~rows
        else:
            chosen[column] = chosen.get(column, rows) | rows
    for rows in chosen.values():
        kept &= rows
    if not kept.any():
        raise DataError("No row meets every condition of --where (where= in Python). Loosen one.")
    return kept, list(dict.fromkeys(column for column, _, _ in conditions))
