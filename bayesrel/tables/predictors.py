"""Reads columns of predictors as numbers, with indicators for categories."""

from collections.abc import Collection, Mapping, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from bayesrel.core.arrays import Floats
from bayesrel.core.errors import DataError
from bayesrel.tables import columns
from bayesrel.tables.account import listed
from bayesrel.tables.cells import is_number_like
from bayesrel.tables.dates import years_of
from bayesrel.tables.reading import Reading
from bayesrel.tables.roles import advice
from bayesrel.tables.words import truth_of

Levels: TypeAlias = Mapping[str, Sequence[str]]
"""The categories of each column that has them. The first is the reference, and gets no indicator."""

_MOST_CATEGORIES = 200


def holds_words(table: pd.DataFrame, header: str) -> bool:
    """Whether a column is categories, and neither yes/no nor numbers with a typing error."""
    if table[header].dtype.kind in "iufb":
        return False
    cells = [cell for cell in columns.text(table, header, allow_missing=True) if cell]
    is_flags = all(truth_of(cell) is not None for cell in set(cells))
    return not is_flags and 2 * sum(map(is_number_like, cells)) < len(cells)


def find_levels(reading: Reading, headers: Collection[str], tests: float) -> Levels:
    """The categories of these columns, the commonest first."""
    levels = {}
    for header in headers:
        cells = pd.Series([cell for cell in columns.text(reading.table, header, allow_missing=True) if cell])
        found = sorted(cells.value_counts().items(), key=lambda item: (-item[1], item[0]))
        levels[header] = names = [str(name) for name, _ in found]
        if not 1 < len(names) <= min(max(tests / 2, 2), _MOST_CATEGORIES) or years_of(cells) is not None:
            raise DataError(
                f"Column {header!r} is not numbers, and {listed(names, 3)} will not do as categories: there "
                f"must be several, each with several tests. Leave it out with {advice('--ignore', header)}."
            )
    return levels


def _numbers(reading: Reading, header: str, allow_missing: bool) -> Floats:
    try:
        return columns.numbers(reading.table, header, allow_missing=allow_missing)
    except DataError as error:
        if all(
            truth_of(cell) is not None for cell in columns.text(reading.table, header, allow_missing=True)
        ):
            return columns.binary(reading.table, header).astype(np.float64)
        raise DataError(
            f"{error} If the column is not a predictor, leave it out with {advice('--ignore', header)}."
        ) from None


def read_predictors(
    reading: Reading, headers: Sequence[str], levels: Levels, *, allow_missing: bool = False
) -> pd.DataFrame:
    """The columns, indexed by the file's lines. Yes/no becomes 1/0, and a category "header[name]"."""
    lines, values = reading.lines, {}
    for header in headers:
        if header not in levels:
            values[header] = _numbers(reading, header, allow_missing)
            continue
        cells = pd.Series(columns.text(reading.table, header, allow_missing=allow_missing))
        unknown = (~cells.isin(["", *levels[header]])).to_numpy()
        reading.refuse(
            unknown,
            f"{header!r} is {cells[unknown.argmax()]!r}, but the tests have only {listed(levels[header])}.",
        )
        for level in levels[header][1:]:
            if (name := f"{header}[{level}]") in headers:
                raise DataError(f"Column {name!r} has the name of an indicator of {header!r}. Rename it.")
            values[name] = np.where(cells == "", np.nan, cells == level)
    return pd.DataFrame(values, lines)
