"""The rows of a `Sample`, from a table of lives or maxima or from a USGS peak-flow download."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal, TypeAlias

import numpy as np

from bayesrel.core.errors import DataError
from bayesrel.families import usgs
from bayesrel.tables import lives
from bayesrel.tables.life_columns import LIFE_WORDS, VALUES
from bayesrel.tables.reading import Reading
from bayesrel.tables.words import words_of

Subject: TypeAlias = Literal["lives", "maxima"] | None
"""What the values are, if the question shows it."""

_USGS_ROLES = {"site_no": "site", "peak_cd": "qualifier", "peak_dt": "date"}
_USGS_OTHERS = ("agency_cd", "peak_tm", "gage_ht", "year_last_pk", "ag_")


def is_usgs_download(reading: Reading, named: Mapping[str, str | None], asked: Mapping[str, Any]) -> bool:
    """Whether the table has the USGS column of peaks, and no option asks for another reading."""
    given = {role: name for role, name in named.items() if name is not None}
    has_status = asked.get("failed") or asked.get("censored")
    return usgs.FLOW in reading.free and given in ({}, {VALUES.name: usgs.FLOW}) and not has_status


def read_peaks(reading: Reading, **asked: Any) -> lives.Lives:
    """The peaks of a USGS download. ``asked`` may hold site, systematic_only and the censoring limits."""
    flows = reading.cells(reading.take(usgs.FLOW, replace(VALUES, blank="keep")))
    table = reading.table.drop(columns=reading.ignored).assign(**{usgs.FLOW: flows})
    lower, upper, notes = usgs.read_peaks(table, asked.get("site"), bool(asked.get("systematic_only")))
    for note in notes:
        reading.notice(note)
    if asked.get("site") is None:
        lives.notice_frequent_rows(reading)
    for header in reading.free:
        if header in _USGS_ROLES:
            reading.take(header, _USGS_ROLES[header])
        elif header.startswith(_USGS_OTHERS):
            reading.ignored.append(header)
    reading.offers |= {"count": "--count"}
    ends = lives.censored_beyond(lower, upper, asked.get("censor_below"), asked.get("censor_above"))
    return lives.Lives(*ends, None, None, "Peak flow (ft\N{SUPERSCRIPT THREE}/s)")


def read_rows(
    reading: Reading, named: Mapping[str, str | None], subject: Subject, **asked: Any
) -> lives.Lives:
    """Any other table, with the notices that suit the subject."""
    if asked.get("site") is not None or asked.get("systematic_only"):
        raise DataError(
            "--site and --systematic-only apply to the peak flows of a USGS file. Leave them out; --where "
            "chooses rows of any table."
        )
    rows = lives.read_lives(reading, named, lives=subject == "lives", **asked)
    is_timed = not LIFE_WORDS.isdisjoint(words_of(rows.name))
    is_running = bool((rows.upper == np.inf).any())
    if "status" in reading.offers and not is_running and subject != "maxima":
        exact = rows.lower == rows.upper
        if exact[np.argmax(rows.upper)]:
            count = exact * (1.0 if rows.count is None else rows.count)
            lives.notice_unmarked_runouts(reading, rows.upper, count)
    if subject == "maxima" or (subject is None and not is_running and not is_timed):
        lives.notice_frequent_rows(reading)
    return rows
