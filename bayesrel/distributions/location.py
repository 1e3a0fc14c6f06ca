"""The common location, given or estimated."""

import math
from collections.abc import Callable

import numpy as np

from bayesrel.core import arrays
from bayesrel.core.errors import ApproximationError, DataError
from bayesrel.families.sample import Sample

# Trial distances below the smallest value, as logs of multiples of the data's spread.
_LOG_GAPS = np.linspace(math.log(1e-3), math.log(100), 24)


def given_location(location: object) -> float | None:
    """The number, or None for "estimate"."""
    if isinstance(location, str):
        if location != "estimate":
            raise DataError(f'location must be a number or "estimate"; got {location!r}.')
        return None
    return arrays.number(location, "location")


def estimate_location(sample: Sample, log_evidence: Callable[[float], float]) -> float:
    """The highest interior peak of the evidence, which also grows without bound at the smallest value."""
    from scipy import optimize

    smallest, spread = float(sample.upper.min()), sample._rows(None).centre_and_spread[1]
    if smallest == math.inf:
        raise DataError("The location cannot be estimated without failures. Give it as a number.")
    # A refusal that holds for every location, such as an improper posterior, is the one to report.
    log_evidence(smallest - 100 * spread)

    def loss(log_gap: float) -> float:
        try:
            return -log_evidence(smallest - spread * math.exp(log_gap))
        except (DataError, ApproximationError):
            return math.nan

    losses = np.array([loss(each) for each in _LOG_GAPS])
    peaks = 1 + np.flatnonzero((losses[1:-1] < losses[:-2]) & (losses[1:-1] < losses[2:]))
    if not peaks.size:
        raise DataError(
            "The location cannot be estimated from these data: the evidence has no peak below the smallest "
            f"value, {smallest:g}. Give the location as a number, such as 0."
        )
    best = peaks[losses[peaks].argmin()]
    found = optimize.minimize_scalar(loss, bounds=_LOG_GAPS[[best - 1, best + 1]], options={"xatol": 1e-5})
    return smallest - spread * math.exp(found.x)


def estimate_notice(location: float) -> str:
    return (
        f"The location was estimated as {location:.6g}, where the evidence peaks, and is then taken as "
        "known: its uncertainty is in no interval or weight."
    )
