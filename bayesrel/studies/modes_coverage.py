"""The real coverage of the intervals of competing failure modes, and how often their checks raise a doubt."""

import math
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.core.errors import ImproperPosteriorError
from bayesrel.distributions import CompetingModes, Sample
from bayesrel.engines.roots import solve_rising
from bayesrel.studies.harness.command import run_study
from bayesrel.studies.harness.runner import replicate

# Near the estimates for Meeker and Escobar's Device G, with its end of observation.
_SHAPES, _SCALES, _END = np.array([0.67, 4.3]), np.array([450.0, 340.0]), 300.0


def _truths() -> dict[str, float]:
    def cumulative_hazard(ages: Any) -> Any:
        return (np.asarray(ages)[..., None] / _SCALES) ** _SHAPES

    ages = np.geomspace(1e-9, 2000, 20_001)
    hazards = cumulative_hazard(ages)
    alive, step = np.exp(-hazards.sum(axis=1)), math.log(ages[1] / ages[0])
    log_b10 = solve_rising(
        lambda y: math.log(cumulative_hazard(math.exp(y)).sum() / -math.log(0.9)), 3.0, 1.0
    )
    return {
        "B10": math.exp(log_b10),
        "B10 without the early mode": float(_SCALES[1] * (-math.log(0.9)) ** (1 / _SHAPES[1])),
        "mean life": float(alive @ ages * step),
        "share of the early mode": float(_SHAPES[0] * hazards[:, 0] @ alive * step),
    }


def _task(rng: np.random.Generator) -> list[dict[str, Any]]:
    rows, truths = [], _truths()
    for n in (15, 30, 100):
        lives = _SCALES * rng.weibull(_SHAPES, (n, 2))
        first = lives.min(axis=1)
        causes = np.where(first > _END, np.nan, lives.argmin(axis=1))
        try:
            model = CompetingModes(Sample(np.minimum(first, _END), first > _END), causes)
        except ImproperPosteriorError:
            model = None
        rows.append(
            {
                "n": n,
                "outcome": "answered with both modes",
                "hit": model is not None and len(model.modes) == 2,
            }
        )
        if model is None or len(model.modes) < 2:
            continue
        fit = model.fit()
        tables = (
            fit.quantile_interval(0.1),
            fit.without(0).quantile_interval(0.1),
            fit.mean_life_interval(),
            fit.shares_interval(),
        )
        for (name, truth), table in zip(truths.items(), tables, strict=True):
            lower, _, upper = table.iloc[0]
            rows.append({"n": n, "outcome": f"covers {name}", "hit": bool(lower <= truth <= upper)})
        rows.append({"n": n, "outcome": "doubtful", "hit": fit.check().verdict == "doubtful"})
    return rows


def study(count: int, **options: Any) -> pd.DataFrame:
    """By the number of units: the share of 95% intervals that hold the truth, among the sets answered."""
    rows = replicate(_task, count, **options)
    return rows.pivot_table("hit", "outcome", "n", sort=False).astype(float)


if __name__ == "__main__":
    run_study(study, description="Coverage for competing failure modes.", default_count=300)
