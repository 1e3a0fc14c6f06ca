"""Tests of what peaks over a threshold assume: independent events, a steady rate and Pareto excesses."""

from __future__ import annotations

from dataclasses import replace
from typing import Protocol

import numpy as np
import pandas as pd
from scipy import special

from bayesrel.core.arrays import Floats, Integers
from bayesrel.core.findings import Findings, ModelTest
from bayesrel.extremes.series.timeline import Timeline, days_of
from bayesrel.families.sample import Sample

_CLOSE_DAYS = 3.0
# Dependence among fewer of the peaks than this hardly moves a return level.
_HARMLESS_SHARE = 0.1
_ADVICE = {
    "shape": "Try a higher threshold (--over); plot_thresholds shows where the shape settles.",
    "outlier": "If it is, it may come from another kind of event.",
    "trend": "Fit the annual maxima with FloodTrend (--trend, without --over).",
}


class _Peaks(Protocol):
    threshold: float
    run: int | str
    _timeline: Timeline
    _rows: Integers


def clustering(timeline: Timeline, rows: Integers, run: int | str) -> ModelTest:
    """Are there more peaks hard on the heels of another than the rate of their own month explains?"""
    dates, step = timeline.dates[rows], timeline.step
    apart = pd.Timedelta(run) / pd.Timedelta(days=1) if isinstance(run, str) else run * step
    window = max(_CLOSE_DAYS, step)
    close = int(np.sum(np.diff(days_of(dates)) <= apart + window + 1e-6))
    days = np.bincount(timeline.dates.month, timeline.spans, 13)
    rates = np.bincount(dates.month, minlength=13)[dates.month] / days[dates.month]
    expected = float(-np.expm1(-rates * window).sum())
    p_value = float(special.gammainc(close, expected + _HARMLESS_SHARE * len(rows))) if close else 1.0
    longer = f"{int(np.ceil(2 * (apart + window))) + 1}D"
    return ModelTest(
        "independence",
        close / len(rows),
        p_value,
        f"The peaks come in clusters: {close:,} of {len(rows):,} follow another within {apart + window:.3g} "
        f"days, where chance gives about {expected:.0f}. One event then counts several times, and the "
        "intervals are too "
        f'narrow. Use a longer run, such as --run {longer} (run="{longer}").',
    )


def steady_rate(timeline: Timeline, rows: Integers) -> ModelTest:
    """Laplace's test, on the time that was watched, widened for years that bring several events at once."""
    watched = np.cumsum(timeline.spans)
    shares = watched[rows] / watched[-1]
    pieces = int(np.clip(watched[-1] // 365, 1, len(rows)))
    dispersion = 1.0
    if pieces >= 8:
        counts = np.bincount(np.minimum(shares * pieces, pieces - 1).astype(np.int64), minlength=pieces)
        dispersion = max(1.0, float(np.mean(np.diff(counts) ** 2) / 2 / counts.mean()))
    score = float((shares.mean() - 0.5) * np.sqrt(12 * len(rows) / dispersion))
    return ModelTest(
        "trend in the rate",
        score,
        float(2 * special.ndtr(-abs(score))),
        f"Peaks become {'more' if score > 0 else 'less'} frequent over the record. {_ADVICE['trend']}",
    )


def tests_of(model: _Peaks, medians: pd.Series, rng: np.random.Generator) -> Findings:
    from bayesrel.checks.goodness import model_goodness

    timeline, rows = model._timeline, model._rows
    excess = timeline.values[rows] - model.threshold
    unit = excess.mean()
    shape = max(medians["shape"], -0.95 * medians["scale"] / excess.max())

    def log_survival(point: Floats, values: Floats, _: Integers) -> Floats:
        bend = point[1] or 1e-9
        return np.asarray(-np.log1p(np.maximum(bend * values / (unit * np.exp(point[0])), -1)) / bend)

    point = [np.log(medians["scale"] / unit), shape]
    omitted = {"date": 1970 + days_of(timeline.dates[rows]) / 365.25}
    found = model_goodness(log_survival, point, Sample(excess), rng, omitted=omitted, advice=_ADVICE)
    # The smallest excesses show how the values were rounded, and do not bear on a flood.
    tests = [each for each in found.tests if each.name != "lower tail"]
    return replace(found, tests=[*tests, clustering(timeline, rows, model.run), steady_rate(timeline, rows)])
