"""Failure rates, failures on demand, repair and common causes, from records of events."""

from bayesrel.events.common_cause.fit import CommonCauseFactorsFit
from bayesrel.events.common_cause.model import CommonCauseFactors
from bayesrel.events.rates.fits import DemandFailuresFit, FailureRatesFit
from bayesrel.events.rates.models import DemandFailures, FailureRates
from bayesrel.events.rates.unit import UnitPosterior
from bayesrel.events.repair.fit import RepairProcessFit
from bayesrel.events.repair.model import RepairProcess

__all__ = [
    "CommonCauseFactors",
    "CommonCauseFactorsFit",
    "DemandFailures",
    "DemandFailuresFit",
    "FailureRates",
    "FailureRatesFit",
    "RepairProcess",
    "RepairProcessFit",
    "UnitPosterior",
]
