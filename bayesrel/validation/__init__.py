"""Model validation by Bayes risk, after Jiang and Mahadevan: factors, decisions and the next experiment."""

from bayesrel.validation.decisions.conclusion import Conclusion, conclude_validation
from bayesrel.validation.decisions.costs import Costs
from bayesrel.validation.decisions.decision import Decision
from bayesrel.validation.decisions.likelihoods import Likelihoods
from bayesrel.validation.pass_fail.fit import PassFailValidationFit
from bayesrel.validation.pass_fail.model import PassFailValidation
from bayesrel.validation.pass_fail.stress_strength import stress_strength_pof
from bayesrel.validation.planning.experiments import ExperimentDesign, design_experiments
from bayesrel.validation.planning.trials import TrialPlan, plan_trials
from bayesrel.validation.population.fit import PopulationValidationFit
from bayesrel.validation.population.model import PopulationValidation
from bayesrel.validation.response.fit import ResponseValidationFit
from bayesrel.validation.response.model import ResponseValidation

__all__ = [
    "Conclusion",
    "Costs",
    "Decision",
    "ExperimentDesign",
    "Likelihoods",
    "PassFailValidation",
    "PassFailValidationFit",
    "PopulationValidation",
    "PopulationValidationFit",
    "ResponseValidation",
    "ResponseValidationFit",
    "TrialPlan",
    "conclude_validation",
    "design_experiments",
    "plan_trials",
    "stress_strength_pof",
]
