"""Bayesian reliability engineering on PyMC: fast answers, checked against MCMC."""

from bayesrel import datasets, priors
from bayesrel.core.errors import (
    ApproximationError,
    BayesrelError,
    BayesrelWarning,
    DataError,
    ImproperPosteriorError,
    SavedFitError,
)
from bayesrel.core.fit import Fit, load
from bayesrel.core.model import Model
from bayesrel.core.version import __version__
from bayesrel.distributions import (
    Distribution,
    DistributionAverage,
    DistributionAverageFit,
    DistributionFit,
    Family,
    MaximumLikelihood,
    Sample,
)
from bayesrel.engines.bridge import Evidence, bridge_sampling
from bayesrel.engines.laplace import LaplaceApproximation, laplace
from bayesrel.engines.verification import Verification, verify
from bayesrel.regression import (
    FatigueCurve,
    FatigueCurveFit,
    LinearRegression,
    LinearRegressionFit,
    NormalMean,
    NormalMeanFit,
    PriorComparison,
    compare_priors,
)
from bayesrel.selection import (
    CrediblePath,
    Selection,
    SparseLogistic,
    SparseLogisticFit,
    SparseSystem,
    SparseSystemFit,
    credible_path,
)
from bayesrel.studies import GroupFits, fit_groups
from bayesrel.systems import AgeingSystem, AgeingSystemFit, Structure, SystemReliability, SystemReliabilityFit
from bayesrel.tables import read_table
from bayesrel.validation import (
    Conclusion,
    Costs,
    Decision,
    ExperimentDesign,
    Likelihoods,
    PassFailValidation,
    PassFailValidationFit,
    ResponseValidation,
    ResponseValidationFit,
    TrialPlan,
    conclude_validation,
    design_experiments,
    plan_trials,
    stress_strength_pof,
)

__all__ = [
    "AgeingSystem",
    "AgeingSystemFit",
    "ApproximationError",
    "BayesrelError",
    "BayesrelWarning",
    "Conclusion",
    "Costs",
    "CrediblePath",
    "DataError",
    "Decision",
    "Distribution",
    "DistributionAverage",
    "DistributionAverageFit",
    "DistributionFit",
    "Evidence",
    "ExperimentDesign",
    "Family",
    "FatigueCurve",
    "FatigueCurveFit",
    "Fit",
    "GroupFits",
    "ImproperPosteriorError",
    "LaplaceApproximation",
    "Likelihoods",
    "LinearRegression",
    "LinearRegressionFit",
    "MaximumLikelihood",
    "Model",
    "NormalMean",
    "NormalMeanFit",
    "PassFailValidation",
    "PassFailValidationFit",
    "PriorComparison",
    "ResponseValidation",
    "ResponseValidationFit",
    "Sample",
    "SavedFitError",
    "Selection",
    "SparseLogistic",
    "SparseLogisticFit",
    "SparseSystem",
    "SparseSystemFit",
    "Structure",
    "SystemReliability",
    "SystemReliabilityFit",
    "TrialPlan",
    "Verification",
    "__version__",
    "bridge_sampling",
    "compare_priors",
    "conclude_validation",
    "credible_path",
    "datasets",
    "design_experiments",
    "fit_groups",
    "laplace",
    "load",
    "plan_trials",
    "priors",
    "read_table",
    "stress_strength_pof",
    "verify",
]
