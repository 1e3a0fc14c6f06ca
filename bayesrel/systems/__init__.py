"""Systems: their logic, their reliability from tests, and their risk from uncertain components."""

from bayesrel.systems.ageing.fit import AgeingSystemFit
from bayesrel.systems.ageing.model import AgeingSystem
from bayesrel.systems.logic.structure import Structure
from bayesrel.systems.open_psa.event_tree import EventTree
from bayesrel.systems.risk.components import ConstantRate
from bayesrel.systems.risk.propagation import propagate
from bayesrel.systems.risk.result import SystemRisk
from bayesrel.systems.static.fit import SystemReliabilityFit
from bayesrel.systems.static.model import SystemReliability

__all__ = [
    "AgeingSystem",
    "AgeingSystemFit",
    "ConstantRate",
    "EventTree",
    "Structure",
    "SystemReliability",
    "SystemReliabilityFit",
    "SystemRisk",
    "propagate",
]
