"""Reads the column that says which units failed. The sense of 1 and 0 is never guessed."""

import itertools
import re
import unicodedata
from collections.abc import Callable

import numpy as np

from bayesrel.core.arrays import Flags
from bayesrel.core.errors import DataError, warn
from bayesrel.tables.cells import quoted


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


_TRUE = _set("true t yes y wahr ja vrai oui verdadero verdadeiro vero sí si sim waar")
_FALSE = _set("false f no n falsch nein faux non falso não onwaar nee")
_FAILED = _set(
    "failed failure failures fail fails broken broke fracture fractured ruptured uncensored notcensored bruch"
)
_CENSORED = _set(
    "censored rightcensored suspended suspension suspensions susp runout runouts ranout survived survivor "
    "running stillrunning unbroken unfailed notfailed nofailure didnotfail durchläufer"
)
_FAILED_CODES, _CENSORED_CODES = _set("f"), _set("s c r ro dnf")
# "censor" and "event" are coded both ways in published data, so they give no sense.
_STATUS_HEADERS = _set("status censor censoring cens censorship")
_STATUS_HINTS = _STATUS_HEADERS | _set("event state result outcome delta indicator flag observed code type")
_FILLERS = _set("is was has did flag indicator specimen unit status")
_LEGEND = re.compile(
    r"\b(1|0|true|false|yes|no)\s*(?:=|:|if|for)\s*([a-z][a-z -]*?)\s*(?=[,;/)\]]|$|\b[01]\b)"
)
_STATUS_REMARK = re.compile(
    r"\b(?:run[- _]?out|suspen[ds](?:ed|ion)|censored|survived|unbroken|(?:no|not)[- _]fail|durchläufer)",
    re.IGNORECASE,
)
_MOST_STATUS_VALUES = 20
_CHOICES = re.compile(r"[(\[]?\b(?:1/0|0/1|y/n|yes/no|t/f|true/false)\b[)\]]?")


def words_of(name: object) -> list[str]:
    """The words of a header in lower case, whether spaces, signs or capitals separate them."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKC", str(name)))
    return re.findall(r"[^\W_]+", spaced.casefold())


def truth_of(cell: str) -> bool | None:
    """What 1/0, true/false or yes/no says; None for anything else."""
    folded = cell.casefold()
    if number := re.fullmatch(r"\+?([01])(?:[.,]0*)?(?:e[-+]?0+)?", folded):
        return number[1] == "1"
    return True if folded in _TRUE else False if folded in _FALSE else None


def _says_censored(phrase: str, *, codes: bool = False) -> bool | None:
    joined = "".join(word for word in words_of(phrase) if word not in _FILLERS or "not" in phrase)
    if joined in _CENSORED or (codes and joined in _CENSORED_CODES):
        return True
    return False if joined in _FAILED or (codes and joined in _FAILED_CODES) else None


def _one_means_censored(header: str) -> bool | None:
    """The sense that a header gives, by a legend such as "status (1=failed)" or by its name."""
    folded = header.casefold()
    if legend := _LEGEND.findall(folded):
        name = _says_censored(re.split(r"[(\[]", folded)[0])
        senses = set()
        for value, meaning in legend:
            said, answer = _says_censored(meaning), truth_of(meaning)
            if said is None and answer is not None and name is not None:
                said = name == answer
            if said is not None:
                senses.add(said == truth_of(value))
        return senses.pop() if len(senses) == 1 else None
    return _says_censored(_CHOICES.sub("", folded if _CHOICES.search(folded) else header))


def _is_status_header(header: str) -> bool:
    """Whether a header alone marks its column as the status, whatever the column holds."""
    return _one_means_censored(header) is not None or "".join(words_of(header)) in _STATUS_HEADERS


def _flags(header: str, cells: list[str], line: Callable[[int], int], asked: bool | None) -> Flags:
    """Read one status column. ``asked`` is whether an option said that 1 means censored."""
    distinct, stated = set(cells), _one_means_censored(header)
    meaning = {cell: _says_censored(cell, codes=True) for cell in distinct}
    if {cell.casefold() for cell in distinct} == {"f"} and stated is False:
        raise DataError(
            f"Column {quoted(header)} holds only F, which may be 'failed' or 'false'. Write 1 or 0."
        )
    if None in meaning.values():
        truth = {cell: truth_of(cell) for cell in distinct}
        if None in truth.values():
            usual = max(meaning, truth, key=lambda reading: sum(reading[cell] is not None for cell in cells))
            position = next(i for i, cell in enumerate(cells) if usual[cell] is None)
            found = quoted(cells[position]) if cells[position] else "no value"
            raise DataError(
                f"Line {line(position)} has {found} in the status column {quoted(header)}. Use one of 1/0, "
                "true/false, yes/no, F/S or failed/run-out throughout, or rename the column if it is not the "
                "status."
            )
        if asked is None and stated is None:
            raise DataError(
                f"Column {quoted(header)} does not say whether 1 (true, yes) means a failure or a run-out. "
                f"Pass --failed {quoted(header)} or --censored {quoted(header)}, or rename the column to "
                "'failed' or 'runout'."
            )
        if asked is not None and stated is not None and asked != stated:
            said = ("a failure", "a run-out")
            raise DataError(
                f"The option says that 1 in column {quoted(header)} is {said[asked]}, but that header says "
                f"it is {said[stated]}. Use {'--censored' if stated else '--failed'}, or rename the column."
            )
        meaning = {cell: truth[cell] == (stated if asked is None else asked) for cell in distinct}
    return np.array([meaning[cell] for cell in cells], dtype=np.bool_)


def hints_at_status(header: str) -> bool:
    """Whether a header has any word that a status column might have."""
    words = words_of(header)
    phrases = {*words, *map("".join, itertools.pairwise(words))}
    return _is_status_header(header) or not phrases.isdisjoint(_STATUS_HINTS | _FAILED | _CENSORED)


def _looks_like_status(header: str, distinct: set[str]) -> bool:
    if _is_status_header(header):
        return True
    if _STATUS_REMARK.search("\n".join(distinct)):
        return True
    if len(distinct) > _MOST_STATUS_VALUES:
        return False
    said = {_says_censored(cell, codes=True) for cell in distinct}
    if said == {True, False} or any(_says_censored(cell) is not None for cell in distinct):
        return True
    coded = None not in said or None not in map(truth_of, distinct)
    return bool(distinct) and coded and hints_at_status(header)


def _may_mark_runouts(header: str, cells: list[str]) -> bool:
    distinct = set(cells)
    if hints_at_status(header) and len(distinct) > 1 and (len(distinct) == 2 or "" in distinct):
        return True
    if len(distinct) > _MOST_STATUS_VALUES:
        return False
    return {truth_of(cell) for cell in distinct - {""}} == {True, False} or distinct - {""} in ({"S"}, {"RO"})


def read_status(
    columns: dict[str, list[str]], line: Callable[[int], int], asked: bool | None
) -> Flags | None:
    """Censoring flags from the one column that an option named, or from those that look like a status."""
    if asked is not None:
        ((header, cells),) = columns.items()
        return _flags(header, cells, line, asked)
    distinct = {header: set(cells) - {""} for header, cells in columns.items()}
    readings: dict[str, Flags] = {}
    refusals: list[DataError] = []
    for header, cells in columns.items():
        if _looks_like_status(header, distinct[header]):
            try:
                readings[header] = _flags(header, cells, line, None)
            except DataError as error:
                if _one_means_censored(header) is not None:
                    raise
                refusals.append(error)
    if not readings:
        if refusals:
            raise refusals[0]
        if doubtful := [header for header, cells in columns.items() if _may_mark_runouts(header, cells)]:
            warn(
                f"No row counts as a run-out, since no column says so; but {quoted(*doubtful)} may be meant "
                "to. If so, name it with --failed or --censored."
            )
        return None
    (first, flags), *others = readings.items()
    for other, different in others:
        if (flags != different).any():
            raise DataError(
                f"Columns {quoted(first)} and {quoted(other)} disagree on whether the unit on line "
                f"{line(int((flags != different).argmax()))} failed. Name one with --failed or --censored."
            )
    return flags
