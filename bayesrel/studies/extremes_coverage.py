"""The coverage of the 100-year level under each prior on the log-Pearson's skew and the GEV's shape.

Each record is fitted once under a flat prior, and reweighted for the others.
"""

from typing import Any

import numpy as np
import pandas as pd

from bayesrel.distributions import Distribution
from bayesrel.families.forms import BUILT_IN
from bayesrel.priors import Uniform
from bayesrel.studies.harness.command import run_study
from bayesrel.studies.harness.runner import replicate

# Bulletin 17C's own examples have skews from -1.3 to 0.8.
TRUTHS = {"logpearson3": (-1.3, -0.6, 0.0, 0.8), "gev": (-0.3, 0.0, 0.2, 0.45)}
_SIZES, _BETAS, _POINTS = (30, 80), (1, 2, 3, 4, 6, 8), 2048


def simulate(family: str, shape: float, size: int, rng: np.random.Generator) -> tuple[Any, float]:
    """Annual peaks, and their true 100-year level."""
    from scipy import stats

    if family == "gev":
        law = stats.genextreme(-shape, 1000, 300)
        return law.rvs(size, random_state=rng), float(law.isf(0.01))
    law = stats.pearson3(shape, 7, 0.7)
    return np.exp(law.rvs(size, random_state=rng)), float(np.exp(law.isf(0.01)))


def _task(rng: np.random.Generator) -> list[dict[str, Any]]:
    rows = []
    for family, shapes in TRUTHS.items():
        form = BUILT_IN[family]
        limit, name = form.roles["shape"].limit, form.roles["shape"].name
        for shape, size in ((shape, size) for shape in shapes for size in _SIZES):
            peaks, truth = simulate(family, shape, size, rng)
            model = Distribution(family, peaks, prior={name: Uniform(-limit, limit)}, reference="haar")
            points, weights = model._fast()._posterior.nodes(_POINTS)
            drawn, spread = form.shape_and_spread(points)
            z = ((np.log(truth) if form.logarithmic else truth) - points[:, -1]) / spread
            with np.errstate(all="ignore"):
                is_lower = form.standard.log_tail(z, drawn, True) < np.log(0.01)
            for beta in _BETAS:
                rank = np.average(is_lower, weights=weights * (1 - (drawn / limit) ** 2) ** (beta - 1))
                case = {"family": family, "truth": shape, "n": size, "prior": f"Beta({beta}, {beta})"}
                rows.append({**case, "hit": bool(0.025 < rank < 0.975)})
    return rows


def study(count: int, **options: Any) -> pd.DataFrame:
    """The share of 95% intervals that hold the true level."""
    rows = replicate(_task, count, **options)
    return rows.pivot_table("hit", ["family", "truth", "n"], "prior", sort=False).round(3)


if __name__ == "__main__":
    run_study(study, description="Coverage of the 100-year level by shape prior.", default_count=400)
