"""Choosing a threshold."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesrel.core import arrays
from bayesrel.core.errors import BayesrelWarning, DataError
from bayesrel.extremes import plots
from bayesrel.extremes.over_threshold.model import PeaksOverThreshold
from bayesrel.extremes.series import clusters
from bayesrel.extremes.series.timeline import DAYS_A_YEAR, Timeline

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_THRESHOLDS, _FEWEST_PEAKS, _MOST_A_YEAR = 11, 12, 12
_NORMAL_SCORE = 1.96


def _usual_thresholds(timeline: Timeline, run: int | str) -> Any:
    """From about twelve peaks a year, or the most that there can be, down to twelve in all."""
    values = timeline.values
    levels = np.unique(np.quantile(values, 1 - np.geomspace(0.25, 1 / len(values), 40)))
    counts = np.array([len(clusters.peak_rows(timeline, each, run)) for each in levels])
    most = max(_MOST_A_YEAR * timeline.spans.sum() / DAYS_A_YEAR, 3 * _FEWEST_PEAKS)
    usable = levels[
        (counts >= _FEWEST_PEAKS) & (counts <= most) & (np.arange(len(levels)) >= counts.argmax())
    ]
    if len(usable) < 2:
        raise DataError("The series has too few peaks to compare thresholds. Give them with thresholds=.")
    return np.linspace(usable[0], usable[-1], _THRESHOLDS)


def compare_thresholds(
    series: pd.Series, thresholds: ArrayLike | None = None, run: int | str = 0, **options: Any
) -> pd.DataFrame:
    """Fit `PeaksOverThreshold` at several thresholds.

    Choose the lowest above which the mean excess is straight, and the shape and the level hold steady.

    Parameters
    ----------
    series, run, **options
        As for `PeaksOverThreshold`.
    thresholds : array, optional
        By default eleven, from about twelve peaks a year to twelve in all.

    Returns
    -------
    DataFrame
        By threshold: the number of ``peaks``, and the ``mean_excess``, the ``shape`` and the 100-year
        ``level``, each with its 95% limits, such as ``shape_lower``. The last two are posterior medians.

    Examples
    --------
    >>> import bayesrel as br
    >>> days = pd.date_range("1990", "2019-12-31")
    >>> rain = pd.Series(np.random.default_rng(0).exponential(5, len(days)), days)
    >>> br.compare_thresholds(rain, [15, 25])["mean_excess"].round().tolist()
    [5.0, 5.0]
    """
    timeline, run = series if isinstance(series, Timeline) else Timeline.of(series), clusters.checked_run(run)
    levels = (
        _usual_thresholds(timeline, run) if thresholds is None else arrays.finite(thresholds, "thresholds")
    )
    rows = {}
    # Most of these fits are meant to be poor.
    with warnings.catch_warnings(action="ignore", category=BayesrelWarning):
        for threshold in np.unique(levels).tolist():
            fit = PeaksOverThreshold(timeline, threshold, run, **options).fit()
            excess = fit.peaks - threshold
            limits = {
                "mean_excess": excess.mean() + _NORMAL_SCORE * excess.sem() * np.array([-1, 0, 1]),
                "shape": fit.summary().loc["shape", ["lower", "median", "upper"]],
                "level": fit.return_level_interval(100).iloc[0],
            }
            rows[threshold] = {"peaks": len(excess)} | {
                name + end: value
                for name, three in limits.items()
                for end, value in zip(("_lower", "", "_upper"), three, strict=True)
            }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("threshold")


def plot_thresholds(
    series: pd.Series,
    thresholds: ArrayLike | None = None,
    run: int | str = 0,
    *,
    ax: Axes | None = None,
    **options: Any,
) -> Figure:
    """Draw `compare_thresholds`: the mean excess, the shape and the 100-year level against the threshold.

    Examples
    --------
    >>> import bayesrel as br
    >>> days = pd.date_range("1990", "2019-12-31")
    >>> rain = pd.Series(np.random.default_rng(0).exponential(5, len(days)), days)
    >>> figure = br.plot_thresholds(rain, [15, 25])
    """
    table = compare_thresholds(series, thresholds, run, **options)
    return plots.threshold_choice(table, None, series.name, ax)
