"""How often `check` doubts a system model that is right, and one that is wrong in a stated way."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayesrel.priors.fixed_time import FixedTime
from bayesrel.studies.harness.command import run_study
from bayesrel.studies.harness.runner import replicate
from bayesrel.systems import AgeingSystem, Structure, SystemReliability

_PLANT = Structure.series("a", Structure.parallel("b", "c", name="pair"))
_AGES = np.array([0.0, 50, 100, 150, 200])
_EXPERT = FixedTime((200, 300), (0.9, 0.5), overlap=0.05)


def _plant(rng: np.random.Generator, common_cause: float = 0.0, priors: Any = "balanced") -> Any:
    """A common cause fails the pair in a share of the joint tests."""
    pair = 0.96 * (1 - common_cause)
    passes = rng.binomial(50, [0.9, 0.8, 0.8, pair, 0.9 * pair])
    return SystemReliability(
        _PLANT, pd.DataFrame({"unit": _PLANT.units, "passes": passes, "trials": 50}), priors
    )


def _ageing_pair(rng: np.random.Generator, early: float = 0.0, hidden: float = 0.0) -> Any:
    """``early`` of the new seals fail, and a part left out of the structure fails ``hidden`` of systems."""
    cap, seal = special.expit(4 - _AGES / 60), special.expit(3.5 - _AGES / 70) * (1 - early * (_AGES == 0))
    passes = rng.binomial(30, np.concatenate([cap, seal, cap * seal * (1 - hidden)]))
    tests = {"unit": np.repeat(["cap", "seal", "system"], 5), "age": np.tile(_AGES, 3), "passes": passes}
    return AgeingSystem(Structure.series("cap", "seal"), pd.DataFrame(tests).assign(trials=30), "weak")


def _elicited(rng: np.random.Generator, half_life: float) -> Any:
    passes = rng.binomial(10, special.expit(math.log(9) * (half_life - _AGES[::2]) / 100))
    tests = pd.DataFrame({"unit": "a", "age": _AGES[::2], "passes": passes, "trials": 10})
    return AgeingSystem(Structure.series("a"), tests, _EXPERT)


_CASES: dict[str, Callable[[np.random.Generator], Any]] = {
    "right: a plant, 50 tests of each unit": _plant,
    "right: the same under the default priors": lambda rng: _plant(rng, priors=None),
    "wrong: a common cause in 15% of joint tests": lambda rng: _plant(rng, 0.15),
    "right: an ageing pair, 30 tests at five ages": _ageing_pair,
    "wrong: 25% of new seals fail": lambda rng: _ageing_pair(rng, early=0.25),
    "wrong: a missing part fails 20% of systems": lambda rng: _ageing_pair(rng, hidden=0.2),
    "right: a FixedTime prior, 10 tests at three ages": lambda rng: _elicited(rng, 300),
    "wrong: the same prior, 100 too late": lambda rng: _elicited(rng, 200),
}


def _task(rng: np.random.Generator) -> list[dict[str, Any]]:
    rows = []
    for name, simulate in _CASES.items():
        fit = simulate(rng).fit(seed=int(rng.integers(2**31)), draws=1000)
        checks = fit.check(seed=fit.seed)
        failed = set(checks.table.loc[checks.table["verdict"] != "ok", "kind"])
        found = {
            "doubtful": checks.verdict != "ok",
            "by a test": "model" in failed,
            "by a prior": "prior" in failed,
        }
        rows.append({"case": name, **found, "fit() warned": any("route" not in each for each in fit.notes)})
    return rows


def study(count: int, **options: Any) -> pd.DataFrame:
    """The share of data sets with each outcome."""
    rows = replicate(_task, count, **options)
    return (
        rows.groupby("case", sort=False)[["doubtful", "by a test", "by a prior", "fit() warned"]]
        .mean()
        .round(3)
    )


if __name__ == "__main__":
    run_study(study, description="False alarms and power of the system checks.", default_count=200)
