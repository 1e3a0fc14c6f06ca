"""Floods and other extremes: gauge records, dated series and trends."""

from bayesrel.extremes.bulletin17c.expected_moments import ExpectedMoments
from bayesrel.extremes.records.record import PeakRecord
from bayesrel.extremes.series.blocks import block_maxima
from bayesrel.extremes.series.reading import read_series

__all__ = ["ExpectedMoments", "PeakRecord", "block_maxima", "read_series"]
