"""Model validation by Bayes risk, after Jiang and Mahadevan: factors, decisions and the next experiment."""

from bayesrel.validation.conclusion import Conclusion, conclude_validation
from bayesrel.validation.costs import Costs
from bayesrel.validation.decision import Decision
from bayesrel.validation.experiments import ExperimentDesign, design_experiments
from bayesrel.validation.likelihoods import Likelihoods
from bayesrel.validation.pass_fail import PassFailValidation
from bayesrel.validation.pass_fail_fit import PassFailValidationFit
from bayesrel.validation.response import ResponseValidation
from bayesrel.validation.response_fit import ResponseValidationFit
from bayesrel.validation.stress_strength import stress_strength_pof
from bayesrel.validation.trials import TrialPlan, plan_trials

__all__ = [
    "Conclusion",
    "Costs",
    "Decision",
    "ExperimentDesign",
    "Likelihoods",
    "PassFailValidation",
    "PassFailValidationFit",
    "ResponseValidation",
    "ResponseValidationFit",
    "TrialPlan",
    "conclude_validation",
    "design_experiments",
    "plan_trials",
    "stress_strength_pof",
]
