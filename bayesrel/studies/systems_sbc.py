"""Simulation-based calibration of each fast route of `SystemReliability` and `AgeingSystem`.

The truth is drawn from the prior and the tests from the truth, so its rank among right draws is uniform.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayesrel.core.errors import ApproximationError
from bayesrel.priors.ageing import AgeingPrior
from bayesrel.priors.beta import Beta
from bayesrel.priors.fixed_reliability import FixedReliability
from bayesrel.priors.fixed_time import FixedTime
from bayesrel.priors.negative_log_gamma import NegativeLogGamma
from bayesrel.studies.harness.command import run_study
from bayesrel.studies.harness.coverage import rank_of, uniformity
from bayesrel.studies.harness.runner import replicate
from bayesrel.systems import AgeingSystem, Structure, SystemReliability

_PLANT = Structure.series("a", Structure.parallel("b", "c", name="pair"))
_SERIES = Structure.series("a", "b")


def _fit(model: Any, method: str, rng: np.random.Generator) -> Any:
    """By the named route, or by the next, as a user would get it, when that refuses."""
    options = {"seed": int(rng.integers(2**31)), "chains": 2, "draws": 1000}
    try:
        return model.fit(method, **options)
    except ApproximationError:
        return model.fit("gibbs", **options)


def _at_one_time(method: str, rng: np.random.Generator) -> dict[str, float]:
    is_conjugate = method == "exact"
    truth = {"a": rng.beta(4, 1) if is_conjugate else np.exp(-rng.gamma(0.5, 0.5))}
    truth |= {"b": rng.beta(1, 0.5), "c": rng.beta(2, 2)}
    truth["pair"] = 1 - (1 - truth["b"]) * (1 - truth["c"])
    truth["system"] = truth["a"] * truth["pair"]
    trials = [5, 3, 0, 6, 12]
    tests = pd.DataFrame(
        {"unit": list(truth), "passes": rng.binomial(trials, list(truth.values())), "trials": trials}
    )
    priors: Any = {
        "a": Beta(4, 1) if is_conjugate else NegativeLogGamma(0.5, 0.5),
        "b": Beta(1, 0.5),
        "c": Beta(2, 2),
    }
    draws = dict(
        zip(
            truth,
            _fit(SystemReliability(_PLANT, tests, priors), method, rng)._draws.pooled("reliability").T,
            strict=True,
        )
    )
    return {name: rank_of(truth[name], draws[name], rng) for name in ("a", "c", "system")}


def _with_ages(method: str, rng: np.random.Generator) -> dict[str, float]:
    priors: dict[str, AgeingPrior] = {
        "a": FixedReliability((0.9, 0.5), (200, 300), overlap=0.4),
        "b": FixedTime((200, 300), (0.9, 0.5), sds=(0.2, 0.25)),
    }
    lines = {name: np.ravel(prior._draw(1, rng)) for name, prior in priors.items()}

    def reliability(unit: str, age: float) -> float:
        return float(
            np.prod(
                [special.expit(a + b * age) for name, (a, b) in lines.items() if unit in (name, "system")]
            )
        )

    plan = [("a", 0, 6), ("b", 140, 6), ("system", 100, 6), ("system", 250, 6)]
    rows = [(unit, age, rng.binomial(n, reliability(unit, age)), n) for unit, age, n in plan]
    fit = _fit(
        AgeingSystem(_SERIES, pd.DataFrame(rows, columns=["unit", "age", "passes", "trials"]), priors),
        method,
        rng,
    )
    ranks = {
        f"slope of {name}": rank_of(lines[name][1], slopes, rng)
        for name, slopes in zip(lines, fit._lines[1], strict=True)
    }
    log_system = sum(special.log_expit(a + b * 200) for a, b in lines.values())
    return ranks | {"system at 200": rank_of(log_system, special.log_expit(fit._logits("system", 200)), rng)}


def _task(rng: np.random.Generator) -> list[dict[str, Any]]:
    cases = [("SystemReliability", method, _at_one_time) for method in ("exact", "quadrature", "gibbs")]
    cases += [("AgeingSystem", method, _with_ages) for method in ("quadrature", "gibbs")]
    return [
        {"model": model, "route": method, "variable": variable, "rank": rank}
        for model, method, simulate in cases
        for variable, rank in simulate(method, rng).items()
    ]


def study(count: int, **options: Any) -> pd.DataFrame:
    """Tests of the ranks' uniformity, by model, route and variable."""
    rows = replicate(_task, count, **options)
    return uniformity(rows, ["model", "route", "variable"])


if __name__ == "__main__":
    run_study(study, description="Simulation-based calibration of the system samplers.", default_count=300)
