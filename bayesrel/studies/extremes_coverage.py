"""The coverage of the 100-year level under each prior on the log-Pearson's skew and the GEV's shape.

Coverage needs only a rough posterior, so each record's is sampled by importance and reweighted for each
prior.
"""

import itertools
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayesrel.core.arrays import Floats
from bayesrel.families.forms import BUILT_IN, Form
from bayesrel.families.likelihood import log_likelihood
from bayesrel.families.sample import Sample
from bayesrel.studies.harness.command import run_study
from bayesrel.studies.harness.runner import replicate

# Bulletin 17C's own examples have skews from -1.3 to 0.8.
TRUTHS = {"logpearson3": (-1.3, -0.6, 0.0, 0.8), "gev": (-0.3, 0.0, 0.2, 0.45)}
_SIZES, _BETAS = (30, 80), (1, 2, 3, 4, 6, 8)
_ROUNDS, _FREEDOM = (500, 500, 1500), 5


def _weighted_points(
    form: Form, sample: Sample, truth: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """The posterior under the right-Haar measure and a flat shape, which are flat in the working values."""
    rows, limit = sample._rows(0.0 if form.logarithmic else None), form.roles["shape"].limit
    centre, root = truth, np.diag([1.25 * limit, 1.5, 2 * np.exp(truth[1])]) / np.sqrt(len(sample.count))
    for size in _ROUNDS:
        steps = rng.standard_t(_FREEDOM, (size, 3))
        points = centre + steps @ root.T
        heights = log_likelihood(form, rows, points) + (_FREEDOM + 1) / 2 * np.log1p(steps**2 / _FREEDOM).sum(
            1
        )
        weights = special.softmax(np.where(np.abs(points[:, 0]) < limit, heights, -np.inf))
        # Flattened weights keep a poor first round from collapsing the next proposal.
        centre = np.average(points, 0, weights**0.7)
        root = np.linalg.cholesky(np.cov(points.T, aweights=weights**0.7, ddof=0) + root @ root.T / 100)
    return points[weights > 0], weights[weights > 0]


def _task(rng: np.random.Generator) -> list[dict[str, Any]]:
    from scipy import stats

    rows = []
    for family, shapes in TRUTHS.items():
        form = BUILT_IN[family]
        for shape, size in itertools.product(shapes, _SIZES):
            law, spread = (stats.genextreme(-shape), 1.0) if family == "gev" else (stats.pearson3(shape), 0.7)
            values = spread * law.rvs(size, random_state=rng)
            sample = Sample(np.exp(values) if form.logarithmic else values)
            points, weights = _weighted_points(form, sample, np.array([shape, np.log(spread), 0.0]), rng)
            drawn, spreads = form.shape_and_spread(points)
            with np.errstate(all="ignore"):
                tails = form.standard.log_tail(
                    (spread * law.isf(0.01) - points[:, -1]) / spreads, drawn, True
                )
            for beta in _BETAS:
                prior = (1 - (drawn / form.roles["shape"].limit) ** 2) ** (beta - 1)
                rank = np.average(tails < np.log(0.01), weights=weights * prior)
                case = {"family": family, "truth": shape, "n": size, "prior": f"Beta({beta}, {beta})"}
                rows.append({**case, "hit": bool(0.025 < rank < 0.975)})
    return rows


def study(count: int, **options: Any) -> pd.DataFrame:
    """The share of 95% intervals that hold the true level."""
    rows = replicate(_task, count, **options)
    return rows.pivot_table("hit", ["family", "truth", "n"], "prior", sort=False).round(3)


if __name__ == "__main__":
    run_study(study, description="Coverage of the 100-year level by shape prior.", default_count=400)
