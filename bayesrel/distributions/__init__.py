"""Distributions for loads and lives, and Bayes weights over them."""

from bayesrel.distributions.answers.maximum_likelihood import MaximumLikelihood
from bayesrel.distributions.average import DistributionAverage
from bayesrel.distributions.average_fit import DistributionAverageFit
from bayesrel.distributions.modes.fit import CompetingModesFit
from bayesrel.distributions.modes.life import CompetingLife
from bayesrel.distributions.modes.model import CompetingModes
from bayesrel.distributions.single import Distribution
from bayesrel.distributions.single_fit import DistributionFit
from bayesrel.families.forms import Family
from bayesrel.families.sample import Sample

__all__ = [
    "CompetingLife",
    "CompetingModes",
    "CompetingModesFit",
    "Distribution",
    "DistributionAverage",
    "DistributionAverageFit",
    "DistributionFit",
    "Family",
    "MaximumLikelihood",
    "Sample",
]
