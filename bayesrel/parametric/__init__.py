"""The base of models that state their density, and the formulas that they use."""

from bayesrel.parametric.distribution import PredictiveDistribution
from bayesrel.parametric.fit import ParametricFit
from bayesrel.parametric.model import ParametricModel
from bayesrel.parametric.parameter import Parameter

__all__ = ["Parameter", "ParametricFit", "ParametricModel", "PredictiveDistribution"]
