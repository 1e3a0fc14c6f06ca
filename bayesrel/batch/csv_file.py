"""The one place that writes CSV, so that users' text never reaches a spreadsheet as a formula."""

import csv
import numbers
import re
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.core.files import PathLike, replacing

# Spreadsheets skip leading blanks, and some take the full-width signs too.
_FORMULA = re.compile("[\t\r\n]|[\\s\x00-\x1f\ufeff]*[=+@\uff1d\uff0b\uff0d\uff20-]")


def _cell(value: Any) -> Any:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return None
    if isinstance(value, numbers.Real | np.bool_):
        return value
    text = str(value)
    return f"'{text}" if _FORMULA.match(text) else text


def write_csv(table: pd.DataFrame, path: PathLike) -> None:
    """Write a table's columns, whole or not at all. Text that could start a formula gets an apostrophe."""
    # The byte-order mark makes Excel read UTF-8.
    with (
        replacing(path) as scratch,
        scratch.open("w", encoding="utf-8-sig", errors="backslashreplace", newline="") as file,
    ):
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
        writer.writerow(map(_cell, table.columns))
        writer.writerows(map(_cell, row) for row in table.itertuples(index=False, name=None))
