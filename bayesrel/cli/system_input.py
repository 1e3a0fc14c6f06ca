"""What `bayesrel system` reads: the structure, the table of tests and the priors."""

import argparse
import contextlib
import io
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.cli import table_options
from bayesrel.cli.system_parts import refuse
from bayesrel.core.errors import DataError, unknown_name, warn
from bayesrel.priors.ageing import VagueNormal
from bayesrel.priors.beta import Beta
from bayesrel.priors.fixed_reliability import FixedReliability
from bayesrel.priors.fixed_time import FixedTime
from bayesrel.priors.negative_log_gamma import NegativeLogGamma
from bayesrel.priors.robust_mixture import RobustMixture
from bayesrel.priors.weak_ageing import WeakAgeing
from bayesrel.systems.logic.notation import listed
from bayesrel.systems.logic.structure import Structure
from bayesrel.systems.open_psa.documents import holds_event_tree, read_bytes
from bayesrel.systems.open_psa.event_tree import EventTree
from bayesrel.systems.static.priors import BALANCED
from bayesrel.tables import tallies
from bayesrel.tables.decoding import to_utf8
from bayesrel.tables.roles import Role

UNIT = Role(
    "unit",
    "the component or subsystem that was tested",
    ("unit", "component", "subsystem", "part", "item", "event", "name"),
    "text",
    required=True,
    option="--unit-column",
)
AGE = Role(
    "age",
    "the age at the test",
    ("age", "ages", "time", "hours", "days", "weeks", "months", "years", "cycles"),
)
# Passes and failures go first, so that "tests passed" is not taken for the number of tests.
ROLES = (tallies.PASSES, tallies.FAILURES, tallies.TRIALS, AGE, UNIT, tallies.COUNT)
PRIOR_FORMS = {
    "balanced": "balanced (weak on the system)",
    "beta": "beta(9, 1)",
    "nlg": "nlg(1, 0.1)",
    "tree": "tree",
    "weak": "weak or weak(OLDEST_AGE)",
    "vague": "vague(1000, 10)",
    "fixed_time": "fixed_time(0.9@200, 0.5@300, overlap=0.05) or fixed_time(0.85..0.95@200, 0.4..0.6@300)",
    "fixed_reliability": "fixed_reliability(0.9@200, 0.5@300, overlap=0.05) or (0.9@150..250, 0.5@250..350)"
    ", and in either add robust or robust=0.2 to mix in the weak prior",
}
_PRIOR = re.compile(r"(?:(?P<unit>.+)=)??\s*(?P<kind>[\w-]+)\s*(?:\((?P<inside>[^()]*)\))?\s*")


def file_or_text(argument: str) -> Path | str:
    """A structure may be named by its file or written out."""
    is_text = re.match(r"\s*\w+\s*\(", argument) and not re.search(r"\.(xml|txt)$", argument)
    return argument if is_text and not os.path.exists(argument) else Path(argument)


def _is_open_psa(source: Path | str) -> bool:
    """A workbook's XML is in an archive, so a file that starts as XML is a model."""
    if not isinstance(source, Path):
        return False
    if source.suffix.lower() == ".xml":
        return True
    with (
        contextlib.suppress(OSError),
        source.expanduser().open("rb") if source.is_file() else io.BytesIO() as file,
    ):
        start = file.read(2000).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
        return start.startswith(b"<") and not re.search(rb"<(html|table|Workbook)", start, re.IGNORECASE)
    return False


def read_structure(source: Path | str, top: str | None = None) -> Structure:
    """A structure from its text, a file of that text, or an Open-PSA file."""
    if isinstance(source, Path):
        if _is_open_psa(source):
            return Structure.from_open_psa(source, top=top)
        source = to_utf8(read_bytes(source), None)[0].decode()
    if top is not None:
        raise DataError("--top chooses a gate of an Open-PSA file. For a subsystem, use --unit.")
    return Structure.from_text(source)


def protect_inputs(paths: Iterable[Path], options: argparse.Namespace) -> None:
    """Refuse an output that would replace one of these files."""
    inputs = {each.expanduser().resolve() for each in paths}
    for name in ("plot", "save", "report"):
        if (output := getattr(options, name)) is not None and output.expanduser().resolve() in inputs:
            raise DataError(f"--{name} {output} would replace another file of this command. Rename it.")


def read_model(options: argparse.Namespace) -> Structure | EventTree:
    """The structure or the event tree. Of the other files, ``options.tests`` becomes the table, if any."""
    protect_inputs(options.more, options)
    others = [each for each in (options.tests, *options.more) if each is not None]
    is_tree = _is_open_psa(options.structure)
    tables = [each for each in others if not (is_tree and _is_open_psa(each))]
    if len(tables) > 1:
        raise DataError(
            f"{listed([str(each) for each in tables])} are not Open-PSA files. Give one table of tests."
        )
    options.tests = tables[0] if tables else None
    if not is_tree:
        refuse(options, ["initiating_event", "sequence", "histograms"], "needs an Open-PSA file.")
        return read_structure(options.structure, options.top)
    files = [options.structure, *(each for each in others if each not in tables)]
    asked = {"histograms": options.histograms}
    asked |= {"mission_time": max(options.mission_time)} if options.mission_time else {}
    if options.top is not None:
        refuse(options, ["initiating_event", "sequence"], "is for an event tree, and --top for a fault tree.")
    elif options.sequence or options.initiating_event or holds_event_tree(files):
        if options.tests is not None or (options.sequence is None and len(options.mission_time or ()) > 1):
            raise DataError("An event tree takes one time and no tests. Choose a fault tree with --top.")
        tree = EventTree.from_open_psa(files, initiating_event=options.initiating_event, **asked)
        if options.sequence is None:
            return tree
        structure, whole = tree.structure(options.sequence), tree.sequences()
        if not np.isclose(whole[options.sequence], structure.failure_probability(), 1e-9, 0):
            warn(
                f"These figures are for the formulas of sequence {options.sequence!r} alone, without its "
                "collected expressions. With them at their means it comes to "
                f"{whole[options.sequence]:.6g} ({whole.name})."
            )
        return structure
    return Structure.from_open_psa(files, top=options.top, **asked)


def read_tests(options: argparse.Namespace) -> tuple[pd.DataFrame, str | None]:
    """The tests under the headers that the models take, indexed by line, and the header of their ages."""
    roles = [role for role in ROLES if not (options.pool and role is AGE)]
    reading = table_options.reading_as_asked(options.tests, options, roles)
    tests: dict[str, Any] = tallies.read_tallies(reading, count_was_named=options.count_column is not None)
    tests = {"unit": reading.values(UNIT), **tests}
    if (ages := reading.values(AGE)) is not None:
        reading.refuse(np.isinf(ages), "the age is infinite. Correct it.")
        tests["age"] = ages
    elif options.pool:
        reading.ignored += AGE.matches(reading.table, reading.free, whole=False)
    numeric = [each for each in reading.free if reading.table[each].dtype.kind in "iuf"]
    if ages is None and not options.pool and numeric and len(set(tests["unit"])) < len(reading.table):
        reading.notice(
            f"Each unit's rows are pooled, whatever their {listed(numeric)}. If that is an age, use --age."
        )
    reading.finish()
    return pd.DataFrame(tests, index=reading.lines), reading.column(AGE)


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
            robust = [part for part in parts if part.partition("=")[0] == "robust"]
            prior = _elicited(kind, [part for part in parts if part not in robust])
            weights = [float(part.partition("=")[2]) for part in robust[:1] if "=" in part]
            return RobustMixture(prior, *weights) if robust else prior  # type: ignore[arg-type]
        if kind == BALANCED and not parts:
            return BALANCED
        if kind == "weak":
            ages = [float(part) for part in parts if part != "rising"]
            if len(ages) < 2:
                return WeakAgeing(ages[0] if ages else None, rising="rising" in parts)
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
