"""Tian's fixed-reliability prior: the ages at which two reliabilities are reached."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayesrel.core import arrays
from bayesrel.core.arrays import Floats
from bayesrel.core.codec import savable
from bayesrel.core.errors import DataError
from bayesrel.priors import ageing
from bayesrel.priors.ageing import AgeingPrior, Pair, pair


@savable("priors.FixedReliability")
@dataclass(frozen=True, init=False)
class FixedReliability(AgeingPrior):
    """Independent normal priors on the ages at which reliability reaches two levels.

    The overlap is the chance that the two ages come in the wrong order, so that reliability rises:
    Phi(-abs(age2 - age1) / sqrt(sd1^2 + sd2^2)). It can approach 0.5, but above about 0.05 the prior favours
    a sudden collapse, and the posterior can split in two.

    Parameters
    ----------
    reliabilities : two numbers
    ages : two numbers
        When each is expected.
    overlap : float
        Sets one standard deviation for both ages.
    sds : two numbers
        The ages' standard deviations, in the place of ``overlap``.
    rising : bool
        True when reliability is expected to grow, as with temperature in the place of age.

    Examples
    --------
    >>> round(FixedReliability(reliabilities=(0.9, 0.5), ages=(200, 300), overlap=0.05).sds[0], 3)
    42.989
    """

    reliabilities: Pair
    ages: Pair
    sds: Pair
    overlap: float = field(compare=False)
    rising: bool

    def __init__(
        self,
        reliabilities: ArrayLike,
        ages: ArrayLike,
        *,
        overlap: float | None = None,
        sds: ArrayLike | None = None,
        rising: bool = False,
    ) -> None:
        levels = pair(arrays.probabilities(reliabilities, "reliabilities"), "reliabilities", distinct=True)
        centres = pair(arrays.finite(ages, "ages"), "ages", distinct=True)
        ageing.require_trend(centres, levels, bool(rising))
        ageing.require_one_width(overlap, sds)
        gap = abs(centres[1] - centres[0])
        if sds is not None:
            widths = pair(arrays.positive(sds, "sds"), "sds")
            overlap = float(special.ndtr(-gap / math.hypot(*widths)))
        elif (overlap := arrays.probability(overlap, "overlap")) >= 0.5:
            raise DataError(f"An overlap of {overlap:g} cannot be attained: it must be below 0.5. Try 0.05.")
        else:
            sd = -gap / (math.sqrt(2) * float(special.ndtri(overlap)))
            widths = sd, sd
        vars(self).update(
            reliabilities=levels, ages=centres, sds=widths, overlap=overlap, rising=bool(rising)
        )

    @classmethod
    def from_ranges(cls, reliabilities: ArrayLike, ranges: ArrayLike, *, rising: bool = False) -> Self:
        """From the range of ages in which each reliability is likely: its mean ± one standard deviation.

        Examples
        --------
        >>> prior = FixedReliability.from_ranges((0.9, 0.5), [(200, 300), (450, 550)])
        >>> prior.ages, prior.sds
        ((250.0, 500.0), (50.0, 50.0))
        """
        ages, sds = ageing.centres_and_half_widths(arrays.finite(ranges, "ranges"))
        return cls(reliabilities, ages, sds=sds, rising=rising)

    def with_overlap(self, overlap: float) -> Self:
        """The same reliabilities and expected ages, with another overlap.

        Examples
        --------
        >>> round(FixedReliability((0.9, 0.5), (200, 300), overlap=0.05).with_overlap(0.001).sds[0], 3)
        22.882
        """
        return type(self)(self.reliabilities, self.ages, overlap=overlap, rising=self.rising)

    def _state(self) -> Mapping[str, Any]:
        return {
            "reliabilities": self.reliabilities,
            "ages": self.ages,
            "sds": self.sds,
            "rising": self.rising,
        }

    def _anchors(self) -> Sequence[Pair]:
        return [(age, math.log(r / (1 - r))) for age, r in zip(self.ages, self.reliabilities, strict=True)]

    def _log_density(self, intercept: Floats, slope: Floats) -> Floats:
        (first_age, first), (second_age, second) = self._anchors()
        squares = (((first - intercept) / slope - first_age) / self.sds[0]) ** 2
        squares += (((second - intercept) / slope - second_age) / self.sds[1]) ** 2
        constant = math.log(abs(second - first) / (2 * math.pi * self.sds[0] * self.sds[1]))
        return np.asarray(constant - squares / 2 - 3 * np.log(np.abs(slope)))

    def _draw(self, size: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        (_, first), (_, second) = self._anchors()
        ages = rng.normal(self.ages, self.sds, (size, 2))
        slope = (second - first) / (ages[:, 1] - ages[:, 0])
        return first - slope * ages[:, 0], slope

    def _slope_span(self) -> Pair:
        (first_age, first), (second_age, second) = self._anchors()
        typical = abs(second - first) / (abs(second_age - first_age) + math.hypot(*self.sds))
        return typical, 2**24 * typical

    def _sentence(self) -> str:
        first, second = (
            f"{level:g} at age {age:g} (sd {sd:.4g})"
            for level, age, sd in zip(self.reliabilities, self.ages, self.sds, strict=True)
        )
        return f"fixed reliability, {first} and {second}, with overlap {self.overlap:.3g}"

    @classmethod
    def _declare(cls, name: str, priors: Sequence[Self], age_scale: float) -> tuple[Any, Any]:
        import pymc as pm

        standardised = pm.Normal(f"{name}_ages_standardised", shape=(len(priors), 2))
        ages = standardised * np.array([each.sds for each in priors]) + np.array(
            [each.ages for each in priors]
        )
        logits = special.logit([each.reliabilities for each in priors])
        slope = (logits[:, 1] - logits[:, 0]) / (ages[:, 1] - ages[:, 0])
        return logits[:, 0] - slope * ages[:, 0], slope
