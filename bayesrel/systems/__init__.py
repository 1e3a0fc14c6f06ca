"""System reliability from tests of components, subsystems and the whole."""

from bayesrel.systems.ageing.fit import AgeingSystemFit
from bayesrel.systems.ageing.model import AgeingSystem
from bayesrel.systems.logic.structure import Structure
from bayesrel.systems.static.fit import SystemReliabilityFit
from bayesrel.systems.static.model import SystemReliability

__all__ = ["AgeingSystem", "AgeingSystemFit", "Structure", "SystemReliability", "SystemReliabilityFit"]
