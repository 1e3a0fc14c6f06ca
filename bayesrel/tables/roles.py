"""What a column can be to a command, and how its header is recognised."""

import re
import shlex
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from bayesrel.tables.words import words_of


@dataclass(frozen=True)
class Role:
    """A use for one column.

    Attributes
    ----------
    name : str
        What the account of the columns calls it.
    help : str
        What the column holds, such as "the number of units in each row".
    headers : sequence of str
        Phrases that mark a header, as the whole of it or as words in it. Earlier ones go first.
    kind : {"number", "positive", "count", "text"}
        What the cells must be. Only "number" lets an infinity through.
    required : bool
    blank : {"refuse", "skip", "keep"}
        What becomes of a row whose cell is empty. "skip" leaves it out with a notice, and "keep" gives NaN
        or "". A code for a missing value is skipped too, unless blanks are kept.
    option : str
        The flag that names the column; by default ``--name``.
    whole_headers : sequence of str
        Phrases, such as "n", that count only as the whole header.
    unless : sequence of str
        Words that rule a header out.
    accepts : callable, optional
        Whether a column, found by its header alone, has cells that suit.
    """

    name: str
    help: str
    headers: Sequence[str] = ()
    kind: Literal["number", "positive", "count", "text"] = "number"
    required: bool = False
    blank: Literal["refuse", "skip", "keep"] = "refuse"
    option: str = ""
    whole_headers: Sequence[str] = ()
    unless: Sequence[str] = ()
    accepts: Callable[[pd.Series], bool] | None = None

    @property
    def flag(self) -> str:
        """The option that names the column."""
        return self.option or f"--{self.name.replace(' ', '-')}"

    def matches(self, table: pd.DataFrame, headers: Sequence[str], *, whole: bool) -> list[str]:
        """The headers that the earliest fitting phrase marks, as all of their words or as some."""
        spelt = {header: words_of(header) for header in headers}
        spelt = {header: words for header, words in spelt.items() if set(words).isdisjoint(self.unless)}
        for phrase in (*self.headers, *(self.whole_headers if whole else ())):
            wanted = " ".join(words_of(phrase))
            found = [
                header
                for header, words in spelt.items()
                if (
                    "".join(words) == wanted.replace(" ", "")
                    if whole
                    else f" {wanted} " in f" {' '.join(words)} "
                )
                and (self.accepts is None or self.accepts(table[header]))
            ]
            if found:
                return found
        return []


def advice(flag: str, value: object) -> str:
    """An option as it can be pasted into a shell."""
    text = str(value)
    looks_like_flag = text.startswith("-") and not re.fullmatch(r"-\d*\.?\d+", text)
    return f"{flag}{'=' if looks_like_flag else ' '}{shlex.quote(text)}"


def is_whole(cells: pd.Series) -> bool:
    """Whether the filled cells are all whole numbers, zero or more."""
    if cells.dtype.kind not in "iuf":
        return False
    values = cells.dropna().to_numpy(dtype=np.float64)
    return bool(values.size and (np.isfinite(values) & (values >= 0) & (values == np.round(values))).all())


def numbers_the_rows(cells: pd.Series) -> bool:
    """Whether a column runs 1, 2, 3, ... down the file, perhaps with rows filtered out."""
    if not is_whole(cells) or len(cells) < 4 or cells.isna().any():
        return False
    values = cells.to_numpy(dtype=np.float64)
    return bool((np.diff(values) == 1).all() or (np.diff(values) == np.diff(cells.index)).all())


def _may_count(cells: pd.Series) -> bool:
    """A faulty cell under a plain header is reported; under one with other meanings it rules counts out."""
    words = set(words_of(cells.name))
    if words & {"count", "counts", "qty", "state"}:
        return True
    if cells.dtype.kind not in "iuf":
        return bool(cells.dropna().head(1000).astype(str).str.fullmatch(r"\d+").mean() >= 0.5)
    if words & {"quantity", "freq", "frequency", "frequencies"}:
        return is_whole(cells[cells > -99])
    # Under "n" or "number", values that never repeat are as likely labels.
    is_labels = cells.is_unique and len(cells) > 5 and cells.is_monotonic_increasing
    is_serials = words == {"number"} and cells.is_unique and (len(cells) > 5 or not (cells == 1).any())
    return is_whole(cells) and not (numbers_the_rows(cells) or is_labels or is_serials)


_COUNTED = (
    "units",
    "items",
    "parts",
    "pieces",
    "specimens",
    "samples",
    "cases",
    "devices",
    "obs",
    "observations",
)
COUNT = Role(
    "count",
    "the number of units in each row",
    (
        "count",
        "counts",
        "quantity",
        "qty",
        "number in state",
        "number in group",
        "case weight",
        "case weights",
    ),
    "count",
    whole_headers=(
        *(
            "freq",
            "frequency",
            "frequencies",
            "freqs",
            "multiplicity",
            "anzahl",
            "häufigkeit",
            "stückzahl",
            "aantal",
        ),
        *("cantidad", "frecuencia", "quantité", "effectif", "fréquence", "quantidade", "antal"),
        *(
            f"{number} {what}"
            for what in _COUNTED
            for number in ("number of", "no of", "num", "n", "nr", "of")
        ),
        *(
            "in state",
            "no in state",
            "cnt",
            "n",
            "number",
            "units",
            "pieces",
            "pcs",
            "specimens",
            "replicates",
        ),
    ),
    unless=(
        *(
            "cycle",
            "cycles",
            "zyklen",
            "lastspiele",
            "hz",
            "khz",
            "mhz",
            "rpm",
            "relative",
            "cumulative",
            "cum",
        ),
        *("load", "loading", "test", "inspection", "hour", "hours", "day", "days", "start", "starts"),
    ),
    accepts=_may_count,
)
