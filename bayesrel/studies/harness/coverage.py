"""Turns replications into coverage with its error, and simulation-based calibration ranks into a test.

>>> rows = pd.DataFrame({"n": 5, "hit": [True] * 90 + [False] * 10})
>>> coverage(rows, "n").round(3)
   n  count  coverage    se  lower  upper
0  5    100       0.9  0.03  0.824  0.951

For simulation-based calibration, a task draws the truth from the prior, simulates, fits, and returns
``{"variable": name, "rank": rank_of(truth, draws, rng)}`` for each variable. `uniformity` tests the ranks.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from bayesrel.core import arrays

SIZES, PROBS = (5, 10, 30), (0.9, 0.95)
_BINS = 10


def _columns(by: str | Sequence[str]) -> list[str]:
    return [by] if isinstance(by, str) else list(by)


def coverage(rows: pd.DataFrame, by: str | Sequence[str], *, hit: str = "hit") -> pd.DataFrame:
    """The share of true values in column ``hit``, for each setting of the columns ``by``.

    Returns
    -------
    DataFrame
        The columns ``by``, then count, coverage, its binomial standard error ``se``, and the exact
        (Clopper-Pearson) 95% limits ``lower`` and ``upper``. A missing hit is refused: the task must decide
        whether a method that gave no interval has missed.
    """
    flags = rows[_columns(by)].assign(**{hit: arrays.flags(rows[hit], hit)})
    groups = flags.groupby(_columns(by), sort=False, dropna=False, observed=True)[hit]
    count, hits = groups.size(), groups.sum()
    share, misses = hits / count, count - hits
    columns = {
        "count": count,
        "coverage": share,
        "se": np.sqrt(share * (1 - share) / count),
        "lower": np.where(hits > 0, special.betaincinv(hits.clip(lower=1), misses + 1, 0.025), 0.0),
        "upper": np.where(misses > 0, special.betaincinv(hits + 1, misses.clip(lower=1), 0.975), 1.0),
    }
    return pd.DataFrame(columns).reset_index()


def coverage_by_level(rows: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
    """Coverage with a column for each ``prob`` and ``n``, and the largest standard error in each row."""
    shares = coverage(rows, [*by, "prob", "n"])
    wide = shares.pivot(index=list(by), columns=["prob", "n"], values="coverage").sort_index(axis=1)
    wide.columns = [f"{prob:.0%}, n = {n}" for prob, n in wide.columns]
    return wide.assign(se=shares.groupby(list(by))["se"].max()).round(3)


def rank_of(truth: float, draws: ArrayLike, rng: np.random.Generator) -> float:
    """The rank of ``truth`` among ``draws``, spread over (0, 1) so that a right sampler makes it uniform.

    Ties are broken at random. Thin a Markov chain to about its effective size first.

    >>> 0.5 < rank_of(2.5, [1, 2, 3], np.random.default_rng(0)) < 0.75
    True
    """
    values, truth = arrays.finite(draws, "draws"), arrays.number(truth, "truth")
    below, tied = np.sum(values < truth), np.sum(values == truth)
    return float((below + rng.random() * (tied + 1)) / (values.size + 1))


def uniformity(rows: pd.DataFrame, by: str | Sequence[str], *, rank: str = "rank") -> pd.DataFrame:
    """Test whether ranks in (0, 1) are uniform, for each setting of the columns ``by``.

    The ranks come from `rank_of`, or are a posterior's distribution function at the truth. Those of one
    setting must come from separate replications.

    Returns
    -------
    DataFrame
        The columns ``by``, then count, ``mean_rank`` (0.5 when unbiased), ``in_central_90`` (0.9 when the
        spread is right), and the p-values of the Kolmogorov-Smirnov test and of chi-squared on ten bins.
    """
    from scipy import stats

    records = []
    for setting, column in rows.groupby(_columns(by), sort=False, dropna=False, observed=True)[rank]:
        ranks = arrays.probabilities(column, rank, closed=True)
        binned = np.histogram(ranks, _BINS, (0, 1))[0]
        tests = stats.kstest(ranks, "uniform").pvalue, stats.chisquare(binned).pvalue
        records.append((*setting, ranks.size, ranks.mean(), np.mean(np.abs(ranks - 0.5) <= 0.45), *tests))
    return pd.DataFrame(
        records, columns=[*_columns(by), "count", "mean_rank", "in_central_90", "p_ks", "p_chi2"]
    )
