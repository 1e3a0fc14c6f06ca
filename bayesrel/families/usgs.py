"""Annual peak flows as the U.S. Geological Survey publishes them, and what its codes mean."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesrel.core import arrays
from bayesrel.core.arrays import Flags, Floats
from bayesrel.core.errors import DataError, unknown_name

FLOW = "peak_va"
FLOW_NAME = "Peak flow (ft\N{SUPERSCRIPT THREE}/s)"
SITE_COLUMNS = ("site_no", "monitoring_location_id")
UNSYSTEMATIC = {"7": "historic", "O": "opportunistic"}
# Codes about a peak's date or its source say nothing against its flow, and are passed over.
QUALIFIED = {
    "1": "a daily average",
    "2": "an estimate",
    "3": "affected by a dam failure",
    "5": "possibly affected by regulation or diversion",
    "6": "affected by regulation or diversion",
    "9": "from snowmelt, a hurricane, or an ice or debris dam",
    "C": "affected by changes to the catchment or channel",
}
# The Water Data service spells the same codes as words.
_WORDS = {
    "MAXDAILYMEAN": "1",
    "ESTIMATED": "2",
    "DAMFAILURE": "3",
    "LESSTHAN": "4",
    "UNKNOWNREGULATION": "5",
    "REGULATED": "6",
    "HISTORIC": "7",
    "GREATERTHAN": "8",
    "EVENT": "9",
    "URBAN": "C",
    "OPPORTUNISTIC": "O",
}
_HARMLESS_WORDS = {"DAYUNKNOWN", "MONTHUNKNOWN", "YEARUNKNOWN", "OTHERAGENCY", "REVISED", "ZEROFLOW"}
_HARMLESS_WORDS |= {"GHNOTASSCPKQ", "BACKWATER", "NOTMAXGH", "BLWMIN", "NONE", "NULL"}
_DISCHARGE = "00060"


class CodedPeaks(NamedTuple):
    """One site's rows of a download, in either layout."""

    table: pd.DataFrame
    dates: list[str]
    water_years: Floats
    flows: Floats
    codes: list[set[str]]
    highest_since: Floats
    name: str
    notes: list[str]

    def coded(self, code: str) -> Flags:
        """The rows that have a flow and this code."""
        return np.array([code in each for each in self.codes], dtype=np.bool_) & ~np.isnan(self.flows)

    def listed(self, chosen: Flags) -> str:
        dates = np.array(self.dates)[chosen]
        return f"{len(dates)} ({', '.join(dates[:3])}{', ...' * (len(dates) > 3)})"

    def limits(self) -> tuple[Floats, Floats]:
        return np.where(self.coded("4"), -np.inf, self.flows), np.where(self.coded("8"), np.inf, self.flows)

    def qualifications(self, kept: Flags) -> list[str]:
        """What the codes say of the peaks that are used."""
        notes = [
            f"Peaks {side} than their stated flow (code {code}) are censored: {self.listed(chosen)}."
            for code, side in (("4", "less"), ("8", "greater"))
            if (chosen := kept & self.coded(code)).any()
        ]
        qualified = [
            f"{number} {why} (code {code})"
            for code, why in QUALIFIED.items()
            if (number := (kept & self.coded(code)).sum())
        ]
        return notes + [f"Qualified peaks are used as they stand: {'; '.join(qualified)}."] * bool(qualified)


class Peaks(NamedTuple):
    lower: Floats
    upper: Floats
    notes: list[str]


def is_water_data(table: pd.DataFrame) -> bool:
    """Whether a table is the Water Data service's peaks. Its daily values have no water year."""
    return {"monitoring_location_id", "water_year", "value"} <= set(table.columns)


def _padded(cell: object, digits: int) -> str:
    # A reader may have taken a code for a number, and lost its leading zeros.
    return str(cell).removeprefix("USGS-").removesuffix(".0").zfill(digits)


def _one_site(table: pd.DataFrame, site: str | None) -> pd.DataFrame:
    column = next((each for each in SITE_COLUMNS if each in table), None)
    if column is None:
        if site is not None:
            raise DataError("The table has no column 'site_no', so no site can be chosen. Leave site out.")
        return table
    numbers = table[column].map(lambda cell: _padded(cell, 8))
    sites = list(numbers.unique())
    if site is None and len(sites) > 1:
        raise DataError(
            f"The file holds {len(sites)} sites ({', '.join(sites[:5])}). Choose one with --site (site=)."
        )
    if site is not None and _padded(site, 8) not in sites:
        raise unknown_name("site", site, sites)
    return table if site is None else table[numbers == _padded(site, 8)]


def _texts(table: pd.DataFrame, column: str) -> list[str]:
    if column not in table:
        return [""] * len(table)
    return [
        "" if empty else str(cell) for cell, empty in zip(table[column], table[column].isna(), strict=True)
    ]


def _years(table: pd.DataFrame, column: str) -> Floats:
    found = [re.match(r"\d{3,4}", cell) for cell in _texts(table, column)]
    return np.array([float(each[0]) if each else np.nan for each in found])


def _from_rdb(table: pd.DataFrame) -> CodedPeaks:
    dates = _texts(table, "peak_dt")
    # An unknown month is written 00, and the year is then the water year.
    late = [bool(re.match(r"\d{4}-1[012]", each)) for each in dates]
    years = _years(table, "peak_dt") + late
    codes = [set(re.findall("[1-9CO]", cell)) for cell in _texts(table, "peak_cd")]
    labels = dates if "peak_dt" in table else [str(each) for each in table.index]
    flows = arrays.as_floats(table[FLOW], FLOW)
    return CodedPeaks(table, labels, years, flows, codes, _years(table, "year_last_pk"), FLOW_NAME, [])


def _from_water_data(table: pd.DataFrame) -> CodedPeaks:
    notes = []
    parameters = np.array([_padded(each, 5) for each in _texts(table, "parameter_code")])
    if len(set(parameters)) > 1:
        if _DISCHARGE not in parameters:
            raise DataError("The table mixes parameters, and none is discharge. Keep one parameter_code.")
        others = parameters != _DISCHARGE
        notes.append(
            f"Only discharge (parameter {_DISCHARGE}) is used. Left out: {others.sum():,} rows of "
            f"{', '.join(sorted(set(parameters[others])))}."
        )
        table = table[~others]
    units = sorted(set(_texts(table, "unit_of_measure")) - {""})
    if len(units) > 1:
        raise DataError(f"The values are in different units ({', '.join(units)}). Convert them to one.")
    words = [set(re.findall("[A-Z]{3,}", cell.upper())) for cell in _texts(table, "qualifier")]
    if unknown := sorted(set().union(*words) - set(_WORDS) - _HARMLESS_WORDS):
        notes.append(f"Qualifiers that are not known here were passed over: {', '.join(unknown)}.")
    years = _years(table, "water_year")
    dates = [date[:10] or f"{year:g}" for date, year in zip(_texts(table, "time"), years, strict=True)]
    codes = [{_WORDS[word] for word in each if word in _WORDS} for each in words]
    name = FLOW_NAME if units in ([], ["ft^3/s"]) else f"Peak ({units[0]})"
    flows = arrays.as_floats(table["value"], "value")
    return CodedPeaks(table, dates, years, flows, codes, _years(table, "peak_since"), name, notes)


def coded_peaks(table: pd.DataFrame, site: str | None) -> CodedPeaks:
    """One site's peaks, from the RDB or the Water Data layout."""
    if not isinstance(table, pd.DataFrame) or not (FLOW in table or is_water_data(table)):
        raise DataError(f"A USGS peak-flow table has a column {FLOW!r}. Read the download with read_table.")
    peaks = (_from_rdb if FLOW in table else _from_water_data)(_one_site(table, site))
    if (empty := np.isnan(peaks.flows)).any():
        peaks.notes.append(f"Peaks without a flow were left out: {peaks.listed(empty)}.")
    return peaks


def read_peaks(table: pd.DataFrame, site: str | None, systematic_only: bool) -> Peaks:
    """The limits of each peak as a plain sample, without its history, and what its user must know."""
    peaks = coded_peaks(table, site)
    kept, notes = ~np.isnan(peaks.flows), peaks.notes
    way_out = "bayesrel flood (PeakRecord in Python)"
    for code, kind in UNSYSTEMATIC.items():
        if (chosen := kept & peaks.coded(code)).any() and systematic_only:
            notes.append(f"The {kind} peaks (code {code}) were left out: {peaks.listed(chosen)}.")
            kept = kept & ~chosen
        elif chosen.any():
            notes.append(
                f"The {kind} peaks (code {code}) count as ordinary years: {peaks.listed(chosen)}. They were "
                "recorded because they were large, which overstates floods; --systematic-only drops them, "
                f"and {way_out} gives them their period."
            )
    if (chosen := kept & ~np.isnan(peaks.highest_since)).any():
        notes.append(
            f"Peaks marked as the highest since an earlier year: {peaks.listed(chosen)}. That historic "
            f"information is not used here; {way_out} uses it."
        )
    lower, upper = peaks.limits()
    return Peaks(lower[kept], upper[kept], notes + peaks.qualifications(kept))
