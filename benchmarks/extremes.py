"""Floods beside flowfreq and pyextremes, and how a long series grows."""

import itertools
import logging
import time
from pathlib import Path
from types import ModuleType

import pandas as pd

import bayesrel as br
from benchmarks.harness import Bench

_FLOODS = Path(__file__).resolve().parents[2] / "shared" / "data" / "floods"
_ORESTIMBA = "Orestimba: low outliers, log-Pearson III and the 100-year interval"
_RAIN = "Rain over 30 mm: fit and the 100-year interval"
_HOURLY = """
import bayesrel as br, numpy as np, pandas as pd
series = pd.Series(np.random.default_rng(0).exponential(1, n), pd.date_range("1920", periods=n, freq="h"))
"""
_EXTREMES = "br.block_maxima(series, 1); br.PeaksOverThreshold(series, 7.5, run=24).fit().return_level(100)"
_WRITTEN = f"""{_HOURLY}
import tempfile
folder = tempfile.TemporaryDirectory()
series.round(3).rename("flow").rename_axis("date").to_csv(path := f"{{folder.name}}/hourly.csv")
"""
_DECADE = 87_660


def _orestimba(bench: Bench, bulletin: ModuleType) -> None:
    table = pd.read_csv(_FLOODS / "orestimba_creek_peaks.csv")
    # The peer caches its low-outlier test by the peaks' values, which no user's next gauge would share.
    nudges = (1 + 1e-7 * each for each in itertools.count())

    def ours() -> br.FloodFrequencyFit:
        fit = br.FloodFrequency(br.PeakRecord(table), "logpearson3").fit()
        fit.return_level_interval(100)
        return fit

    def theirs() -> float:
        analysis = bulletin.Bulletin17C(table["lower"].to_numpy() ** next(nudges), table["year"].to_numpy())
        return float(analysis.run_analysis("ema").skew_station)

    bench.compare(
        _ORESTIMBA,
        ours,
        theirs,
        peer="flowfreq, expected moments",
        target=3,
        accuracy=lambda fit, skew: (
            f"expected-moments skews within {abs(fit.expected_moments.skew - skew):.0e}"
        ),
        rounds=3,
    )


def _rain(bench: Bench, pyextremes: ModuleType) -> None:
    rain = br.read_series(_FLOODS / "sw_england_rain_daily.csv")
    times = []
    for _ in range(5):
        start = time.process_time()
        ours = br.PeaksOverThreshold(rain, 30).fit().return_level_interval(100)
        times.append(time.process_time() - start)
    start = time.process_time()
    analysis = pyextremes.EVA(rain.set_axis(rain.index.as_unit("ns")))
    analysis.get_extremes("POT", threshold=30, r="1h")
    analysis.fit_model("Emcee", "genpareto")
    level = analysis.get_return_value(100, alpha=0.95, burn_in=100)[0]
    bench.ratio(
        _RAIN,
        times[1:],
        time.process_time() - start,
        unit="s",
        peer="pyextremes with emcee",
        target=100,
        accuracy=f"levels {ours['median'].item():.0f} and {level:.0f} mm",
    )


def run(bench: Bench) -> None:
    logging.getLogger("flowfreq").setLevel(logging.ERROR)
    if not _FLOODS.is_dir():
        bench.note("The public flood data are absent, so nothing was compared with a peer.")
    else:
        if bulletin := bench.peer("flowfreq.bulletin17c", _ORESTIMBA):
            _orestimba(bench, bulletin)
        if pyextremes := bench.peer("pyextremes", _RAIN):
            _rain(bench, pyextremes)
    bench.growth("Annual maxima and peaks, hourly", _HOURLY, _EXTREMES, size=_DECADE, factors=(1, 3, 10))
    bench.memory(
        "A century of hourly values, from a file",
        _WRITTEN,
        f"series = br.read_series(path); {_EXTREMES}",
        size=10 * _DECADE,
        at_most_mb=1000,
    )
