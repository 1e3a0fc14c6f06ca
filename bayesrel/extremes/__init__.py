"""Floods and other extremes: gauge records, dated series and trends."""

from bayesrel.extremes.bulletin17c.expected_moments import ExpectedMoments
from bayesrel.extremes.frequency.fit import FloodFrequencyFit
from bayesrel.extremes.frequency.model import FloodFrequency
from bayesrel.extremes.over_threshold.choice import compare_thresholds, plot_thresholds
from bayesrel.extremes.over_threshold.fit import PeaksOverThresholdFit
from bayesrel.extremes.over_threshold.model import PeaksOverThreshold
from bayesrel.extremes.records.record import PeakRecord
from bayesrel.extremes.series.blocks import block_maxima
from bayesrel.extremes.series.reading import read_series
from bayesrel.extremes.trend.fit import FloodTrendFit
from bayesrel.extremes.trend.model import FloodTrend

__all__ = [
    "ExpectedMoments",
    "FloodFrequency",
    "FloodFrequencyFit",
    "FloodTrend",
    "FloodTrendFit",
    "PeakRecord",
    "PeaksOverThreshold",
    "PeaksOverThresholdFit",
    "block_maxima",
    "compare_thresholds",
    "plot_thresholds",
    "read_series",
]
