"""Curves under proper priors that they share, so that their evidences can be compared."""

from bayesrel.fatigue.curves.base import StatedCurve
from bayesrel.fatigue.curves.limits import Knee, Limit
from bayesrel.fatigue.curves.random_limit import RandomLimit

__all__ = ["CURVES", "Knee", "StatedCurve"]

CURVES: dict[str, type[StatedCurve]] = {each.name: each for each in (StatedCurve, Knee, Limit, RandomLimit)}
