"""Common-cause groups, and their expansion into independent events."""

import itertools
import math
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bayesrel.core import arrays
from bayesrel.core.arrays import Floats
from bayesrel.core.errors import DataError, warn

MOST_EVENTS = 5000
FIRST_LEVEL = {"beta": 2, "mgl": 2, "alpha": 1, "phi": 1}


class CommonCauseGroup(NamedTuple):
    """Components that can fail together. ``model`` is a key of `FIRST_LEVEL`."""

    members: tuple[str, ...]
    model: str
    factors: tuple[float, ...]
    staggered: bool = False

    def shares(self, factors: Sequence[ArrayLike] | None = None) -> dict[int, Floats]:
        """Q_k / Q_t by k: the chance of the event that fails one given set of k, over a member's total."""
        values = [np.asarray(each, float) for each in (self.factors if factors is None else factors)]
        size = len(self.members)
        if self.model == "beta":
            return {1: 1 - values[0], size: values[0]}
        if self.model == "phi":
            return dict(enumerate(values, 1))
        if self.model == "mgl":
            reached = itertools.accumulate(values, np.multiply, initial=np.ones(()))
            weights = [
                each * (1 - onward) for each, onward in zip(reached, [*values, np.zeros(())], strict=True)
            ]
        else:
            weights = values if self.staggered else [k * each for k, each in enumerate(values, 1)]
        total = sum(weights)
        return {k: each / total / math.comb(size - 1, k - 1) for k, each in enumerate(weights, 1)}

    @property
    def levels(self) -> list[int]:
        """How many members an event can fail."""
        return [k for k, share in self.shares().items() if k == 1 or share > 0]

    def events(self, present: Collection[str]) -> Iterator[tuple[str, tuple[str, ...]]]:
        """The name and the members of each event that fails any of ``present``."""
        for k in self.levels:
            for members in itertools.combinations(self.members, k):
                if any(each in present for each in members):
                    yield f"[{' '.join(members)}]", members

    def checked(self, name: str) -> "CommonCauseGroup":
        """The group itself, if its members and factors suit its model."""
        size, count, what = len(self.members), len(self.factors), f"common-cause group {name!r}"
        if size < 2 or len(set(self.members)) < size:
            raise DataError(f"The {what} needs two or more members, each listed once.")
        most = 1 if self.model == "beta" else size + 1 - FIRST_LEVEL[self.model]
        if not 1 <= count <= most:
            raise DataError(f"The {what} has {count} {self.model} factors. With {size} members, give {most}.")
        arrays.probabilities(self.factors, f"The factors of {what}", closed=True)
        if self.staggered and self.model != "alpha":
            raise DataError("staggered changes only how alpha factors are read. Leave it out.")
        if FIRST_LEVEL[self.model] == 1 and abs((total := sum(self.factors)) - 1) > 0.01:
            if total < 0.5:
                raise DataError(
                    f"The factors of {what} sum to {total:.3g}, not 1. Start with that of a single failure."
                )
            done = "They were scaled to 1" if self.model == "alpha" else "They were used as they are"
            warn(f"The factors of {what} sum to {total:.3g}, not 1. {done}; check them.")
        if (events := sum(math.comb(size, k) for k in self.levels)) > MOST_EVENTS:
            raise DataError(
                f"The {what} expands into {events:,} events, and the limit is {MOST_EVENTS:,}. "
                "Use a beta factor, or split the group."
            )
        return self

    def probabilities(
        self, name: str, totals: dict[str, Floats], factors: Sequence[ArrayLike] | None
    ) -> dict[str, Floats]:
        """Each event's probability, from the total probabilities of the members that matter."""
        shares, first = self.shares(factors), next(iter(totals.values()))
        if any(np.any(shares[k] > 0) for k in shares.keys() - self.levels):
            raise DataError(f"Group {name!r} was made with a factor of zero, which must stay zero.")
        is_alike = all(np.all(each == first) for each in totals.values())
        if not is_alike:
            warn(
                f"The members of common-cause group {name!r} differ in probability, and the model takes them "
                "to be alike. Each shared event was scaled to its most reliable member, and each member "
                "keeps its total."
            )
        result, own = {}, {member: shares[1] * total for member, total in totals.items()}
        for event, members in self.events(totals):
            if len(members) > 1:
                here = [] if is_alike else [each for each in members if each in totals]
                least = np.min(np.broadcast_arrays(*map(totals.__getitem__, here)), axis=0) if here else first
                result[event] = shares[len(members)] * least
                for member in here:
                    own[member] = own[member] + shares[len(members)] * (totals[member] - least)
        return result | {f"[{member}]": np.minimum(value, 1.0) for member, value in own.items()}
