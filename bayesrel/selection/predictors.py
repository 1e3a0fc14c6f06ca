"""A validated table of predictors, and the passage between its units and standardised ones."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.core import arrays
from bayesrel.core.arrays import Flags, Floats
from bayesrel.core.errors import DataError, unknown_name

_LARGEST_RAW = 1e5


def listed(names: Sequence[Any], most: int = 8) -> str:
    """Names for a sentence, with a count in the place of a long tail."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(str, names[:most])) + more


def row_label(position: int, index: object) -> str:
    """A row's position, with its label or its line in a file where the table has those."""
    if not isinstance(index, pd.Index) or index.equals(pd.RangeIndex(len(index))):
        return str(position)
    return f"{position} ({index.name or 'labelled'} {index[position]})"


def _numbers(table: Any, what: str) -> tuple[Floats, list[Any] | None]:
    """A matrix with NaN for what is missing, and the column names if there are any."""
    if isinstance(table, pd.Series):
        table = table.to_numpy() if table.name is None else table.to_frame()
    if not isinstance(table, pd.DataFrame):
        if hasattr(table, "toarray"):
            table = table.toarray()
        values = arrays.as_floats(table, what)
        if values.ndim not in (1, 2):
            raise DataError(
                f"{what} has shape {values.shape}. Give a row per test and a column per predictor."
            )
        return values[:, None] if values.ndim == 1 else values, None
    names = table.columns.tolist()
    repeated = [name for name, count in Counter(map(str, names)).items() if count > 1]
    if repeated:
        raise DataError(f"{what} has more than one column named {listed(repeated)}. Rename or drop one.")
    words = [name for name, dtype in table.infer_objects().dtypes.items() if dtype.kind not in "biuf"]
    if words:
        raise DataError(
            f"{what} has columns that are not numeric: {listed(words)}. Drop them, convert them with "
            "pd.to_numeric, or make 0/1 columns of categories with pd.get_dummies."
        )
    return np.array(table.to_numpy(dtype=np.float64, na_value=np.nan)), names


def _refuse_gaps(table: Any, values: Floats, needed: Flags, names: Sequence[Any], what: str) -> None:
    rows, columns = np.nonzero(~np.isfinite(values) & needed[:, None])
    if rows.size:
        kind = "a missing" if np.isnan(values[rows[0], columns[0]]) else "an infinite"
        more = f", and {rows.size - 1:,} more such values" if rows.size > 1 else ""
        row = row_label(int(rows[0]), table.index if isinstance(table, pd.DataFrame) else None)
        raise DataError(
            f"{what} has {kind} value in column {names[columns[0]]!r} at row {row}, counting rows from 0"
            f"{more}. Fill it in, or drop its row or column."
        )


class Predictors:
    """The predictors of one outcome.

    Attributes
    ----------
    names : list
        Column names, or positions for an array.
    varying : array
        The positions of the columns that are not constant. Only these are sampled.
    original, sign : array
        For each varying column, the first varying column that it repeats (or itself), and with what sign.
    """

    def __init__(self, table: Any, weights: Floats, what: str) -> None:
        self.what = what
        self.values, names = _numbers(table, what)
        self.named = names is not None
        self.names: list[Any] = list(range(self.values.shape[1])) if names is None else names
        if len(self.values) != len(weights):
            raise DataError(
                f"{what} has {len(self.values):,} rows and there are {len(weights):,} outcomes. "
                "Give one row of predictors per outcome."
            )
        self.used = weights > 0
        _refuse_gaps(table, self.values, self.used, self.names, what)
        used = self.values[self.used]
        largest = np.abs(used).max(axis=0, initial=0.0)
        spread = used.max(axis=0, initial=-np.inf) / 2 - used.min(axis=0, initial=np.inf) / 2
        self.varying = np.flatnonzero(spread > 1e-15 * largest)
        self._largest = largest[self.varying]
        # Weighted by trials, so that grouped and single tests give one answer; no square can overflow.
        shares, unit = weights[self.used] / max(weights.sum(), 1.0), used[:, self.varying] / self._largest
        centre = shares @ unit
        self.centre = centre * self._largest
        self.scale = np.sqrt(shares @ (unit - centre) ** 2) * self._largest
        self._find_copies()

    def _find_copies(self) -> None:
        columns = self.design(standardize=True)[1:]
        self.original, self.sign = np.arange(len(columns)), np.ones(len(columns))
        # Equal columns have equal projections, so only neighbours in that order need comparing.
        projection = columns @ np.random.default_rng(0).standard_normal(columns.shape[1])
        order = np.argsort(np.abs(projection))
        gaps = np.flatnonzero(np.diff(np.abs(projection[order])) > 1e-9 * columns.shape[1] ** 0.5) + 1
        for group in np.split(order, gaps):
            for copy in np.sort(group)[1:]:
                first = group.min()
                sign = np.sign(projection[first] * projection[copy])
                if np.abs(columns[first] - sign * columns[copy]).max() < 1e-9:
                    self.original[copy], self.sign[copy] = first, sign

    @property
    def labels(self) -> list[Any]:
        """The names as coordinates, which must all be of one type."""
        whole = all(type(name) is int for name in self.names)
        return self.names if whole else [str(name) for name in self.names]

    def notices(self, standardize: bool) -> list[str]:
        """What a user should know about the columns; raw columns that cannot be sampled are refused."""
        notices, varying = [], [self.names[j] for j in self.varying]
        constant = [self.names[j] for j in np.setdiff1d(np.arange(len(self.names)), self.varying)]
        if constant and self.used.any():
            notices.append(
                f"{self.what} has constant columns, which say nothing beyond the intercept: "
                f"{listed(constant)}. Their coefficients are fixed at zero."
            )
        copies = [f"{varying[j]} = {varying[first]}" for j, first in enumerate(self.original) if j != first]
        if copies:
            notices.append(
                f"{self.what} has duplicate columns, up to their units: {listed(copies)}. The data cannot "
                "tell them apart: the posterior shares the effect, and selection names only the first."
            )
        if not standardize and varying:
            extreme = (self._largest > _LARGEST_RAW) | (self._largest < 1e-100)
            if extreme.any():
                raise DataError(
                    f"{self.what} has a column, {varying[np.argmax(extreme)]!r}, that reaches "
                    f"{self._largest[np.argmax(extreme)]:.3g}, too far from 1 for a prior in its own units. "
                    "Use standardize=True, or rescale it."
                )
            if self.scale.max() > 100 * self.scale.min():
                notices.append(
                    f"{self.what} has standard deviations from {self.scale.min():.3g} to "
                    f"{self.scale.max():.3g}, and one prior serves all, so the result depends on the units. "
                    "standardize=True removes that."
                )
        return notices

    def design(self, standardize: bool) -> Floats:
        """Ones and then the varying columns, of shape (coefficient, row); zero in the unused rows."""
        columns = self.values[:, self.varying]
        columns = (columns - self.centre) / self.scale if standardize else columns
        design = np.ones((1 + len(self.varying), len(columns)))
        design[1:] = np.where(self.used[:, None], columns, 0.0).T
        return design

    def natural(self, coefficients: Floats, standardized: bool) -> tuple[Floats, Floats]:
        """The intercept and every column's slope in the user's units, from coefficients of `design`."""
        slopes = coefficients[..., 1:] / self.scale if standardized else coefficients[..., 1:]
        intercept = coefficients[..., 0] - (slopes @ self.centre if standardized else 0.0)
        if len(self.varying) == len(self.names):
            return intercept, slopes
        every = np.zeros((*slopes.shape[:-1], len(self.names)))
        every[..., self.varying] = slopes
        return intercept, every

    def standardized(self, intercept: Floats, slopes: Floats) -> Floats:
        """Draws of the standardised coefficients, with each duplicate's effect moved to its original."""
        result = np.empty((len(intercept), 1 + len(self.varying)))
        own = result[:, 1:]
        own[:] = slopes if len(self.varying) == len(self.names) else slopes[:, self.varying]
        result[:, 0] = intercept + own @ self.centre
        own *= self.scale
        for copy in np.flatnonzero(self.original != np.arange(len(self.original))):
            own[:, self.original[copy]] += self.sign[copy] * own[:, copy]
            own[:, copy] = 0.0
        return result

    def new_rows(self, table: Any) -> Floats:
        """Rows to predict for: a table is matched by its column names, an array by position."""
        what = "The new data"
        if isinstance(table, pd.Series) and self.named and all(name in table.index for name in self.names):
            table = table.to_frame().T
        if isinstance(table, pd.DataFrame) and self.named:
            absent = [name for name in self.names if name not in table.columns]
            if absent:
                problem = unknown_name("column", absent[0], table.columns)
                raise DataError(f"{what} must have every predictor. {problem}")
            table = table[self.names]
        values, _ = _numbers(table, what)
        if np.ndim(table) == 1 and len(self.names) > 1:
            values = values.T
        if values.shape[1] != len(self.names):
            raise DataError(
                f"{what} has {values.shape[1]} columns. Give the {len(self.names)} of {self.what}."
            )
        _refuse_gaps(table, values, np.ones(len(values), dtype=bool), self.names, what)
        return values
