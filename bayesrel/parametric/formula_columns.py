"""The columns that a formula reads, checked."""

import datetime
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.core import arrays
from bayesrel.core.errors import DataError, unknown_name

_LABELS = pd.Interval | pd.Period | datetime.date

Columns = dict[str, Any]
"""Float arrays, and Categoricals for text."""


def as_table(data: Any) -> pd.DataFrame:
    """Take a DataFrame, or a mapping of columns."""
    if isinstance(data, Mapping):
        columns = {name: values if np.ndim(values) else [values] for name, values in data.items()}
        arrays.require_rows(**{str(name): np.asarray(values) for name, values in columns.items()})
        arrays.require_same_order(columns)
        return pd.DataFrame({name: pd.Series(values).array for name, values in columns.items()})
    if not isinstance(data, pd.DataFrame):
        raise DataError(f"The data must be a DataFrame or a dict of columns; got a {type(data).__name__}.")
    if not len(data):
        raise DataError("The data has no rows. Give at least one.")
    return data


def read_column(table: pd.DataFrame, name: str, has_groups: bool = False) -> Any:
    """Floats or a Categorical. With ``has_groups``, dates and intervals are labels."""
    if name not in table.columns:
        raise unknown_name("column", name, table.columns)
    column, described = table[name], f"Column {name!r}"
    if column.ndim > 1:
        raise DataError(f"{described} occurs twice. Rename one of them.")
    if has_groups and (column.dtype.kind in "mM" or isinstance(column.iloc[0], _LABELS)):
        column = column.astype("category")
    is_category = isinstance(column.dtype, pd.CategoricalDtype)
    if column.dtype.kind != "O":
        return arrays.finite(column.to_numpy(), described)
    values = column.to_numpy(dtype=object)
    missing = pd.isna(values)
    arrays.refuse_where(missing, values, f"{described} has a missing value", "Fill it in or remove its row.")
    if is_category:
        return column.array.copy()
    if not any(isinstance(value, str) for value in values):
        return arrays.finite(values, described)
    return pd.Categorical(values.astype(str))


def refuse_numbers_as_text(table: pd.DataFrame, name: str) -> None:
    """One typing slip makes a numeric column text, and each of its values would become a group."""
    column = table[name]
    if not isinstance(column.dtype, pd.CategoricalDtype):
        words = column.to_numpy()[np.isnan(pd.to_numeric(column.to_numpy(dtype=object), errors="coerce"))]
        if len(words) <= len(column) / 2:
            found = f", and {words[0]!r}" if len(words) else ""
            raise DataError(
                f"Column {name!r} holds numbers as text{found}. Make it numeric, or write C({name}) for "
                "groups."
            )
