"""Simulation studies. Each module here runs as ``python -m bayesrel.studies.<name>``."""

from bayesrel.batch import GroupFits, fit_groups

__all__ = ["GroupFits", "fit_groups"]
