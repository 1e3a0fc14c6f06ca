"""System reliability from tests of components, subsystems and the whole."""

from bayesrel.systems.ageing import AgeingSystem
from bayesrel.systems.ageing_fit import AgeingSystemFit
from bayesrel.systems.reliability import SystemReliability
from bayesrel.systems.reliability_fit import SystemReliabilityFit
from bayesrel.systems.structure import Structure

__all__ = ["AgeingSystem", "AgeingSystemFit", "Structure", "SystemReliability", "SystemReliabilityFit"]
