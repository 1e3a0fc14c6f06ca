"""What `bayesrel system` reads: the structure, the table of tests and the priors."""

import argparse
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.cli import table_options
from bayesrel.core.errors import DataError, unknown_name, warn
from bayesrel.priors.ageing import VagueNormal
from bayesrel.priors.beta import Beta
from bayesrel.priors.fixed_reliability import FixedReliability
from bayesrel.priors.fixed_time import FixedTime
from bayesrel.priors.negative_log_gamma import NegativeLogGamma
from bayesrel.systems.logic.notation import listed
from bayesrel.systems.logic.open_psa import read_bytes
from bayesrel.systems.logic.structure import Structure
from bayesrel.tables import columns
from bayesrel.tables.decoding import to_utf8

HEADERS = {
    "unit": ("unit", "component", "subsystem", "part", "item", "event", "name"),
    "age": ("age", "ages", "time", "hours", "days", "weeks", "months", "years", "cycles"),
    "passes": ("passes", "passed", "pass", "successes", "success"),
    "failures": ("failures", "failed", "fails", "failure"),
    "trials": ("trials", "tested", "tests", "demands", "total", "n"),
}
PRIOR_FORMS = {
    "beta": "beta(9, 1)",
    "nlg": "nlg(1, 0.1)",
    "tree": "tree",
    "vague": "vague(1000, 10)",
    "fixed_time": "fixed_time(0.9@200, 0.5@300, overlap=0.05) or fixed_time(0.85..0.95@200, 0.4..0.6@300)",
    "fixed_reliability": "fixed_reliability(0.9@200, 0.5@300, overlap=0.05) or (0.9@150..250, 0.5@250..350)",
}
_PRIOR = re.compile(r"(?:(?P<unit>.+)=)??\s*(?P<kind>[\w-]+)\s*(?:\((?P<inside>[^()]*)\))?\s*")


def file_or_text(argument: str) -> Path | str:
    """A structure may be named by its file or written out."""
    is_text = re.match(r"\s*\w+\s*\(", argument) and not re.search(r"\.(xml|txt)$", argument)
    return argument if is_text and not os.path.exists(argument) else Path(argument)


def read_structure(source: Path | str, top: str | None = None) -> Structure:
    """A structure from its text, a file of that text, or an Open-PSA file."""
    if isinstance(source, Path):
        content = read_bytes(source)
        if (
            source.suffix.lower() == ".xml"
            or content[:200].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")[:1] == b"<"
        ):
            return Structure.from_open_psa(source, top=top)
        source = to_utf8(content, None)[0].decode()
    if top is not None:
        raise DataError("--top chooses a gate of an Open-PSA file. For a subsystem, use --unit.")
    return Structure.from_text(source)


def _headers(table: pd.DataFrame, options: argparse.Namespace) -> dict[str, str]:
    asked = {role: getattr(options, f"{role}_column") for role in HEADERS}
    found = {role: columns.find_column(table, name) for role, name in asked.items() if name is not None}
    if len(set(found.values())) < len(found):
        raise DataError("One column is named for two purposes. Give each option its own column.")
    # Passes and failures go first, so that "tests passed" is not taken for the number of tests.
    for role in ("passes", "failures", "trials", "age", "unit"):
        is_settled = role in found or (role == "age" and options.pool)
        if not is_settled and (
            name := columns.guess_column(table.drop(columns=list(found.values())), HEADERS[role])
        ):
            found[role] = name
    for role, option in (("unit", "--unit-column"), ("passes", "--passes or --failures")):
        if role not in found and not (role == "passes" and "failures" in found):
            raise DataError(
                f"No header says which column holds the {role}. "
                f"Name one of {listed(list(table.columns), 12)} with {option}."
            )
    return found


def _numbers(table: pd.DataFrame, header: str, *, whole: bool) -> Any:
    values = columns.numbers(table, header)
    bad = ~np.isfinite(values) | (whole & ((values < 0) | (values != np.round(values))))
    for position in np.flatnonzero(bad)[:1]:
        raise DataError(
            f"Line {columns.line_of(table, int(position))}: {header!r} is {values[position]:g}, "
            f"but must be {'a whole number, zero or more' if whole else 'finite'}. Correct it."
        )
    return values


def read_tests(options: argparse.Namespace) -> tuple[pd.DataFrame, str | None]:
    """The tests under the headers that the models take, indexed by line, and the header of their ages."""
    table = table_options.read_table_as_asked(options.tests, options)
    headers = _headers(table, options)
    counts = [role for role in ("passes", "failures", "trials") if role in headers]
    tests: dict[str, Any] = {"unit": columns.text(table, headers["unit"])}
    if len(counts) > 1:
        tests |= {role: _numbers(table, headers[role], whole=True) for role in counts}
    else:
        try:
            tests |= {counts[0]: columns.binary(table, headers[counts[0]]).astype(int), "trials": 1}
        except DataError as error:
            raise DataError(
                f"No column gives the trials: name it with --trials. As single tests: {error}"
            ) from None
        warn(
            "No column gives the number of trials, so each row is taken as one test. Otherwise use --trials."
        )
    unused = [header for header in table.columns if header not in headers.values()]
    if "age" in headers:
        tests["age"] = _numbers(table, headers["age"], whole=False)
    elif unused and not options.pool and len(set(tests["unit"])) < len(table):
        warn(f"Each unit's rows are pooled, whatever their {listed(unused)}. If that is an age, use --age.")
    lines = pd.Index([columns.line_of(table, position) for position in range(len(table))], name="line")
    return pd.DataFrame(tests, index=lines), headers.get("age")


def _elicited(kind: str, parts: list[str]) -> FixedTime | FixedReliability:
    rising = "rising" in parts
    first, second, *rest = (part for part in parts if part != "rising")
    # Each point is reliability@age, and either side may be a range.
    levels, ages = (
        np.array([[float(end) for end in side.split("..")] for side in sides]).squeeze()
        for sides in zip(first.split("@"), second.split("@"), strict=True)
    )
    if not rest and kind == "fixed_time" and levels.ndim == 2:
        return FixedTime.from_ranges(ages, levels, rising=rising)
    if not rest and kind == "fixed_reliability" and ages.ndim == 2:
        return FixedReliability.from_ranges(levels, ages, rising=rising)
    (width,) = rest
    overlap = float(width.removeprefix("overlap="))
    if kind == "fixed_time":
        return FixedTime(ages, levels, overlap=overlap, rising=rising)
    return FixedReliability(levels, ages, overlap=overlap, rising=rising)


def _prior(kind: str, inside: str | None) -> Any:
    parts = ["".join(part.split()) for part in inside.split(",")] if inside else []
    try:
        if kind.startswith("fixed"):
            return _elicited(kind, parts)
        if kind == "vague" and not parts:
            return VagueNormal()
        first, second = map(float, parts)
        return {"beta": Beta, "nlg": NegativeLogGamma, "vague": VagueNormal}[kind](first, second)
    except DataError:
        raise
    except (ValueError, KeyError):
        raise DataError(
            f"Cannot read the prior {kind}({inside or ''}). Write it like {PRIOR_FORMS[kind]}."
        ) from None


def _from_tree(structure: Structure, name: str) -> Beta:
    """Half a failure in as many trials as give the file's probability."""
    if not 0 < (chance := structure._probabilities.get(name, 0.0)) < 1:
        raise DataError(
            f"--prior tree needs a probability between 0 and 1 for {name!r}. Give it another prior."
        )
    total = 0.5 / min(chance, 1 - chance)
    return Beta((1 - chance) * total, chance * total)


def read_priors(specifications: Sequence[str], structure: Structure) -> dict[str, Any]:
    """Priors by unit. One that names no unit goes to every component that has no other."""
    given: dict[str | None, Any] = {}
    for text in specifications:
        if (match := _PRIOR.fullmatch(text)) is None:
            raise DataError(f"Cannot read --prior {text!r}. Write it like beta(9,1) or pump=beta(9,1).")
        unit, kind = match["unit"] and match["unit"].strip(), match["kind"].lower().replace("-", "_")
        if kind not in PRIOR_FORMS:
            raise unknown_name("prior", kind, PRIOR_FORMS)
        if unit in given:
            raise DataError(
                f"--prior is given twice for {'all components' if unit is None else repr(unit)}. Keep one."
            )
        given[unit] = "tree" if kind == "tree" and not match["inside"] else _prior(kind, match["inside"])
    priors = {unit: prior for unit, prior in given.items() if unit is not None}
    covered = {position for unit in priors for position in structure._components_of(unit)}
    if None in given:
        priors |= {
            name: given[None] for position, name in enumerate(structure.components) if position not in covered
        }
    return {unit: _from_tree(structure, unit) if prior == "tree" else prior for unit, prior in priors.items()}
