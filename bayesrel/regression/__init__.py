"""Small-sample regression: a normal mean, linear models and fatigue curves."""

from bayesrel.regression.normal_mean import NormalMean, NormalMeanFit

__all__ = ["NormalMean", "NormalMeanFit"]
