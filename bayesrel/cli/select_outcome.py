"""The outcome in a table given to ``bayesrel select``: one test to a row, counted or tallied."""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesrel.core.arrays import Floats
from bayesrel.core.errors import DataError, unknown_name
from bayesrel.tables import columns, tallies
from bayesrel.tables.account import listed
from bayesrel.tables.reading import Reading
from bayesrel.tables.roles import Role, advice, is_whole
from bayesrel.tables.words import truth_of, words_of

OUTCOME = Role("outcome", "the outcomes", kind="text")
# Only a whole header marks the count here, since "pin count" is a predictor.
COUNT = replace(
    tallies.COUNT, headers=(), whole_headers=(*tallies.COUNT.headers, *tallies.COUNT.whole_headers)
)
_PLAIN_COUNTS = ("count", "counts", "qty", "number in state")
_OUTCOME_HEADERS = ("outcome", "y", "response", "result", "failed", "passed", "failure", "success")
_TALLY_HEADERS = ("outcome", "y", "failures", "passes", "successes", "failed", "passed", "events")
_NUMBER_WORDS = ("n", "no", "nr", "num", "number", "of", "tests", "units", "count")


class Outcomes(NamedTuple):
    """How many of each row's trials had the modelled outcome. No trials means one to a row."""

    y: Floats
    trials: Floats | None
    name: str
    meaning: str


def _truth(cell: str) -> bool | None:
    return tallies.PASS_WORDS.get(cell.casefold(), truth_of(cell))


def flags(reading: Reading, header: str, way_out: str) -> Floats:
    """A column of outcomes as 1 and 0, with NaN for an empty cell that its role allows."""
    cells = reading.cells(header)
    bad = np.array([bool(cell) and _truth(cell) is None for cell in cells])
    if bad.any():
        first = int(bad.argmax())
        raise DataError(f"Line {reading.line(first)} has {cells[first]!r} in column {header!r}. {way_out}")
    return np.array([_truth(cell) if cell else np.nan for cell in cells], dtype=np.float64)


def _headed(headers: Sequence[str], names: Sequence[str], beside: Sequence[str] = ()) -> list[str]:
    return [each for each in headers if " ".join(w for w in words_of(each) if w not in beside) in names]


def _is_two_valued(table: pd.DataFrame, header: str) -> bool:
    cells = columns.text(table, header, allow_missing=True)
    return all(_truth(cell) is not None for cell in set(cells) if cell)


def _is_tally(table: pd.DataFrame, header: str) -> bool:
    return is_whole(table[header]) and table[header].max() > 1


def _guess_outcome(reading: Reading, open_: Sequence[str], counted: bool) -> str:
    named = _headed(open_, _TALLY_HEADERS if counted else _OUTCOME_HEADERS) or _headed(open_, _TALLY_HEADERS)
    if len(named) == 1:
        return named[0]
    if not named and not counted:
        table = reading.table[open_]
        named = [each for each in table.columns[table.nunique() <= 2] if _is_two_valued(table, each)]
        if len(named) == 1:
            reading.notice(
                f"Column {named[0]!r}, the only one with two outcomes, is the outcome; see --outcome."
            )
            return named[0]
    could = f" It could be {listed(named)}." if named else ""
    raise DataError(f"Name the column of outcomes with --outcome.{could}")


def _failures_beside_passes(reading: Reading, open_: Sequence[str], options: argparse.Namespace) -> list[str]:
    """The two columns, the modelled one first; or none."""
    pair = []
    for role, name in ((tallies.FAILURES, options.failures), (tallies.PASSES, options.passes)):
        found = (
            _headed(open_, role.headers, _NUMBER_WORDS)
            if name is None
            else [columns.find_column(reading.table, name)]
        )
        pair += found if len(found) == 1 else []
    if options.failures or options.passes:
        if len(pair) < 2 or options.outcome or options.event:
            raise DataError("--failures and --passes go together, in the place of --outcome and --event.")
        return pair
    table = reading.table
    outcome = None if options.outcome is None else columns.find_column(table, options.outcome)
    if len(pair) < 2 or outcome not in (None, *pair) or options.event is not None:
        return []
    if any(table[each].dtype.kind not in "iuf" for each in pair):
        return []
    # Two columns of 0 and 1 may be two different outcomes.
    are_tallies = any(_is_tally(table, each) or words_of(each)[-1].endswith("es") for each in pair)
    if not are_tallies and not (table[pair].sum(axis=1) == 1).all():
        return []
    return pair[::-1] if outcome == pair[1] else pair


def find_count(reading: Reading, options: argparse.Namespace, predictors: Sequence[str]) -> None:
    """Give out the count, unless that column was named as a predictor."""
    reading.find([COUNT], {COUNT.name: options.count})
    header = reading.column(COUNT)
    if header is None or options.count is not None:
        return
    if header in predictors:
        reading.release(header)
    elif not _headed([header], _PLAIN_COUNTS):
        reading.notice(
            f"Column {header!r} was read as a number of tests. If it is a predictor, pass --count none."
        )


def _single_tests(reading: Reading, header: str, event: str | None) -> tuple[Floats, str]:
    cells = reading.cells(header)
    if event is None:
        way_out = (
            "Use 1/0, true/false, yes/no or pass/fail. For other labels name one with --event, and for "
            "counts give --trials."
        )
        y = flags(reading, header, way_out)
        return y, cells[int(np.argmax(y))]
    labels = sorted({cell.casefold() for cell in cells})
    if len(labels) > 2:
        raise DataError(f"Column {header!r} must have two outcomes, and has {listed(labels)}. Recode it.")
    if event.casefold() not in labels:
        raise unknown_name(f"outcome in column {header!r},", event, labels)
    return np.array([cell.casefold() == event.casefold() for cell in cells], dtype=np.float64), event


def find_outcome(reading: Reading, options: argparse.Namespace, predictors: Sequence[str]) -> None:
    """Give out the outcome and whichever of the trials, the other outcome and the count there are."""
    for name in [options.trials] if options.trials else _headed(reading.free, ["trials"])[:1]:
        reading.take(name, tallies.TRIALS)
    if options.count is not None:
        find_count(reading, options, predictors)
    counted = reading.column(tallies.TRIALS) is not None
    pair = _failures_beside_passes(
        reading, [each for each in reading.free if each not in predictors], options
    )
    named = pair[0] if pair else options.outcome or _guess_outcome(reading, reading.free, counted)
    header = columns.find_column(reading.table, named)
    if counted and (options.event is not None or header == reading.column(tallies.TRIALS)):
        raise DataError("With a column of trials, --outcome names a column of counts, and --event none.")
    if not (pair or counted) and options.event is None and _is_tally(reading.table, header):
        others = [each for each in reading.free if each not in (header, *predictors)]
        if len(totals := _headed(others, (*tallies.TRIALS.headers, "count", "sample size"))) == 1:
            counted = bool(reading.take(totals[0], tallies.TRIALS))
    reading.take(header, replace(OUTCOME, kind="count") if pair or counted else OUTCOME)
    if pair:
        reading.take(pair[1], Role("other outcome", "the tests that ended otherwise", kind="count"))
    if options.count is None:
        find_count(reading, options, predictors)


def read_outcomes(reading: Reading, options: argparse.Namespace) -> Outcomes:
    """Read the columns of `find_outcome`."""
    header, other = str(reading.column(OUTCOME)), reading.column("other outcome")
    trials, named = reading.values(tallies.TRIALS), options.count is not None
    if trials is None and other is None:
        y, event = _single_tests(reading, header, options.event)
        meaning = f"Modelled: the probability that {header!r} is {event}."
        if (count := reading.values(COUNT)) is not None and not named:
            tallies.require_clear_count(reading, header, y)
        return Outcomes(y if count is None else y * count, count, header, meaning)
    y, out_of = reading.cells(header), repr(reading.column(tallies.TRIALS))
    if other is not None:
        both = y + reading.cells(other)
        if trials is None:
            trials, out_of = both, f"{header!r} plus {other!r}"
        reading.refuse(
            both != trials,
            f"{header!r} and {other!r} do not add up to {out_of}. Correct it, or pass "
            f"{advice('--ignore', other)}.",
        )
    reading.refuse(y > trials, f"{header!r} is more than {out_of}. Are they swapped?")
    repeats = tallies.repeats_of(reading, trials, count_was_named=named)
    meaning = f"Modelled: the probability that a trial is counted in {header!r}, out of {out_of}."
    return Outcomes(y * repeats, trials * repeats, header, meaning)
