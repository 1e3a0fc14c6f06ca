"""Coverage of the 95% intervals of pooled units and of repaired fleets, and how often their checks doubt."""

import functools
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.checks.verdict import judge
from bayesrel.events import DemandFailures, FailureRates, RepairProcess
from bayesrel.studies.harness.command import run_study
from bayesrel.studies.harness.coverage import coverage
from bayesrel.studies.harness.runner import replicate

Rng = np.random.Generator
_CHECKED_SHARE = 0.33


def _holds(row: pd.Series, truth: float) -> bool:
    return bool(row["lower"] <= truth <= row["upper"])


def _pooled(
    rng: Rng, units: int, events: float, spread: float, on_demand: bool = False
) -> tuple[Any, dict[str, bool]]:
    """``events`` are expected of an average unit, and the exposures differ tenfold."""
    mean, exposure = 0.02, np.ceil(events / 0.02 * 0.26 * 10 ** rng.random(units))
    model: FailureRates | DemandFailures
    if on_demand:
        truth = rng.beta(1 / ((1 - mean) * spread**2), 1 / (mean * spread**2), units + 1)
        model = DemandFailures(rng.binomial(exposure.astype(int), truth[1:]), exposure, range(units))
    else:
        truth = rng.gamma(spread**-2, mean * spread**2, units + 1)
        model = FailureRates(rng.poisson(truth[1:] * exposure), exposure, range(units))
    fit = model.fit()
    new, first = (each.summary().iloc[0] for each in (fit.new_unit(), fit.unit(0)))
    return fit, {"a unit covered": _holds(first, truth[1]), "a new unit covered": _holds(new, truth[0])}


def _fleet(rng: Rng, systems: int, failures: float, shape: float) -> tuple[Any, dict[str, bool]]:
    ends = np.linspace(1, 0.5, systems)
    count = failures / (ends**shape).sum()
    owner = np.repeat(np.arange(systems), rng.poisson(count * ends**shape))
    fit = RepairProcess(
        ends[owner] * rng.random(len(owner)) ** (1 / shape), dict(enumerate(ends)), owner
    ).fit()
    table = fit.summary()
    return fit, {
        "shape covered": _holds(table.loc["shape"], shape),
        "MTBF covered": _holds(table.loc["mtbf"], 1 / (count * shape)),
    }


_CASES = {
    "rates: 10 units, 5 events each, spread 1": functools.partial(_pooled, units=10, events=5, spread=1),
    "rates: 10 units, 5 events each, spread 2": functools.partial(_pooled, units=10, events=5, spread=2),
    "rates: 10 units, 5 events each, spread 0.1": functools.partial(_pooled, units=10, events=5, spread=0.1),
    "rates: 4 units, 1 event each, spread 1": functools.partial(_pooled, units=4, events=1, spread=1),
    "demands: 10 units, 3 failures each, spread 0.7": functools.partial(
        _pooled, units=10, events=3, spread=0.7, on_demand=True
    ),
    "repairs: 5 systems, 20 failures, shape 1.5": functools.partial(
        _fleet, systems=5, failures=20, shape=1.5
    ),
}


def _one_run(rng: Rng, name: str) -> list[dict[str, Any]]:
    fit, found = _CASES[name](rng)
    # A check costs several fits.
    if rng.random() < _CHECKED_SHARE:
        found["check doubtful"] = judge(fit._findings(rng)).verdict == "doubtful"
    return [{"case": name, "event": event, "hit": hit} for event, hit in found.items()]


def study(count: int, *, seed: int = 0, **options: Any) -> pd.DataFrame:
    """Tabulate the share of each event, with exact 95% limits."""
    rows = pd.concat(
        replicate(
            functools.partial(_one_run, name=name),
            count,
            seed=100 * seed + number,
            description=name,
            **options,
        )
        for number, name in enumerate(_CASES)
    )
    return coverage(rows, ["case", "event"]).rename(columns={"coverage": "share"}).drop(columns="se").round(3)


if __name__ == "__main__":
    run_study(study, description="Coverage of pooled rates and of repaired fleets.", default_count=300)
