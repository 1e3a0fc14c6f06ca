"""Fatigue: stress-life and strain-life curves."""

from bayesrel.fatigue.curve import FatigueCurve
from bayesrel.fatigue.curve_fit import FatigueCurveFit
from bayesrel.fatigue.prior_comparison import PriorComparison, compare_priors

__all__ = ["FatigueCurve", "FatigueCurveFit", "PriorComparison", "compare_priors"]
