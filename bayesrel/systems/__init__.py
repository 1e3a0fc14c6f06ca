"""System reliability from tests of components, subsystems and the whole."""

from bayesrel.systems.structure import Structure

__all__ = ["Structure"]
