"""Small-sample regression: a normal mean, linear models and fatigue curves."""

from bayesrel.regression.fatigue import FatigueCurve
from bayesrel.regression.fatigue_fit import FatigueCurveFit
from bayesrel.regression.linear import LinearRegression
from bayesrel.regression.linear_fit import LinearRegressionFit
from bayesrel.regression.normal_mean import NormalMean, NormalMeanFit
from bayesrel.regression.prior_comparison import PriorComparison, compare_priors

__all__ = [
    "FatigueCurve",
    "FatigueCurveFit",
    "LinearRegression",
    "LinearRegressionFit",
    "NormalMean",
    "NormalMeanFit",
    "PriorComparison",
    "compare_priors",
]
