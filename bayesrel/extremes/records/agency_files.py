"""The peak files that are not tables: USGS WATSTORE cards, and the UK's .AM files."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from bayesrel.core.errors import DataError
from bayesrel.core.prose import counted
from bayesrel.extremes.series.dates import MONTHS, read_dates
from bayesrel.tables import decoding, limits
from bayesrel.tables.cells import quoted

_START = 20_000
_PEAK_CARD = re.compile(r"^3(?= *\d{7})[ \d]{15}[12]\d{3}[ \d]{4}", re.MULTILINE)
_AM_VALUES = re.compile(r"^\s*\[AM Values\]", re.MULTILINE | re.IGNORECASE)
_CARD_FIELDS = {"site_no": (1, 16), "peak_dt": (16, 24), "peak_va": (24, 31), "peak_cd": (31, 43)}
_CARD_FIELDS |= {"year_last_pk": (55, 59)}
_UNUSED_CARDS = {"I": "PeakFQ's options, such as a historic period or a skew", "4": "lesser peaks"}
# The National River Flow Archive's day, and so its year, begins at nine in the morning.
_WATER_DAY = pd.Timedelta(hours=9)


def _is_watstore(text: str) -> bool:
    return _PEAK_CARD.search(text) is not None and text.lstrip()[0] in "ZHNYI23*"


def is_am(text: str) -> bool:
    return _AM_VALUES.search(text[:_START]) is not None


def text_of(path: Path, encoding: str | None) -> str | None:
    """The file's text if it is of one of these kinds. Any other is left to the table reader."""
    try:
        with path.open("rb") as file:
            start = decoding.to_utf8(file.read(_START), encoding)[0].decode()
    except (OSError, DataError):
        return None
    if not (is_am(start) or _is_watstore(start)):
        return None
    limits.require_within(path.stat().st_size, limits.FILE_BYTES, "bytes")
    return decoding.to_utf8(path.read_bytes(), encoding)[0].decode()


def _flow(cell: str, line: int) -> float:
    if not cell:
        return np.nan
    if not re.fullmatch(r"-?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", cell):
        raise DataError(f"Line {line} has {quoted(cell)} for its flow, which is not a number. Correct it.")
    return float(cell)


def read_watstore(text: str) -> tuple[pd.DataFrame, list[str]]:
    """The peak cards, under the RDB layout's headers and indexed by line, and notices."""
    rows, unused = {}, dict.fromkeys(_UNUSED_CARDS, 0)
    for line, card in enumerate(text.split("\n"), start=1):
        if not card.strip() or card[0] in "ZHNY2*":
            continue
        if card[0] in unused:
            unused[card[0]] += 1
            continue
        fields = {name: card[start:end].strip() for name, (start, end) in _CARD_FIELDS.items()}
        date = card[16:24].ljust(8).replace(" ", "0")
        if not _PEAK_CARD.match(card.ljust(24)) or "\t" in card or int(date[4:6]) > 12 or int(date[6:]) > 31:
            raise DataError(
                f"Line {line} is no WATSTORE card: {quoted(card)}. A peak's card starts with 3, and has its "
                "date in columns 17 to 24 and its flow in 25 to 31."
            )
        fields["peak_dt"] = f"{date[:4]}-{date[4:6]}-{date[6:]}"
        rows[line] = {**fields, "peak_va": _flow(fields["peak_va"], line)}
    notes = [
        f"Not used: {counted(number, 'card')} of type {kind}, with {_UNUSED_CARDS[kind]}."
        for kind, number in unused.items()
        if number
    ]
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("line"), notes


def _sections(text: str) -> dict[str, dict[int, list[str]]]:
    """Each section's lines, split at commas."""
    sections: dict[str, dict[int, list[str]]] = {}
    current = None
    for line, content in enumerate(map(str.strip, text.split("\n")), start=1):
        if content.upper() == "[END]":
            current = None
        elif content.startswith("["):
            if (current := content.upper()) in sections:
                raise DataError(f"Line {line} starts a second {content}. Give one station in each file.")
            sections[current] = {}
        elif content and current is None:
            raise DataError(f"Line {line} lies outside every section: {quoted(content)}. Move or remove it.")
        elif content and current is not None:
            sections[current][line] = [cell.strip() for cell in content.split(",")]
    if current == "[AM VALUES]":
        raise DataError("The [AM Values] have no [END], so the file may be cut short. Fetch it again.")
    return sections


def _first_month(details: dict[int, list[str]]) -> int:
    for line, (key, *rest) in details.items():
        if key.lower() == "year type" and rest:
            if rest[0].lower().startswith("calendar"):
                return 1
            if (month := MONTHS.get(rest[-1].lower())) is None:
                raise DataError(f"Line {line} names no month in which the water year starts, such as Oct.")
            return month
    return 10


def _rejected(section: dict[int, list[str]], years: pd.Series) -> pd.Series:
    rejected = years != years
    for line, cells in section.items():
        cells = [cell for cell in cells if cell]
        if not all(re.fullmatch(r"\d{4}", cell) for cell in cells) or (len(cells) > 1 and len(cells) % 2):
            raise DataError(f"Line {line} must give the first and last rejected year, such as 1971,1972.")
        for first, last in zip(cells[::2], cells[1::2] or cells, strict=True):
            rejected |= years.between(*sorted((int(first), int(last))))
    return rejected


def _water_years(dates: pd.DatetimeIndex, first_month: int) -> list[int]:
    """Numbered by the year in which they begin, as the archive does."""
    shifted = dates.where(dates == dates.normalize(), dates - _WATER_DAY)
    years = list(shifted.year - (shifted.month < first_month))
    for row, date in enumerate(dates):
        # With no time of day, a flood before nine on the first morning shows as a second one in its year.
        on_the_edge = date == pd.Timestamp(date.year, first_month, 1)
        if on_the_edge and years.count(years[row]) > 1 and years[row] - 1 not in years:
            years[row] -= 1
    return years


def read_am(text: str) -> tuple[pd.DataFrame, list[str]]:
    """The years and flows, indexed by line, and notices. A rejected year has no flow."""
    sections = _sections(text)
    values = sections["[AM VALUES]"]
    if not values:
        raise DataError("The file has no peaks under [AM Values].")
    lines = list(values)
    dates = read_dates([cells[0] for cells in values.values()], lambda row: f"line {lines[row]}", True)
    flows = pd.Series([_flow([*cells, ""][1], line) for line, cells in values.items()], lines)
    first_month = _first_month(sections.get("[AM DETAILS]", {}))
    years = pd.Series(_water_years(dates.tz_localize(None), first_month), lines)
    rejected = _rejected(sections.get("[AM REJECTED]", {}), years)
    absent = ~(flows >= 0) & ~rejected
    notes = [
        f"Water years {why} were left out: {', '.join(map(str, years[chosen]))} (numbered, as in the file, "
        "by the year in which they begin)."
        for chosen, why in ((rejected, "that the archive marks as rejected"), (absent, "without a flow"))
        if chosen.any()
    ]
    table = pd.DataFrame(
        {"year": years, "Peak flow (m\N{SUPERSCRIPT THREE}/s)": flows.mask(rejected | absent)}
    )
    return table.rename_axis("line"), notes
