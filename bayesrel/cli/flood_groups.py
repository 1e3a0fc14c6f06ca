"""``bayesrel flood --by``: each gauge of a file by itself."""

import argparse
from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

from bayesrel.batch import fit_groups
from bayesrel.checks.verdict import check
from bayesrel.cli import flood_input
from bayesrel.cli.outcome import Outcome
from bayesrel.core.display import Block
from bayesrel.core.errors import DataError, warn
from bayesrel.core.prose import counted, stated
from bayesrel.tables import columns
from bayesrel.tables.account import NOT_USED
from bayesrel.tables.reading import Reading

_Asker = Callable[[Any, argparse.Namespace], Any]
_KEY = "gauge\n"  # No header can clash with it.


def _reading(rows: pd.DataFrame, options: argparse.Namespace) -> Reading:
    by = columns.find_column(rows, options.by)
    return Reading(rows.drop(columns=[by, _KEY]), missing=options.missing, ignore=options.ignore)


def _build(options: argparse.Namespace, seen: dict[str, str], rows: pd.DataFrame) -> flood_input.FloodModel:
    reading = _reading(rows, options)
    own = argparse.Namespace(**{**vars(options), "readings": {}})
    model, _ = flood_input.model_of(reading, own, flood_input.thresholds_of(own, rows[_KEY].iloc[0]))
    seen |= {header: role for header, role in reading.finish().roles.items() if role != NOT_USED}
    return model


def _summarize(options: argparse.Namespace, answer_of: _Asker, question_of: _Asker, fit: Any) -> pd.DataFrame:
    results = answer_of(fit, options)[1]
    table = results["return_level"].set_index("period").assign(n=results["n"])
    if "trend" in results:
        table["year"], table["trend_probability"] = results["trend"]["year"], results["trend"]["probability"]
    if "design_life_level" in results:
        table["design_life_level"] = results["design_life_level"]["predictive"]
    for x, chance in results["exceedance"][["x", "predictive"]].to_numpy() if "exceedance" in results else ():
        table[f"exceedance of {x:.12g}"] = chance
    if not options.no_check:
        checks = check(fit, options.seed, question_of(fit, options))
        table["checks"] = checks.verdict
        for doubt in checks.doubts:
            warn(f"Doubt: {doubt}")
    return table


def _shown(table: pd.DataFrame, options: argparse.Namespace) -> list[Block]:
    """A row for each gauge: every predictive level, and the interval of the main one."""
    periods = table.index.get_level_values(1)
    main = options.return_period[0] if options.return_period else 100.0
    levels = table["predictive"].unstack().rename(columns=lambda period: f"{stated(period)}-year")
    rest = table[periods == main].droplevel(1).drop(columns=["annual_probability", "predictive", "median"])
    wide = pd.concat([rest[["n"]], levels, rest.drop(columns="n")], axis=1).rename_axis(
        options.by, columns=None
    )
    title = (
        f"Predictive return levels, then the {100 * options.prob:g}% limits of the {stated(main)}-year level."
    )
    return [title, wide]


def run_groups(options: argparse.Namespace, answer_of: _Asker, question_of: _Asker) -> Outcome:
    options.verify = options.verify or None
    reason = "they need one gauge. Choose it with --site or --where, in the place of --by."
    flood_input.refuse_options(options, ("plot", "save", "report", "verify", "site"), reason)
    reading = flood_input.open_file(options)
    header = reading.take(options.by, "gauge")
    keys = reading.cells(header)
    reading.refuse(pd.Index(keys).isin([""]), f"column {header!r} names no gauge. Fill it in.")
    seen: dict[str, str] = {}
    plain = argparse.Namespace(
        **{key: each for key, each in vars(options).items() if key not in ("readings", "run")}
    )
    build, table = partial(_build, plain, seen), reading.table.assign(**{_KEY: keys})
    fits = fit_groups(
        table,
        _KEY,
        build,
        summarize=partial(_summarize, plain, answer_of, question_of),
        method=options.method,
        seed=options.seed,
        draws=options.draws,
        workers=options.workers,
    )
    if fits.table.empty:
        raise DataError(
            f"No gauge could be fitted. The first, {fits.failures.index[0]!r}: {fits.failures.iloc[0]}"
        )
    if not seen:  # The gauges were read in other processes.
        build(table[table[_KEY] == fits.table.index[0][0]])
    for name, role in seen.items():
        reading.take(name, role)
    reading.ignored += reading.free  # Each gauge has given its own notices of them.
    blocks: list[Block] = [
        f"Fitted {fits.groups['fitted'].sum():,} of {counted(len(fits.groups), 'gauge')}.",
        *_shown(fits.table, options),
        *(f"{gauge} failed: {error}" for gauge, error in fits.failures.items()),
        *(f"{gauge}: {note}" for gauge, note in fits.notes.items()),
    ]
    gauges = {
        gauge: {
            "return_level": fits.table.loc[gauge].reset_index() if fitted else None,
            "notes": fits.notes[fits.notes.index == gauge].tolist(),
            "error": fits.failures.get(gauge),
        }
        for gauge, fitted in fits.groups["fitted"].items()
    }
    return Outcome(None, blocks, {"prob": options.prob, "gauges": gauges})
