"""Real coverage of 95% intervals for a system's reliability, under balanced and under uniform priors.

Every component, and the whole, is tested n times. The components' odds of failing differ by up to a factor
of four, and are scaled together to give the system its true reliability. For speed the posterior is made of
conjugate draws, weighted by the system's tests; `systems_sbc` calibrates the routes themselves.
"""

import functools
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayesrel.core.arrays import Floats
from bayesrel.engines.roots import solve_rising
from bayesrel.priors.beta import Beta
from bayesrel.studies.harness.command import run_study
from bayesrel.studies.harness.coverage import SIZES, coverage
from bayesrel.studies.harness.runner import replicate
from bayesrel.systems import Structure, SystemReliability

STRUCTURES = {
    "ten in series": "series(a, b, c, d, e, f, g, h, i, j)",
    "four in parallel": "parallel(a, b, c, d)",
    "three of five": "k_of_n(3, a, b, c, d, e)",
    "three pairs in series": "series(parallel(a, b), parallel(c, d), parallel(e, f))",
    "two trains of three": "parallel(series(a, b, c), series(d, e, f))",
    "three in series with a pair": "series(a, b, c, parallel(d, e))",
    "bridge": "parallel(series(a, b), series(c, d), series(a, e, d), series(c, e, b))",
}
TRUTHS = (0.7, 0.9, 0.99)
_DRAWS = 1000


@functools.cache
def _case(name: str, truth: float) -> tuple[Structure, Floats, dict[str, Any]]:
    """The structure, the true reliability of each unit, and the priors."""
    structure = Structure.from_text(STRUCTURES[name])
    spread = np.linspace(-1, 1, len(structure.components)) * np.log(2)

    def excess(logit: float) -> float:
        parts = dict(zip(structure.components, special.expit(logit + spread), strict=True))
        return float(special.logit(structure.reliability(parts)) - special.logit(truth))

    priors = {
        "balanced": SystemReliability(structure, {}, "balanced").priors,
        "uniform": dict.fromkeys(structure.components, Beta(1, 1)),
    }
    return structure, np.r_[special.expit(solve_rising(excess, 0.0, 1.0) + spread), truth], priors


def covers(name: str, truth: float, n: int, rng: np.random.Generator, prior: str = "balanced") -> bool:
    """Simulate one set of tests, and say whether its interval holds the truth."""
    structure, reliabilities, priors = _case(name, truth)
    *passes, whole = rng.binomial(n, reliabilities)
    own = {
        name: rng.beta(each.alpha + passed, each.beta + n - passed, _DRAWS)
        for (name, each), passed in zip(priors[prior].items(), passes, strict=True)
    }
    system = np.asarray(structure.reliability(own))
    return bool(
        0.025 <= np.average(system < truth, weights=system**whole * (1 - system) ** (n - whole)) <= 0.975
    )


def _task(rng: np.random.Generator) -> list[dict[str, Any]]:
    return [
        {
            "structure": name,
            "priors": prior,
            "truth": truth,
            "n": n,
            "hit": covers(name, truth, n, rng, prior),
        }
        for name in STRUCTURES
        for prior, truths in (("balanced", TRUTHS), ("uniform", TRUTHS[1:2]))
        for truth in truths
        for n in SIZES
    ]


def study(count: int, **options: Any) -> pd.DataFrame:
    """The share of intervals that hold the true system reliability."""
    by = ["structure", "priors", "truth"]
    shares = coverage(replicate(_task, count, **options), [*by, "n"])
    wide = shares.pivot(index=by, columns="n", values="coverage").rename(columns="n = {}".format)
    return wide.rename_axis(columns=None).assign(se=shares.groupby(by)["se"].max()).round(3)


if __name__ == "__main__":
    run_study(study, description="Coverage of system reliability under balanced priors.", default_count=400)
