"""A job's result as plain values, which come back the same from a worker and from a checkpoint."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesrel.core.errors import DataError

_PLAIN = (bool, int, float, str)


class Rows(NamedTuple):
    """A small table. Each row has a list of labels, which is empty when the result has no index."""

    columns: list[Any]
    values: list[list[Any]]
    label_names: list[Any]
    labels: list[list[Any]]


def _scalar(value: Any) -> Any:
    if value is None or type(value) in _PLAIN:
        return value
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if isinstance(value, np.generic) and value.dtype.kind in "biufU":
        return float(value) if isinstance(value, np.floating) else value.item()
    if value is pd.NA:
        return math.nan
    for kind in _PLAIN:
        if isinstance(value, kind):
            return kind(value)
    raise DataError(
        f"A result holds a {type(value).__name__} where one number or text belongs. "
        "Return a number, a dict of numbers and text, a list of such dicts, or a DataFrame."
    )


def _cell(value: Any) -> Any:
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim):
        return [_cell(each) for each in value]
    return _scalar(value)


def _label(value: Any) -> Any:
    return (
        _scalar(value) if value is None or isinstance(value, (*_PLAIN, np.number, np.bool_)) else str(value)
    )


def _checked(columns: Iterable[Any]) -> list[Any]:
    names = [_label(name) for name in columns]
    if len(set(names)) < len(names):
        raise DataError(f"A result has two columns of one name, among {names}. Rename one.")
    return names


def as_rows(result: Any) -> Rows:
    """Convert a DataFrame, a Series or mapping (one row), a list of mappings, or one value."""
    if isinstance(result, pd.DataFrame):
        values = [[_cell(cell) for cell in row] for row in result.to_numpy(dtype=object).tolist()]
        nested = isinstance(result.index, pd.MultiIndex)
        labels = [[_label(part) for part in (label if nested else [label])] for label in result.index]
        return Rows(_checked(result.columns), values, [_label(name) for name in result.index.names], labels)
    if result is None:
        raise DataError("The function returned None. Return the figures to keep.")
    if isinstance(result, pd.Series):
        return Rows(_checked(result.index), [_cell(result.tolist())], [], [[]])
    if isinstance(result, Mapping):
        result = [result]
    if not isinstance(result, list | tuple) or not all(isinstance(row, Mapping) for row in result):
        result = [{"value": _scalar(result)}]
    columns = list(dict.fromkeys(name for row in result for name in row))
    values = [[_cell(row.get(name, math.nan)) for name in columns] for row in result]
    return Rows(_checked(columns), values, [], [[] for _ in values])


def stack(parts: Iterable[Rows]) -> pd.DataFrame:
    """Put results one under another, without their labels. A column that one lacks is NaN there."""
    columns: dict[Any, list[Any]] = {}
    length = 0
    for part in parts:
        for position, name in enumerate(part.columns):
            column = columns.setdefault(name, [])
            column += [math.nan] * (length - len(column)) + [row[position] for row in part.values]
        length += len(part.values)
    padded = {name: column + [math.nan] * (length - len(column)) for name, column in columns.items()}
    return pd.DataFrame(padded, index=pd.RangeIndex(length))
