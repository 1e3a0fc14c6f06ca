"""Reads pass/fail tests: one to a row, tallied, or either of those with a count of like rows."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bayesrel.core.arrays import Floats
from bayesrel.core.errors import DataError
from bayesrel.tables import columns, roles
from bayesrel.tables.reading import Reading
from bayesrel.tables.roles import Role, advice
from bayesrel.tables.words import truth_of, word_set, words_of

PASS_WORDS = {"pass": True, "passed": True, "fail": False, "failed": False}
_NOT_TALLIES = (
    *("rate", "ratio", "prob", "probability", "fraction", "share", "percent", "pct", "ppm"),
    *("times", "time", "cycles", "load", "mode", "date"),
)
_PLURALS = word_set("failures fails passes successes survivors events number no n k count")


def _is_no_percentage(cells: pd.Series) -> bool:
    return "%" not in str(cells.name)


def _tally(name: str, meaning: str, headers: str) -> Role:
    return Role(
        name, meaning, tuple(headers.split()), "count", unless=_NOT_TALLIES, accepts=_is_no_percentage
    )


PASSES = _tally("passes", "how many tests passed", "passes passed pass successes success survivors survived")
FAILURES = _tally("failures", "how many tests failed", "failures failed fails failure")
TRIALS = _tally("trials", "how many tests were run", "trials tested tests demands total n")
COUNT = replace(roles.COUNT, help="how many times each row occurred")
RESULT = Role(
    "result",
    "each test's pass or fail",
    ("result", "outcome", "status"),
    "text",
    accepts=lambda cells: set(cells.dropna().astype(str).str.casefold()) <= set(PASS_WORDS),
)


def _single_tests(reading: Reading, role: Role, header: str) -> Floats:
    """1 where a test is of the role's kind."""
    cells = [cell.casefold() for cell in columns.text(reading.table, header)]
    if set(cells) <= set(PASS_WORDS):
        return np.array(
            [PASS_WORDS[cell] == (role.name != FAILURES.name) for cell in cells], dtype=np.float64
        )
    try:
        return columns.binary(reading.table, header).astype(np.float64)
    except DataError as error:
        count = reading.column(COUNT)
        way_out = (
            "name it with --trials" if count is None else f"pass {advice('--trials', count)} if that does"
        )
        raise DataError(f"No column gives the trials: {way_out}. As single tests: {error}") from None


def require_clear_count(reading: Reading, header: str, outcomes: Floats) -> None:
    """Beside "failures" of 0 and 1, a count may be of like tests, or of the tests that those failed among."""
    count = str(reading.column(COUNT))
    if not _PLURALS.isdisjoint(words_of(header)) and (outcomes * reading.values(COUNT) > 1).any():
        raise DataError(
            f"Column {count!r} may give the tests among which {header!r} were counted, or the number of "
            f"tests that each ended so. For the first pass {advice('--trials', count)}; for the second, "
            f"{advice('--count', count)}."
        )


def repeats_of(reading: Reading, trials: Floats, *, count_was_named: bool) -> Floats | float:
    """How many times each tally occurred. A count that only restates the trials is not applied again."""
    count, header = reading.values(COUNT), reading.column(COUNT)
    if count is None:
        return 1.0
    if not count_was_named and (count == trials).all():
        reading.release(str(header))
        reading.take(str(header), "trials")
        return 1.0
    if not count_was_named and (count != 1).any():
        reading.notice(
            f"Each row's tests were multiplied by column {header!r}. If it does not count like rows, pass "
            f"{advice('--ignore', header)}."
        )
    return np.asarray(count)


def read_tallies(reading: Reading, *, count_was_named: bool) -> dict[str, Floats]:
    """Two or three of "passes", "failures" and "trials", from the columns that have those roles."""
    if reading.column(PASSES) is None and reading.column(FAILURES) is None:
        reading.find([RESULT])
    found = {role: header for role in (PASSES, FAILURES, RESULT) if (header := reading.column(role))}
    if not found:
        raise DataError(
            "No header says which column holds the passes or the failures. Name one of "
            f"{', '.join(map(repr, reading.free[:12]))} with --passes or --failures."
        )
    reading.settle()
    if RESULT in found and reading.column(TRIALS) is not None and reading.column(COUNT) is None:
        reading.release(tests := str(reading.column(TRIALS)))  # Tests that all ended the same way.
        reading.take(tests, COUNT)
    if len(found) > 1 or reading.column(TRIALS) is not None:
        tallies = {
            role.name: reading.values(role) for role in (PASSES, FAILURES, TRIALS) if reading.column(role)
        }
        trials = tallies["trials"] if "trials" in tallies else tallies["passes"] + tallies["failures"]
        repeats = repeats_of(reading, trials, count_was_named=count_was_named)
        reading.offers.pop("count", None)
        return {name: tally * repeats for name, tally in tallies.items()}
    ((role, header),) = found.items()
    outcomes, count = _single_tests(reading, role, header), reading.values(COUNT)
    if count is None:
        reading.notice(
            "No column gives the number of trials, so each row is taken as one test. Otherwise use --trials."
        )
        count = np.ones(len(outcomes))
    elif not count_was_named and all(
        truth_of(cell) is not None for cell in columns.text(reading.table, header)
    ):
        require_clear_count(reading, header, outcomes)
    return {"failures" if role.name == FAILURES.name else "passes": outcomes * count, "trials": count}
