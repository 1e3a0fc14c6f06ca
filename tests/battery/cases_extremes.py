import numpy as np
import pandas as pd

import bayesrel as br


def history():
    peaks = br.datasets.port_pirie().assign(record="systematic")
    peaks.loc[len(peaks)] = [1900, 4.8, "historic"]
    return br.FloodFrequency(br.PeakRecord(peaks, [(1880, 1922, 4.6)]), "gumbel")


def showers():
    days = pd.date_range("2000", "2009-12-31")
    rain = pd.Series(10 * np.random.default_rng(0).pareto(6, len(days)), days)
    return br.PeaksOverThreshold(rain, 10, run=1)


CASES = {
    "history": (history, lambda fit: fit.return_table([10, 100])),
    # A rarer level is sampled afresh, and repeats across NumPy versions only within its Monte Carlo error.
    "showers": (showers, lambda fit: fit.return_table([5, 10])),
    "trend": (
        lambda: br.FloodTrend(br.datasets.port_pirie(), "gumbel"),
        lambda fit: [fit.trend_bayes_factor, fit.at(2000).return_level(100)],
    ),
}
