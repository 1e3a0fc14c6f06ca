"""The failure probability of a part whose stress and strength are normal."""

import math

from scipy import special

from bayesrel.core.errors import DataError
from bayesrel.priors.normal import Normal


def stress_strength_pof(*, stress: Normal, strength: Normal) -> float:
    """The probability that a normal stress exceeds an independent normal strength.

    pof = Phi(-index), where index = (mean strength - mean stress) / sqrt(sd strength^2 + sd stress^2).

    Examples
    --------
    >>> round(stress_strength_pof(stress=Normal(35, 7), strength=Normal(50, 5)), 6)
    0.040604
    """
    for name, given in (("stress", stress), ("strength", strength)):
        if not isinstance(given, Normal):
            raise DataError(f"{name} must be a priors.Normal(mean, sd); got {given!r}.")
    return float(special.ndtr((stress.mean - strength.mean) / math.hypot(stress.sd, strength.sd)))
