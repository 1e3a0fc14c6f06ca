"""Bayesian reliability engineering on PyMC: fast answers, checked against MCMC."""

# ruff: noqa: F403
from bayesrel import (
    batch,
    datasets,
    distributions,
    events,
    extremes,
    fatigue,
    parametric,
    priors,
    regression,
    selection,
    systems,
    tables,
    validation,
)
from bayesrel.batch import *
from bayesrel.checks.verdict import Checks
from bayesrel.checks.verification import Verification, verify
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
from bayesrel.distributions import *
from bayesrel.distributions.covariates.fit import DistributionRegressionFit
from bayesrel.distributions.covariates.model import DistributionRegression
from bayesrel.engines.bridge import Evidence, bridge_sampling
from bayesrel.engines.laplace import LaplaceApproximation, laplace
from bayesrel.events import *
from bayesrel.extremes import *
from bayesrel.fatigue import *
from bayesrel.parametric import *
from bayesrel.regression import *
from bayesrel.selection import *
from bayesrel.systems import *
from bayesrel.tables import *
from bayesrel.validation import *

__all__ = [
    "ApproximationError",
    "BayesrelError",
    "BayesrelWarning",
    "Checks",
    "DataError",
    "DistributionRegression",
    "DistributionRegressionFit",
    "Evidence",
    "Fit",
    "ImproperPosteriorError",
    "LaplaceApproximation",
    "Model",
    "SavedFitError",
    "Verification",
    "__version__",
    "bridge_sampling",
    "datasets",
    "laplace",
    "load",
    "priors",
    "verify",
]
__all__ += batch.__all__
__all__ += distributions.__all__
__all__ += events.__all__
__all__ += extremes.__all__
__all__ += fatigue.__all__
__all__ += parametric.__all__
__all__ += regression.__all__
__all__ += selection.__all__
__all__ += systems.__all__
__all__ += tables.__all__
__all__ += validation.__all__
