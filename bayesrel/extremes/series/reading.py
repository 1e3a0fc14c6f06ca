"""A dated series from a file."""

from typing import Any

import pandas as pd

from bayesrel.core.errors import DataError
from bayesrel.core.files import PathLike
from bayesrel.extremes import columns, sites


def read_series(
    table: pd.DataFrame | PathLike,
    *,
    column: str | None = None,
    date: str | None = None,
    site: str | None = None,
    day_first: bool | None = None,
    **reading: Any,
) -> pd.Series:
    """Read a dated series as ``bayesrel flood`` does, for `block_maxima` or `PeaksOverThreshold`.

    Dates may be in one column, have a time of day in another, or be split into year, month and day. Whether
    the day or the month comes first is settled by the dates themselves, or else refused.

    Parameters
    ----------
    table : DataFrame or path
    column, date : str, optional
        The columns of values and of dates, where the headers do not settle them.
    site : str, optional
        The gauge, when the file holds several.
    day_first : bool, optional
    **reading
        ``missing``, ``where`` and ``ignore`` as for `Sample.from_table`, and the options of `read_table`.

    Examples
    --------
    >>> table = pd.DataFrame({"date": ["12/01/2001", "13/01/2001"], "flow": [4.2, 5.1]})
    >>> read_series(table).index.month.tolist()
    [1, 1]
    """
    opened = columns.open_reading(table, **reading)
    sites.choose_site(opened, site)
    columns.find_columns(opened, {"value": column, "date": date})
    if opened.column(columns.DATE) is None and opened.column("month") is None:
        raise DataError("No column holds dates such as 2001-12-31. Name it with date=.")
    series = columns.series_of(opened, day_first)
    opened.finish()
    return series
