"""How many more failure-free tests would demonstrate a reliability."""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from bayesrel.core.arrays import Floats
from bayesrel.core.errors import ApproximationError, DataError
from bayesrel.core.marginals import SampledMarginal
from bayesrel.engines.importance import effective_size
from bayesrel.systems.draw_tables import require_tail

_MOST_TESTS = 10**15
_MOST_REFITS = 60


def _out_of_reach() -> DataError:
    return DataError(
        f"Even {_MOST_TESTS:.0e} failure-free tests would not demonstrate this. Lower the requirement."
    )


def fewest(is_enough: Callable[[int], bool]) -> int:
    """The smallest count that is enough, when every larger one is too."""
    too_few, enough = -1, 0
    while not is_enough(enough):
        if enough > _MOST_TESTS:
            raise _out_of_reach()
        too_few, enough = enough, 2 * enough + 1
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        too_few, enough = (too_few, middle) if is_enough(middle) else (middle, enough)
    return enough


class _Reweighted:
    """Draws of a unit's hazard, -log R, which stand for a few more passes once weighted by R ** passes."""

    def __init__(self, logits: Floats, confidence: float) -> None:
        self.hazards, self._level = -special.log_expit(logits), np.array([confidence])
        if not np.isfinite(self.hazards).any():
            raise _out_of_reach()

    def _weights(self, passes: int) -> Floats:
        return np.asarray(np.exp(-passes * (self.hazards - self.hazards.min())))

    def reach(self) -> int:
        """The most passes for which the weights are still worth half the draws."""
        half = len(self.hazards) / 2
        return fewest(lambda n: n >= _MOST_TESTS or effective_size(self._weights(n)) < half) - 1

    def bound(self, passes: int) -> float:
        """The hazard that is demonstrated after so many more passes."""
        return max(
            float(SampledMarginal(self.hazards, self._weights(passes)).quantile(self._level)[0]), 1e-300
        )


def fewest_by_sampling(logits_after: Callable[[int], Floats], requirement: float, confidence: float) -> int:
    """Search by refitting, since weights cannot carry draws far from the posterior that they came from."""
    allowed = -math.log(requirement)
    too_few, enough, count = -1, None, 0
    for _ in range(_MOST_REFITS):
        draws = _Reweighted(logits_after(count), confidence)
        if count == 0:
            require_tail(min(confidence, 1 - confidence), len(draws.hazards), "The number of tests")
        now, reach = draws.bound(0), draws.reach()
        then = draws.bound(max(reach, 1))
        if now <= allowed:
            enough = count
        elif reach and then <= allowed:
            return count + fewest(lambda n, near=draws, most=reach: n >= most or near.bound(n) <= allowed)  # type: ignore[misc]
        else:
            too_few = count + reach
        if enough is not None and enough - too_few <= 1:
            return enough
        if too_few >= _MOST_TESTS:
            raise _out_of_reach()
        # The reciprocal of the demonstrated hazard grows about linearly with the passes. Aim a little short.
        slope = max(1 / then - 1 / now, 1e-300) / max(reach, 1)
        count = int(np.clip(count + (1 / allowed - 1 / now) / slope - reach / 4, 0, 10 * (too_few + 10)))
        if count <= too_few or (enough is not None and count >= enough):
            count = too_few + 1 if enough is None else (too_few + enough) // 2
        count = min(count, _MOST_TESTS)
    raise ApproximationError("The search for the number of tests did not settle. Fit again with more draws.")
