"""Dates, durations and intervals as plain numbers and text, for saved fits."""

import datetime
import decimal
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.core.errors import SavedFitError

_TIMES = pd.arrays.DatetimeArray | pd.arrays.TimedeltaArray


def _zone_name(zone: Any) -> str | int | None:
    """A zone's name in the IANA database, or its fixed offset in seconds."""
    if zone is None or (name := getattr(zone, "key", None) or getattr(zone, "zone", None)):
        return None if zone is None else str(name)
    if (offset := zone.utcoffset(None)) is None:
        raise SavedFitError(
            f"The time zone {zone!r} has no name to save. Convert to one, like 'Europe/Paris'."
        )
    return int(offset.total_seconds())


def _times(ticks: Any, dtype: str, zone: str | int | None) -> Any:
    times = pd.array(np.asarray(ticks, dtype=np.int64).view(dtype))
    if zone is None:
        return times
    tz = zone if isinstance(zone, str) else datetime.timezone(datetime.timedelta(seconds=zone))
    return times.tz_localize("UTC").tz_convert(tz)


def taken_apart(value: Any) -> tuple[str, list[Any]] | None:
    """The name of a value's kind in `BUILDERS`, and the builder's arguments. None for any other value."""
    if isinstance(value, _TIMES):
        zone = getattr(value, "tz", None)
        plain = np.asarray(value if zone is None else value.tz_convert(None))
        return "times", [plain.view(np.int64), str(plain.dtype), _zone_name(zone)]
    if isinstance(value, pd.DatetimeIndex | pd.TimedeltaIndex):
        return "time_index", [value.array, value.name]
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "mM":
        return "numpy_times", [np.asarray(value).view(np.int64), str(value.dtype)]
    if value is pd.NaT:
        return "no_time", []
    if isinstance(value, datetime.datetime | datetime.timedelta):
        return "one_time", [pd.Series([value]).array]
    if isinstance(value, datetime.date | datetime.time | decimal.Decimal):
        return type(value).__name__.lower(), [str(value)]
    if isinstance(value, pd.Interval):
        return "interval", [value.left, value.right, value.closed]
    if isinstance(value, pd.Period):
        return "period", [value.ordinal, value.freqstr]
    return None


BUILDERS: dict[str, Callable[..., Any]] = {
    "times": _times,
    "time_index": lambda times, name: pd.Index(times, name=name),
    "numpy_times": lambda ticks, dtype: np.asarray(ticks, dtype=np.int64).view(dtype)[()],
    "no_time": lambda: pd.NaT,
    "one_time": lambda times: times[0],
    "date": datetime.date.fromisoformat,
    "time": datetime.time.fromisoformat,
    "decimal": decimal.Decimal,
    "interval": pd.Interval,
    "period": lambda ordinal, frequency: pd.Period(ordinal=ordinal, freq=frequency),
}
