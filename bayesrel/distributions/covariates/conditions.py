"""The two formulas of a regression, applied to its data and to new conditions."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.core import arrays
from bayesrel.core.arrays import Flags, Floats
from bayesrel.core.errors import DataError, warn
from bayesrel.core.prose import counted, stated
from bayesrel.distributions.covariates.likelihood import Designs
from bayesrel.families.sample import Sample
from bayesrel.parametric.formula import Terms, as_table
from bayesrel.tables.dates import years_of

# How far beyond the data a term may lie without a notice, in lengths of its range.
_FARTHEST = 1.0
# The same for a mix of terms, as a multiple of the largest Mahalanobis distance among the data.
_FARTHEST_MIX = 4.0


def aligned(data: Any, sample: Sample) -> pd.DataFrame:
    """The rows of the table that belong to the sample's, which leaves out blanks and counts of zero."""
    rows = len(sample.count)
    if data is None:
        return pd.DataFrame(index=range(rows))
    table = as_table(data)
    if sample._labels is not None and isinstance(data, pd.DataFrame):
        arrays.require_same_order({"the sample": pd.Series(index=sample._labels, dtype=float), "data": table})
    if sample._kept is not None and len(table) == len(sample._kept):
        table = table[sample._kept]
    if len(table) != rows:
        raise DataError(
            f"The data has {counted(len(table), 'row')} and the sample {rows:,}. Give one row of conditions "
            "for each row of the sample."
        )
    return table.reset_index(drop=True)


def in_words(conditions: pd.DataFrame) -> str:
    """The first row, such as "celsius = 10, volts = 35"."""
    cells = {name: column.iloc[0] for name, column in conditions.items()}
    return ", ".join(
        f"{name} = {f'{cell:.6g}' if isinstance(cell, float) else cell}" for name, cell in cells.items()
    )


class Covariates:
    def __init__(self, formula: str, scale: str, table: pd.DataFrame) -> None:
        given = table if len(table.columns) else None
        self.location, self.scale = (Terms(each, given, len(table)) for each in (formula, scale))
        if not (self.location.names and self.scale.names):
            raise DataError('A formula has no terms. Write "1" for a constant.')
        self.scale_varies = tuple(self.scale.names) != ("Intercept",)
        self.designs = Designs(self.location.matrix, self.scale.matrix if self.scale_varies else None)
        self.table = pd.DataFrame(self.location.columns | self.scale.columns, index=table.index)
        unused = {str(name): years_of(column) for name, column in table.items() if name not in self.table}
        self.dates = {
            name: years for name, years in unused.items() if years is not None and len(years) == len(table)
        }
        """Dated columns that no formula uses, in years, for the test of a trend."""

    def rows_of(self, conditions: Any, name: str = "conditions") -> pd.DataFrame:
        """The columns that the formulas read, from a mapping, a row or a table."""
        if isinstance(conditions, pd.Series):
            conditions = conditions.to_dict()
        if conditions is None or (isinstance(conditions, Mapping) and not conditions):
            conditions = pd.DataFrame(index=[0])
        table = as_table(conditions)
        if missing := [column for column in self.table.columns if column not in table.columns]:
            example = {column: self.table[column].tolist()[0] for column in self.table.columns}
            raise DataError(f"{name} lacks {missing[0]!r}. Give a value for each column, as in {example}.")
        return table[list(self.table.columns)].reset_index(drop=True)

    def one_row(self, conditions: Any, name: str = "conditions") -> pd.DataFrame:
        table = self.rows_of(conditions, name)
        if len(table) > 1:
            raise DataError(
                f"{name} has {len(table):,} rows. Give one value for each column, and ask once for each."
            )
        return table

    def designs_at(self, table: pd.DataFrame) -> Designs:
        return Designs(self.location.for_new(table), self.scale.for_new(table) if self.scale_varies else None)

    @cached_property
    def typical(self) -> pd.DataFrame:
        """One row: the median of each column of numbers, and the commonest of each other."""
        columns = {
            name: [float(column.median()) if column.dtype.kind == "f" else column.mode().iloc[0]]
            for name, column in self.table.items()
        }
        return pd.DataFrame(columns, index=[0])

    def _is_far(self, known: Floats, new: Floats) -> Flags:
        low, high = known.min(axis=0), known.max(axis=0)
        length = high - low
        beyond = np.maximum(low - new, new - high) > _FARTHEST * length + 1e-9 * np.abs(high)
        if (varies := length > 0).sum() < 2:
            return np.asarray(beyond.any(axis=1))
        inside, outside = (
            ((each - known.mean(axis=0)) / np.where(varies, length, 1)) for each in (known, new)
        )
        precision = np.linalg.pinv(inside.T @ inside, hermitian=True)
        seen, asked = (np.sum(each @ precision * each, axis=1) for each in (inside, outside))
        return np.asarray(beyond.any(axis=1) | (asked > _FARTHEST_MIX**2 * seen.max()))

    def notice_if_far(self, table: pd.DataFrame, designs: Designs) -> None:
        far = self._is_far(self.designs.location, designs.location)
        if self.designs.spread is not None and designs.spread is not None:
            far |= self._is_far(self.designs.spread, designs.spread)
        if far.any():
            ranges = "; ".join(
                f"{name} from {stated(column.min())} to {stated(column.max())}"
                for name, column in self.table.items()
                if column.dtype.kind == "f"
            )
            warn(
                f"{in_words(table[far])} lies far outside the data ({ranges}). The interval assumes that the "
                "formula still holds there, which these data cannot show."
            )
