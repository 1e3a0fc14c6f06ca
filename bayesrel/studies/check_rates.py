"""How often the tests of `fit.check()` doubt a right model, and how often they catch a wrong one.

Each sample is fitted by maximum likelihood with SciPy, and all its tests are judged together.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize

from bayesrel.checks.goodness import form_goodness
from bayesrel.checks.verdict import judge
from bayesrel.core.arrays import Floats
from bayesrel.families.forms import BUILT_IN, Form
from bayesrel.families.likelihood import Terms
from bayesrel.families.rows import to_axis
from bayesrel.families.sample import Sample
from bayesrel.studies.harness.command import run_study
from bayesrel.studies.harness.coverage import coverage
from bayesrel.studies.harness.runner import replicate

Rng = np.random.Generator


@dataclass(frozen=True)
class Case:
    """A sample, the family that is fitted to it, and a predictor of its location if it has one."""

    family: str
    sample: Sample
    x: Floats | None = None
    omitted: dict[str, Floats] = field(default_factory=dict)


def _stopped(lives: Floats, limit: Floats | float) -> Sample:
    return Sample(np.minimum(lives, limit), lives > limit)


def _line(rng: Rng, each: int, *, bend: float = 0.0, fan: float = 0.0, limit: float = np.inf) -> Case:
    x = np.repeat(np.linspace(-1, 1, 3 if each == 3 else 5), each)
    lives = np.exp(-2 * x + bend * x**2 + np.exp(fan * x) * rng.normal(size=len(x)))
    return Case("lognormal", _stopped(lives, limit), x)


def _accelerated(rng: Rng) -> Case:
    x = np.repeat([-1.5, 0.0, 0.7, 1.3], [30, 100, 20, 15])
    return Case("weibull", _stopped(np.exp(-1.8 * x) * rng.weibull(1.4, len(x)), 0.2), x)


def _inspected(rng: Rng) -> Case:
    times = np.array([0, 0.3, 0.5, 0.7, 0.9, 1.1, 1.3, np.inf])
    counts = np.histogram(rng.weibull(2, 60), times)[0]
    return Case("weibull", Sample.from_intervals(times[:-1], times[1:], counts))


def _inspected_once(rng: Rng) -> Case:
    ages = rng.integers(1, 12, 300) / 8
    failed = rng.weibull(2, 300) < ages
    return Case("weibull", Sample.from_intervals(np.where(failed, 0, ages), np.where(failed, ages, np.inf)))


def _truncated(rng: Rng) -> Case:
    entry = rng.uniform(0, 1, 40)
    return Case("weibull", Sample(np.sqrt(entry**2 + rng.exponential(size=40)), truncation=entry))


def _floods(rng: Rng) -> Case:
    """Sixty gauged years with the lowest censored, and 300 in which only great floods were noted."""
    gauged, past = (10 ** (3 + 0.25 * (8 - rng.gamma(64, size=size) / 8)) for size in (60, 300))
    seen = np.append(gauged[gauged > 600], past[past > 3000])
    counts = [*np.ones(len(seen)), (gauged <= 600).sum(), (past <= 3000).sum()]
    return Case("logpearson3", Sample.from_intervals([*seen, 0, 0], [*seen, 600, 3000], counts))


def _maxima(rng: Rng, size: int, rise: float = 0.0) -> Case:
    values = np.expm1(0.1 * rng.gumbel(size=size)) / 0.1 + np.linspace(0, rise, size)
    return Case("gev", Sample(values), omitted={"year": np.arange(float(size))})


RIGHT: dict[str, Callable[[Rng], Case]] = {
    "Weibull, 9": lambda rng: Case("weibull", Sample(rng.weibull(2, 9))),
    "Weibull, 20, half censored": lambda rng: Case("weibull", _stopped(rng.weibull(2, 20), 0.83)),
    "Weibull, 1,700, about 10 failed": lambda rng: Case(
        "weibull", _stopped(rng.weibull(2, 1700), rng.uniform(0, 0.13, 1700))
    ),
    "Weibull, 60, inspected": _inspected,
    "Weibull, 300, inspected once": _inspected_once,
    "Weibull, 40, truncated": _truncated,
    "normal, 200, rounded to half an sd": lambda rng: Case("normal", Sample(rng.normal(0, 2, 200).round())),
    "normal, 5,000": lambda rng: Case("normal", Sample(rng.normal(size=5000))),
    "GEV, 30, dated": functools.partial(_maxima, size=30),
    "log-Pearson III, 60 with history": _floods,
    "line, 9": functools.partial(_line, each=3),
    "line, 20, run-outs": functools.partial(_line, each=4, limit=6.0),
    "accelerated Weibull, 165, 80% censored": _accelerated,
}
WRONG: dict[str, Callable[[Rng], Case]] = {
    "normal on 100 Gumbel values": lambda rng: Case("normal", Sample(rng.gumbel(size=100))),
    "Weibull on 100 lognormal lives": lambda rng: Case("weibull", Sample(rng.lognormal(size=100))),
    "normal, 20, one value 5 sd out": lambda rng: Case("normal", Sample(np.append(rng.normal(size=19), 5))),
    "line, 30, bent by 2 sd": functools.partial(_line, each=6, bend=2.0),
    "line, 30, scatter changes sevenfold": functools.partial(_line, each=6, fan=1.0),
    "GEV, 80, rising by 1.5 scales": functools.partial(_maxima, size=80, rise=1.5),
}


def _estimate(form: Form, sample: Sample, design: Floats) -> dict[str, Any]:
    origin = 0.0 if form.logarithmic else None
    lower, upper, entry, seen = (
        to_axis(each, origin) for each in (sample.lower, sample.upper, sample.truncation, sample._recorded)
    )

    def loss(point: Floats) -> float:
        terms = Terms(form.standard, design @ point[2:], np.exp(point[:1]), 0.9 * np.tanh(point[1:2]))
        each = terms.density(lower)
        if (lower < upper).any():
            each = np.where(
                lower < upper, np.log(np.exp(terms.above(lower)) - np.exp(terms.above(upper))), each
            )
        return float(np.nan_to_num((terms.above(entry) - each) @ sample.count, nan=1e9, posinf=1e9))

    start = np.concatenate([[np.log(seen.std()), 0.01], np.linalg.lstsq(design, seen)[0]])
    with np.errstate(all="ignore"):
        point = optimize.minimize(loss, start, method="Nelder-Mead", options={"xatol": 0.01, "fatol": 0.01}).x
    return {"location": design @ point[2:], "spread": np.exp(point[0]), "shape": 0.9 * np.tanh(point[1])}


def one_run(rng: Rng, name: str) -> dict[str, Any]:
    case = (RIGHT | WRONG)[name](rng)
    form, predictors = BUILT_IN[case.family], {} if case.x is None else {"x": case.x}
    design = np.column_stack([np.ones(len(case.sample.count)), *predictors.values()])
    fitted = _estimate(form, case.sample, design)
    found = form_goodness(
        form, case.sample, rng, **fitted, design=design, predictors=predictors, omitted=case.omitted
    )
    return {
        "model": "right" if name in RIGHT else "wrong",
        "case": name,
        "doubtful": judge(found).verdict == "doubtful",
    }


def study(count: int, *, seed: int = 0, **options: Any) -> pd.DataFrame:
    """Tabulate the share of doubtful verdicts, with exact 95% limits."""
    rows = pd.concat(
        replicate(
            functools.partial(one_run, name=name),
            count,
            seed=100 * seed + number,
            description=name,
            **options,
        )
        for number, name in enumerate(RIGHT | WRONG)
    )
    pooled = rows[rows["model"] == "right"].assign(case="all")
    table = coverage(pd.concat([pooled, rows]), ["model", "case"], hit="doubtful")
    return table.rename(columns={"coverage": "doubtful"}).drop(columns="se").round(3)


if __name__ == "__main__":
    run_study(study, description="False alarms and power of the goodness-of-fit tests.", default_count=200)
