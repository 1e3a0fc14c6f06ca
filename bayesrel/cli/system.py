"""`bayesrel system`: a structure, alone or with pass/fail tests, with or without ages."""

import argparse
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayesrel.cli import system_input, table_options
from bayesrel.cli.outcome import Outcome, fit_as_asked
from bayesrel.core import arrays
from bayesrel.core.display import Block, format_number
from bayesrel.core.errors import DataError
from bayesrel.priors.ageing import AgeingPrior
from bayesrel.systems import AgeingSystem, Structure, SystemReliability
from bayesrel.systems.ageing import plots as ageing_plots
from bayesrel.systems.draw_tables import roughly
from bayesrel.systems.logic.gates import SYSTEM

_AGEING_OPTIONS = ("at", "sweep", "contours")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "structure",
        type=system_input.file_or_text,
        help="an Open-PSA file; or text like 'series(valve, parallel(a, b, name=pumps))', or a file of it",
    )
    parser.add_argument("tests", type=Path, nargs="?", help="a table of unit, passes, trials and perhaps age")
    parser.add_argument("--top", metavar="GATE", help="the top gate, when a fault tree has several")
    parser.add_argument(
        "--prior",
        action="append",
        default=[],
        metavar="[UNIT=]PRIOR",
        help="for one unit, or for all other components; may be repeated: "
        + "; ".join(system_input.PRIOR_FORMS.values()),
    )
    asked = parser.add_argument_group("question")
    asked.add_argument(
        "--unit", default=SYSTEM, metavar="NAME", help="the unit asked about (default: system)"
    )
    asked.add_argument("--requirement", type=float, metavar="R", help="the reliability that is required")
    asked.add_argument(
        "--confidence", type=float, metavar="C", help="that would demonstrate it (default: 0.9)"
    )
    asked.add_argument("--prob", type=float, default=0.95, metavar="P", help="interval mass (default: 0.95)")
    asked.add_argument("--importance", action="store_true", help="rank the components")
    asked.add_argument("--cut-sets", type=int, metavar="ORDER", help="list those of up to ORDER components")
    ageing = parser.add_argument_group("with ages")
    ageing.add_argument("--at", type=float, nargs="+", metavar="AGE", help="ages to give the reliability at")
    ageing.add_argument("--sweep", type=float, nargs="+", metavar="OVERLAP", help="refit with these overlaps")
    ageing.add_argument("--contours", metavar="COMPONENT", help="let --plot draw its prior and posterior")
    ageing.add_argument("--pool", action="store_true", help="ignore the ages, and pool each unit's tests")
    table_options.add_table_options(parser, system_input.ROLES)


def _refuse(options: argparse.Namespace, names: Sequence[str], reason: str) -> None:
    for name in names:
        value = getattr(options, name)
        if value is not None and value is not False and value != []:
            raise DataError(f"--{name.removesuffix('_column')} {reason}")


def _cut_sets(structure: Structure, options: argparse.Namespace, results: dict[str, Any]) -> list[Block]:
    if options.cut_sets is None:
        return []
    order, unit = arrays.whole_number(options.cut_sets, "--cut-sets", least=1), options.unit
    if (short := structure.count_cut_sets(max_order=order, unit=unit)) > 100_000:
        raise DataError(f"There are {short:,} cut sets of up to {order} components. Lower --cut-sets.")
    results["cut_sets"] = sets = [sorted(each) for each in structure.cut_sets(max_order=order, unit=unit)]
    results["cut_set_count"] = total = structure.count_cut_sets(unit=unit)
    heading = (
        f"Of {total:,} minimal cut sets, {len(sets):,} have at most {order} component{'s' * (order > 1)}."
    )
    table = pd.DataFrame({"cut set": [", ".join(each) for each in sets]}, index=range(1, len(sets) + 1))
    return [heading, table] if sets else [heading]


def _importance(table: pd.DataFrame, where: str, prob: float, results: dict[str, Any]) -> list[Block]:
    results["importance"] = {measure: table.loc[measure] for measure in table.index.unique("measure")}
    ranked = table.sort_values("median", ascending=False, kind="stable").sort_index(
        level=0, sort_remaining=False
    )
    return [f"Importance{where}, with {100 * prob:g}% credible intervals:", ranked]


def _structure_alone(structure: Structure, options: argparse.Namespace) -> Outcome:
    columns = [f"{role.name}_column" for role in system_input.ROLES if role is not system_input.UNIT] + [
        "where"
    ]
    _refuse(
        options,
        ["prior", "requirement", "confidence", "method", *_AGEING_OPTIONS, *columns],
        "needs a file of tests.",
    )
    results: dict[str, Any] = {"components": structure.components, "coherent": structure.is_coherent}
    blocks: list[Block] = [repr(structure) + ("." if structure.is_coherent else ". It is not coherent.")]
    if structure.failure_probabilities or options.importance:
        results["failure_probability"] = chance = float(structure.failure_probability(unit=options.unit))
        name = "the system" if options.unit == SYSTEM else repr(options.unit)
        blocks.append(f"With the file's probabilities, {name} fails with probability {chance:.6g}.")
    elif options.cut_sets is None:
        results["cut_set_count"] = count = structure.count_cut_sets(unit=options.unit)
        blocks.append(f"It has {count:,} minimal cut sets. Give a file of tests to estimate its reliability.")
    if options.importance:
        results["importance"] = table = structure.importance(unit=options.unit)
        blocks.append(table.sort_values("fussell_vesely", ascending=False, kind="stable"))
    return Outcome(None, [*blocks, *_cut_sets(structure, options, results)], results)


def _chance_in_words(chance: float) -> str:
    return "below 0.001" if chance < 0.001 else "above 0.999" if chance > 0.999 else roughly(chance)


def _at_one_time(model: SystemReliability, options: argparse.Namespace) -> Outcome:
    fit, unit, prob = fit_as_asked(model, options), options.unit, options.prob
    failing, summary = fit.failure_probability(prob), fit.summary(prob)
    results: dict[str, Any] = {"unit": unit, "prob": prob, "summary": summary, "failure_probability": failing}
    answer: list[Block] = [fit._sentence(unit, prob)]
    if (requirement := options.requirement) is not None:
        confidence = 0.9 if options.confidence is None else options.confidence
        chance = fit.chance_of_meeting(requirement, unit=unit)
        more = fit.tests_to_demonstrate(requirement, confidence=confidence, unit=unit)
        results |= {"requirement": requirement, "chance_of_meeting": chance}
        results |= {"confidence": confidence, "tests_to_demonstrate": more}
        count = f"{more:,}" if unit in fit._mixtures else f"About {more:,}"
        verdict = (
            f"{count} more test{'s' * (more > 1)} of it without a failure would demonstrate"
            if more
            else "That demonstrates"
        )
        answer.append(
            f"The probability that its reliability is at least {requirement:.12g} is "
            f"{_chance_in_words(chance)}. {verdict} the requirement with probability {100 * confidence:g}%."
        )
    if options.importance:
        answer += _importance(fit.importance(unit=unit, prob=prob), "", prob, results)
    answer += _cut_sets(model.structure, options, results)
    what, table = (
        ("reliability", summary) if failing.loc[unit, "mean"] > 1e-4 else ("failure probability", failing)
    )
    blocks = [
        *model._describe(),
        f"Posterior {what} ({fit.method}), with {100 * prob:g}% credible intervals:",
        table,
    ]
    plot = partial(fit.plot, unit=unit, requirement=requirement, prob=prob)
    return Outcome(fit, [*blocks, *answer], results, plot, answer)


def _with_ages(model: AgeingSystem, options: argparse.Namespace) -> Outcome:
    _refuse(options, ["confidence"], "plans tests at one time. Leave it out, or add --pool.")
    if options.contours is not None and (options.plot is None or options.sweep):
        raise DataError("--contours chooses what --plot draws. Add --plot, without --sweep.")
    fit, unit, prob, requirement = (
        fit_as_asked(model, options),
        options.unit,
        options.prob,
        options.requirement,
    )
    ages = fit._default_ages() if options.at is None else arrays.finite(options.at, "--at")
    main_age = fit._last_age() if options.at is None else float(ages[-1])
    curve, summary = fit.reliability(ages, unit, prob), fit.summary(prob)
    answer: list[Block] = [fit._sentence(unit, main_age, prob)]
    results: dict[str, Any] = {"unit": unit, "prob": prob, "summary": summary}
    if requirement is not None:
        # Three decimals are all that the draws resolve.
        logit = special.logit(arrays.probability(requirement, "--requirement"))
        curve["chance_of_meeting"] = fit._chances_above(logit, ages, unit).round(3)
        start = float(model._plot_ages()[0])
        crossing = fit.age_at(requirement, unit=unit, prob=prob, start=start).iloc[0]
        results |= {"requirement": requirement, "age_at_requirement": crossing}
        answer.append(_crossing_in_words(crossing, requirement, start, prob))
    answer += [*fit._reach(ages), curve]
    results["reliability"] = curve.reset_index()
    known = model._plot_ages()
    drawn = np.linspace(min(known[0], ages.min()), max(known[-1], ages.max()), len(known))
    plot = partial(fit.plot, drawn, unit=unit, requirement=requirement, prob=prob)
    if options.contours is not None:
        plot = partial(fit.plot_contours, options.contours)
    if options.sweep:
        wanted = ages if options.plot is None else np.union1d(ages, drawn)
        sweep = model.sweep_overlap(options.sweep, wanted, unit=unit, prob=prob, seed=options.seed)
        plot = partial(ageing_plots.plot_sweep, sweep, model._trials, unit, prob)
        sweep = sweep[sweep.index.isin(ages, level="age")]
        answer += ["With other overlaps:", sweep]
        results["sweep"] = sweep.reset_index()
    if options.importance:
        table = fit.importance(age=main_age, unit=unit, prob=prob)
        answer += _importance(table, f" at age {main_age:g}", prob, results)
    answer += _cut_sets(model.structure, options, results)
    blocks = [
        *model._describe(),
        f"Posterior ({fit.method}), with {100 * prob:g}% credible intervals:",
        summary,
    ]
    return Outcome(fit, [*blocks, *answer], results, plot, answer)


def _crossing_in_words(crossing: pd.Series, requirement: float, start: float, prob: float) -> str:
    def when(age: float) -> str:
        return (
            "never"
            if np.isinf(age)
            else f"at age {format_number(float(f'{age:.4g}'))}{' already' * bool(age == start)}"
        )

    lower, median, upper = map(when, crossing[["lower", "median", "upper"]])
    return (
        f"Its reliability is down to {requirement:.12g} {median} (the median). The {100 * prob:g}% credible "
        f"interval runs from {lower.removeprefix('at ')} to {upper.removeprefix('at ')}."
    )


def run(options: argparse.Namespace) -> Outcome:
    structure = system_input.read_structure(options.structure, options.top)
    structure._key(options.unit)
    arrays.probability(options.prob, "--prob")
    if options.tests is None:
        return _structure_alone(structure, options)
    if options.requirement is None:
        _refuse(options, ["confidence"], "needs --requirement.")
    if options.pool:
        _refuse(options, ["age_column"], "and --pool contradict each other. Keep one.")
    tests, age_header = system_input.read_tests(options)
    priors = system_input.read_priors(options.prior, structure)
    kinds = {isinstance(prior, AgeingPrior) for prior in priors.values()}
    is_asked = True in kinds or any(getattr(options, name) is not None for name in _AGEING_OPTIONS)
    if age_header is None and is_asked:
        raise DataError(
            "These options or priors need ages, and the tests have none. Name their column with --age."
        )
    if age_header is None or not (is_asked or tests["age"].nunique() > 1):
        return _at_one_time(SystemReliability(structure, tests, priors), options)
    if False in kinds:
        raise DataError(
            "With ages, the priors are fixed_time, fixed_reliability or vague. To ignore them, add --pool."
        )
    return _with_ages(AgeingSystem(structure, tests, priors, age_name=age_header), options)
