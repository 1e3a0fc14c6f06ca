"""Small-sample regression: a normal mean and linear models."""

from bayesrel.regression.linear import LinearRegression
from bayesrel.regression.linear_fit import LinearRegressionFit
from bayesrel.regression.normal_mean import NormalMean, NormalMeanFit

__all__ = [
    "LinearRegression",
    "LinearRegressionFit",
    "NormalMean",
    "NormalMeanFit",
]
