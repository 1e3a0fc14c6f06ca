"""Priors, as small frozen values."""

from bayesrel.priors.ageing import VagueNormal
from bayesrel.priors.beta import Beta
from bayesrel.priors.fixed_reliability import FixedReliability
from bayesrel.priors.fixed_time import FixedTime
from bayesrel.priors.negative_log_gamma import NegativeLogGamma
from bayesrel.priors.normal import Normal
from bayesrel.priors.parameter import (
    BoundedJeffreys,
    Fixed,
    Gamma,
    LogNormal,
    LogUniform,
    QuantileEstimate,
    Uniform,
)
from bayesrel.priors.regression import NormalInverseGamma, Power
from bayesrel.priors.robust_mixture import RobustMixture
from bayesrel.priors.shrinkage import Laplace, NormalGamma
from bayesrel.priors.weak_ageing import WeakAgeing

__all__ = [
    "Beta",
    "BoundedJeffreys",
    "Fixed",
    "FixedReliability",
    "FixedTime",
    "Gamma",
    "Laplace",
    "LogNormal",
    "LogUniform",
    "NegativeLogGamma",
    "Normal",
    "NormalGamma",
    "NormalInverseGamma",
    "Power",
    "QuantileEstimate",
    "RobustMixture",
    "Uniform",
    "VagueNormal",
    "WeakAgeing",
]
