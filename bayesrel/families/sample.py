"""Observed values, exact or censored."""

from collections.abc import Iterable, Mapping
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesrel.core import arrays
from bayesrel.core.arrays import Flags, Floats
from bayesrel.core.codec import savable
from bayesrel.core.errors import DataError, warn
from bayesrel.core.files import PathLike
from bayesrel.families import sample_table, usgs
from bayesrel.families.observations import Observations
from bayesrel.tables.filters import Where
from bayesrel.tables.life_columns import ROLES
from bayesrel.tables.reading import Reading

_LARGEST = 1e150


@savable("distributions.Sample")
class Sample(Observations):
    """Lives, loads or annual maxima. Row i says that ``count[i]`` units lie in (lower[i], upper[i]].

    A row contributes f(x) if it is exact and F(upper) - F(lower) if not, divided by 1 - F(truncation).

    Parameters
    ----------
    values : array
        A row with a missing value is left out, with a notice.
    censored : array of bool, optional
        True where the unit was still running, so that its life exceeds the value.
    count : array of int, optional
        The number of units in each row.
    truncation : float or array, optional
        Left truncation: the age at which each unit came under observation, or the threshold below which
        nothing was recorded. 0 means none, unless the sample has negative values.
    name : str, optional
        The quantity and its unit, for plots. By default the name of a pandas Series.

    Attributes
    ----------
    lower, upper, truncation : array
        Equal ends make an exact value. An open end, and no truncation, are infinite.
    count : array of int
    name : str or None
    notes : tuple of str

    Examples
    --------
    >>> import bayesrel as br
    >>> br.Sample([41, 47, 52, 55], censored=[False, False, False, True], count=[1, 1, 1, 6])
    9 values: 3 exact, 6 right-censored
    """

    def __init__(
        self,
        values: ArrayLike,
        censored: ArrayLike | None = None,
        count: ArrayLike | None = None,
        *,
        truncation: ArrayLike | None = None,
        name: str | None = None,
    ) -> None:
        arrays.require_same_order(
            {"values": values, "censored": censored, "count": count, "truncation": truncation}
        )
        lower = upper = arrays.as_floats(values, "values")
        arrays.require_rows(values=lower)
        way_out = "Give the time that it has run so far, and mark it as censored."
        arrays.refuse_where(np.isinf(lower), lower, "values has an infinite value", way_out)
        missing = np.isnan(lower)
        if censored is not None:
            running = _beside(missing, censored, "censored")
            upper = np.where(arrays.flags(running, "censored"), np.inf, lower)
        if name is None and isinstance(values, pd.Series) and isinstance(values.name, str):
            name = values.name
        self._keep(lower, upper, missing, count, truncation, name)
        self._labels = _labels_of(values)

    @classmethod
    def from_intervals(
        cls,
        lower: ArrayLike,
        upper: ArrayLike,
        count: ArrayLike | None = None,
        *,
        truncation: ArrayLike | None = None,
        name: str | None = None,
    ) -> Self:
        """Values known only to lie in (lower, upper], as from inspections.

        Equal ends make an exact value, an upper end of inf a right-censored one, and a lower end of -inf a
        left-censored one. So does a lower end of 0, unless the sample has a negative end.

        Examples
        --------
        >>> import bayesrel as br
        >>> br.Sample.from_intervals([0, 4, 8, 12], [4, 8, 12, float("inf")], count=[2, 5, 3, 9])
        19 values: 9 right-censored, 2 left-censored, 8 interval-censored
        """
        arrays.require_same_order({"lower": lower, "upper": upper, "count": count, "truncation": truncation})
        low, high = arrays.as_floats(lower, "lower"), arrays.as_floats(upper, "upper")
        arrays.require_rows(lower=low, upper=high)
        missing = np.isnan(low) & np.isnan(high)
        for ends, label, open_end in ((low, "lower", "-inf"), (high, "upper", "inf")):
            way_out = f"Write {open_end} for an open end."
            arrays.refuse_where(np.isnan(ends) & ~missing, ends, f"{label} has a missing value", way_out)
        reversed_ends = (low > high) | (low == np.inf) | (high == -np.inf)
        arrays.refuse_where(reversed_ends, low, "lower is not below upper", "Swap or correct the ends.")
        sample = cls.__new__(cls)
        sample._keep(low, high, missing, count, truncation, name)
        sample._labels = _labels_of(lower)
        return sample

    @classmethod
    def from_usgs_peaks(
        cls, table: pd.DataFrame, *, site: str | None = None, systematic_only: bool = False
    ) -> Self:
        """The annual peaks of a USGS peak-flow download, as `read_table` returns it.

        A peak below or above its stated flow is censored. Historic and qualified peaks get a notice.

        Parameters
        ----------
        table : DataFrame
        site : str, optional
            The station number, when the file holds several.
        systematic_only : bool
            Leave out historic and opportunistic peaks.

        Examples
        --------
        >>> import pandas as pd
        >>> Sample.from_usgs_peaks(pd.DataFrame({"peak_va": [30800, 32000, 70000]}))
        3 values
        """
        lower, upper, notes = usgs.read_peaks(table, site, systematic_only)
        sample = cls.from_intervals(lower, upper, name="Peak flow (ft\N{SUPERSCRIPT THREE}/s)")
        sample.notes, sample._maxima = tuple(notes), True
        for note in notes:
            warn(note)
        return sample

    @classmethod
    def from_table(
        cls,
        table: pd.DataFrame | PathLike,
        column: str | None = None,
        *,
        lower: str | None = None,
        upper: str | None = None,
        count: str | None = None,
        truncation: str | None = None,
        failed: str | None = None,
        censored: str | None = None,
        censor_below: float | None = None,
        censor_above: float | None = None,
        where: Where = None,
        missing: Any = None,
        ignore: Iterable[str] | str | None = None,
    ) -> Self:
        """Read a table as ``bayesrel weights`` does. Each keyword is that command's option.

        Values or interval ends, counts, a status and entry ages are found by their headers and cells. An
        unused column that could change the answer gets a notice, and ``columns`` has every column's role.

        Parameters
        ----------
        table : DataFrame or path
        column, lower, upper, count, truncation : str, optional
            The headers of the values, or of the ends of intervals; of the counts; and of the entry ages.
        failed, censored : str, optional
            The status column, if 1 in it is a failure or is a unit still running; or "COLUMN=WORD".
        censor_below, censor_above : float, optional
            Values below the first become left-censored at it. Those that reach the second become
            right-censored at it.
        where : mapping, or conditions such as "volts<300", optional
            The rows to keep.
        missing : numbers or words, optional
            Codes for a missing value, beside those like -999 that are recognised.
        ignore : column names, optional
            Columns to leave out, without a notice.

        Examples
        --------
        >>> import pandas as pd
        >>> table = pd.DataFrame({"Hours": [410, 760, 1500], "State": ["F", "F", "S"], "Freq": [1, 2, 97]})
        >>> sample = Sample.from_table(table)
        >>> sample
        100 values: 3 exact, 97 right-censored
        >>> sample.columns
        {'Hours': 'values', 'State': 'status', 'Freq': 'count'}
        """
        reading = Reading(table, missing=missing, where=where, ignore=ignore)
        named = dict(
            zip([role.name for role in ROLES], (column, lower, upper, count, truncation), strict=True)
        )
        limits = {"censor_below": censor_below, "censor_above": censor_above}
        sample = cls._from_reading(reading, named, None, failed=failed, censored=censored, **limits)
        sample._labels = _labels_of(table)
        return sample

    @classmethod
    def _from_reading(
        cls, reading: Reading, named: Mapping[str, str | None], subject: sample_table.Subject, **asked: Any
    ) -> Self:
        is_usgs = sample_table.is_usgs_download(reading, named, asked)
        rows = (
            sample_table.read_peaks(reading, **asked)
            if is_usgs
            else sample_table.read_rows(reading, named, subject, **asked)
        )
        roles = reading.finish().roles
        sample = cls.from_intervals(
            rows.lower, rows.upper, rows.count, truncation=rows.truncation, name=rows.name
        )
        sample.notes, sample._maxima, sample._columns = tuple(reading.notes), is_usgs, dict(roles)
        sample._known_lives = subject == "lives"
        sample._kept = None if is_usgs or sample._kept is None else reading.among_given(sample._kept)
        return sample

    @property
    def columns(self) -> dict[str, str]:
        """The role of every column of the table that `from_table` read; otherwise empty."""
        return dict(self._columns)

    def _keep(
        self,
        lower: Floats,
        upper: Floats,
        missing: Flags,
        count: ArrayLike | None,
        truncation: ArrayLike | None,
        name: str | None,
    ) -> None:
        units = np.ones(len(lower), dtype=np.int64)
        if count is not None:
            units = arrays.counts(_beside(missing, count, "count"), "count")
        kept = ~missing & (units > 0)
        if not kept.any():
            raise DataError("The sample holds no values. Give at least one row with a count above zero.")
        from_zero = not (np.minimum(lower, upper)[kept] < 0).any()
        if from_zero:
            lower = np.where((lower == 0) & (upper > 0), -np.inf, lower)
        entry = np.full(len(lower), -np.inf)
        if truncation is not None:
            entry = arrays.as_floats(truncation, "truncation")
            entry = _beside(missing, np.full(len(lower), entry) if entry.ndim == 0 else entry, "truncation")
            way_out = "Write 0 or -inf for a row that is not truncated."
            arrays.refuse_where(np.isnan(entry), entry, "truncation has a missing value", way_out)
            entry[(entry == 0) & from_zero] = -np.inf
            late = kept & np.where(lower == -np.inf, entry >= upper, entry > lower)
            way_out = "A unit cannot be seen below the value at which it came under observation."
            arrays.refuse_where(late, entry, "truncation lies above the row's value", way_out)
            lower = np.maximum(lower, entry)
        for ends in (lower, upper):
            huge = np.isfinite(ends) & (np.abs(ends) > _LARGEST)
            arrays.refuse_where(huge, ends, f"A value is beyond {_LARGEST:g}", "Use a larger unit.")
        self.lower, self.upper, self.count, self.truncation = (
            lower[kept],
            upper[kept],
            units[kept],
            entry[kept],
        )
        self.name = None if name is None else str(name)
        self.notes = ()
        self._maxima, self._kept = False, kept
        self._columns = {}
        if missing.any():
            self.notes = (
                f"{missing.sum():,} of {len(missing):,} rows had no value and were left out; the first is at "
                f"position {missing.argmax()} (counting from 0).",
            )
            warn(self.notes[0])


def _labels_of(given: object) -> pd.Index | None:
    return given.index if isinstance(given, pd.Series | pd.DataFrame) else None


def _beside(missing: Flags, column: ArrayLike, name: str) -> Floats:
    """A column of the sample's length, blanked to zero in the rows that have no value."""
    floats = arrays.as_floats(column, name)
    arrays.require_rows(values=missing, **{name: floats})
    return np.where(missing, 0.0, floats)


def as_sample(sample: Sample | ArrayLike) -> Sample:
    """A plain array serves as a complete sample."""
    return sample if isinstance(sample, Sample) else Sample(sample)
