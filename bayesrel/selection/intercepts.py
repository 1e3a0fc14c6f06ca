"""The intercept's prior, and the notice for outcomes that are too rare for the default one."""

import math

import numpy as np
from scipy import special

from bayesrel.core import arrays
from bayesrel.core.errors import DataError
from bayesrel.core.prose import rounded
from bayesrel.priors.beta import Beta
from bayesrel.priors.normal import Normal
from bayesrel.priors.shrinkage import DEFAULT_INTERCEPT, log_odds_share

_MANY_TESTS = 100  # With fewer, nobody expects the prior to be silent.


def checked_intercept(prior: object, expected_rate: object) -> Normal:
    """The prior that was given, the one calibrated to an expected rate, or the default."""
    if prior is not None and expected_rate is not None:
        raise DataError("expected_rate sets the intercept's prior. Give it or intercept_prior, not both.")
    if isinstance(expected_rate, Beta):
        prior = log_odds_share(expected_rate)
    elif expected_rate is not None:
        rate = arrays.probability(expected_rate, "expected_rate, unless it is a priors.Beta,")
        prior = Normal(special.logit(rate), DEFAULT_INTERCEPT.sd)
    if prior is None:
        return DEFAULT_INTERCEPT
    if not isinstance(prior, Normal):
        raise DataError(
            f"intercept_prior must be a priors.Normal on the log odds; got {prior!r}. For a probability, or "
            "a Beta prior on it, use expected_rate."
        )
    if abs(prior.mean) > 50 or not 1e-3 <= prior.sd <= 100:
        raise DataError(
            "The intercept's prior is on the log odds, and needs a mean from -50 to 50 and an sd from 0.001 "
            f"to 100; got {prior.mean:g} and {prior.sd:g}."
        )
    return prior


def _overall_rate(events: float, trials: float, centre: float) -> float:
    """The posterior mean of the probability, without predictors."""
    grid = special.logit((events + 0.5) / (trials + 1)) + np.linspace(-20, 20, 801) / math.sqrt(events + 1)
    logs = events * special.log_expit(grid) + (trials - events) * special.log_expit(-grid)
    return float(
        special.softmax(logs - ((grid - centre) / DEFAULT_INTERCEPT.sd) ** 2 / 2) @ special.expit(grid)
    )


def rare_outcome_notice(what: str, passes: float, trials: float) -> str | None:
    """Say when the default prior moves the overall probability by over half its standard error."""
    rarer = min(passes, trials - passes)
    share = (rarer + 0.5) / (trials + 1)
    if trials < _MANY_TESTS or -special.logit(share) / DEFAULT_INTERCEPT.sd**2 <= math.sqrt(rarer + 0.5) / 2:
        return None
    share = float(f"{share:.1g}")
    rate = f"{share if rarer == passes else 1 - share:.15g}"
    default, centred = (rounded(_overall_rate(rarer, trials, each)) for each in (0.0, special.logit(share)))
    return (
        f"{what} has only {rarer:,.0f} of its rarer outcome in {trials:,.0f} tests. The intercept's prior, "
        f"which is centred on even odds, then raises that outcome's overall probability to {default}; with "
        f"expected_rate={rate} (--expected-rate {rate}) it is {centred}. Give the rate that you expected."
    )
