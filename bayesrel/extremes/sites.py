"""Which gauge a table's rows belong to."""

from collections.abc import Iterable

import numpy as np

from bayesrel.core.arrays import Flags
from bayesrel.core.errors import DataError, unknown_name
from bayesrel.tables import columns, filters
from bayesrel.tables.account import listed
from bayesrel.tables.reading import Reading
from bayesrel.tables.roles import advice
from bayesrel.tables.words import word_set, words_of

_SITES = word_set("site station gauge gage location stn staid river catchment basin pegel messstelle")
_NAMING = word_set("id no nr number name code cd monitoring usgs")


def _site_headers(headers: Iterable[str]) -> list[str]:
    return [each for each in headers if (words := set(words_of(each))) & _SITES and words <= _SITES | _NAMING]


def site_of(reading: Reading) -> str | None:
    """The gauge that the table names."""
    headers = _site_headers(reading.table)
    return columns.text(reading.table, headers[0], allow_missing=True)[0] if headers else None


def rows_of_site(reading: Reading, site: str) -> tuple[str, Flags] | None:
    """The column that names the gauges and this one's rows, or None if there is no such column."""
    names = (site, site.removeprefix("USGS-"), f"USGS-{site}")
    found = [
        (header, np.any([filters.equal_to(reading.table, header, name) for name in names], axis=0))
        for header in _site_headers(reading.free)
    ]
    return max(found, key=lambda pair: pair[1].any(), default=None)


def choose_site(reading: Reading, site: str | None, required: bool = True) -> None:
    """Keep one gauge's rows. Two gauges are never pooled. Unless ``required``, no column need name them."""
    headers = _site_headers(reading.free)
    if site is not None and (found := rows_of_site(reading, str(site))) is not None:
        header, rows = found
        if not rows.any():
            raise unknown_name(
                "site", site, dict.fromkeys(columns.text(reading.table, header, allow_missing=True))
            )
        reading.keep(rows, header)
    elif site is not None and required:
        raise DataError("No column names the site. Leave out --site, or choose rows with --where.")
    for header in headers:
        if reading.table[header].nunique() > 1:
            sites = list(dict.fromkeys(columns.text(reading.table, header, allow_missing=True)))
            raise DataError(
                f"Column {header!r} names {len(sites):,} gauges ({listed(sites, 4)}). Choose one with "
                f"{advice('--site', sites[0])} (site=), or fit each with {advice('--by', header)} "
                f"(fit_groups). If they are one record, pass {advice('--ignore', header)}."
            )
