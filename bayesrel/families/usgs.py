"""Annual peak flows as the U.S. Geological Survey publishes them."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesrel.core import arrays
from bayesrel.core.arrays import Flags, Floats
from bayesrel.core.errors import DataError, unknown_name

FLOW = "peak_va"
_UNSYSTEMATIC = {"7": "historic", "O": "opportunistic"}
# Codes about a peak's date or its source say nothing against its flow, and are passed over.
_QUALIFIED = {
    "1": "a daily average",
    "2": "an estimate",
    "3": "affected by a dam failure",
    "5": "possibly affected by regulation or diversion",
    "6": "affected by regulation or diversion",
    "9": "from snowmelt, a hurricane, or an ice or debris dam",
    "C": "affected by changes to the catchment or channel",
}


class Peaks(NamedTuple):
    lower: Floats
    upper: Floats
    notes: list[str]


def _one_site(table: pd.DataFrame, site: str | None) -> pd.DataFrame:
    if "site_no" not in table:
        if site is not None:
            raise DataError("The table has no column 'site_no', so no site can be chosen. Leave site out.")
        return table
    # A reader may have taken the site's number for a number, and lost its leading zero.
    numbers = table["site_no"].map(lambda cell: str(cell).removesuffix(".0").zfill(8))
    sites = list(numbers.unique())
    if site is None and len(sites) > 1:
        raise DataError(
            f"The file holds {len(sites)} sites ({', '.join(sites[:5])}). Choose one with --site."
        )
    if site is not None and str(site).zfill(8) not in sites:
        raise unknown_name("site", site, sites)
    return table if site is None else table[numbers == str(site).zfill(8)]


def read_peaks(table: pd.DataFrame, site: str | None, systematic_only: bool) -> Peaks:
    """The limits of each peak, and what its user must know."""
    if not isinstance(table, pd.DataFrame) or FLOW not in table:
        raise DataError(f"A USGS peak-flow table has a column {FLOW!r}. Read the download with read_table.")
    table = _one_site(table, site)
    flows = arrays.as_floats(table[FLOW], FLOW)
    cells = table["peak_cd"].tolist() if "peak_cd" in table else [""] * len(table)
    codes = [set() if pd.isna(cell) else set(re.findall("[1-9CO]", str(cell))) for cell in cells]
    dates = np.array([str(each) for each in table.get("peak_dt", table.index)])
    kept, notes = ~np.isnan(flows), []

    def coded(code: str) -> Flags:
        return kept & np.array([code in each for each in codes], dtype=np.bool_)

    def listed(chosen: Flags) -> str:
        return f"{chosen.sum()} ({', '.join(dates[chosen][:3])}{', ...' * int(chosen.sum() > 3)})"

    if not kept.all():
        notes.append(f"Peaks without a flow were left out: {listed(~kept)}.")
    for code, kind in _UNSYSTEMATIC.items():
        if (chosen := coded(code)).any() and systematic_only:
            notes.append(f"The {kind} peaks (code {code}) were left out: {listed(chosen)}.")
            kept = kept & ~chosen
        elif chosen.any():
            notes.append(
                f"The {kind} peaks (code {code}) count as ordinary years: {listed(chosen)}. They were "
                "recorded because they were large, which overstates floods; --systematic-only drops them."
            )
    if "year_last_pk" in table and (chosen := kept & table["year_last_pk"].notna().to_numpy()).any():
        notes.append(
            f"Peaks marked as the highest since an earlier year: {listed(chosen)}. That historic information "
            "is not used; add the years between as left-censored rows to use it."
        )
    for code, side in (("4", "less"), ("8", "greater")):
        if (chosen := coded(code)).any():
            notes.append(f"Peaks {side} than their stated flow (code {code}) are censored: {listed(chosen)}.")
    qualified = [
        f"{coded(code).sum()} {why} (code {code})" for code, why in _QUALIFIED.items() if coded(code).any()
    ]
    if qualified:
        notes.append(f"Qualified peaks are used as they stand: {'; '.join(qualified)}.")
    return Peaks(np.where(coded("4"), -np.inf, flows)[kept], np.where(coded("8"), np.inf, flows)[kept], notes)
