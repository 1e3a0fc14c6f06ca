"""What a fault-tree file says about its events' probabilities: over time, and with what uncertainty."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bayesrel.core import arrays
from bayesrel.core.arrays import Floats
from bayesrel.core.errors import DataError, warn
from bayesrel.systems.logic.expressions import (
    TIME,
    Evaluation,
    Expression,
    Term,
    is_random,
    terms_under,
)
from bayesrel.systems.logic.gates import merge
from bayesrel.systems.logic.notation import listed


class Values(NamedTuple):
    """Probabilities by event, draws by deviate, and common-cause factors by group. All broadcast together."""

    events: dict[str, Floats]
    deviates: dict[str, Floats]
    factors: dict[str, list[Floats]]


def checked_probability(evaluation: Evaluation, expression: Expression, what: str) -> Floats:
    """The value of an expression that must be a probability."""
    if not isinstance(expression, str) and 0 <= expression <= 1:
        return np.asarray(expression)
    value = evaluation.within(expression, "p")
    if (is_bad := np.isnan(value)).any():
        if np.isnan(evaluation[expression]).any():
            raise DataError(f"{what} cannot be worked out: {evaluation.fault(expression)}. Correct the file.")
        raise DataError(f"{what} is {evaluation[expression][is_bad][0]:g}. It must lie between 0 and 1.")
    return value


@dataclass(frozen=True, eq=False)
class Laws:
    """An expression for each event's probability, and for the factors of each common-cause group."""

    events: dict[str, Expression] = field(default_factory=dict)
    factors: dict[str, tuple[Expression, ...]] = field(default_factory=dict)
    terms: dict[str, Term] = field(default_factory=dict)
    mission_time: float | None = None

    def of(self, events: Collection[str], groups: Collection[str]) -> Laws:
        """The laws of these events and groups alone."""
        kept = {name: self.events[name] for name in events if name in self.events}
        factors = {name: self.factors[name] for name in groups if name in self.factors}
        used = [*kept.values(), *(each for group in factors.values() for each in group)]
        return Laws(kept, factors, terms_under(self.terms, used), self.mission_time)

    def __or__(self, other: Laws) -> Laws:
        if self.depends_on_time and other.depends_on_time and self.mission_time != other.mission_time:
            raise DataError("The parts were read with different mission times. Give them the same one.")
        time = other.mission_time if other.depends_on_time or self.mission_time is None else self.mission_time
        events, factors = dict(self.events), dict(self.factors)
        merge(events, other.events, "failure probabilities")
        merge(factors, other.factors, "common-cause factors")
        return Laws(events, factors, self.terms | other.terms, time)

    @property
    def depends_on_time(self) -> bool:
        """Whether any expression uses the mission time."""
        return bool(self.terms) and TIME.key in self.terms

    @cached_property
    def deviates(self) -> dict[str, str]:
        """The key of each random deviate, by the name of its parameter or event; further ones get numbers."""
        keys: dict[str, str] = {}
        for key, term in self.terms.items():
            if is_random(term):
                name, number = term.name, 1
                while name in keys:
                    name = f"{term.name} ({(number := number + 1)})"
                keys[name] = key
        return keys

    def evaluate(self, time: ArrayLike | None = None, size: int | None = None, seed: int = 0) -> Values:
        """Every value at ``time`` in hours, by default the mission time.

        With ``size``, the deviates are drawn along a last axis, against which ``time`` broadcasts. A seed
        gives the same draws at any time, and events that share a parameter share its draws.
        """
        times = arrays.finite((self.mission_time or 0.0) if time is None else time, "time")
        arrays.refuse_where(times < 0, times, "time must not be negative", "Give the hours since the start.")
        evaluation = Evaluation(self.terms, times, size, seed)
        events = {
            name: checked_probability(evaluation, each, f"The probability of basic event {name!r}")
            for name, each in self.events.items()
        }
        factors = {
            name: [checked_probability(evaluation, each, f"A factor of group {name!r}") for each in group]
            for name, group in self.factors.items()
        }
        if clipped := evaluation.clipped:
            under = terms_under(self.terms, clipped)
            names = [name for name, key in self.deviates.items() if key in under]
            warn(
                f"Up to {100 * max(clipped.values()):.2g}% of the draws of {listed(names)} gave a negative "
                "value or a probability above 1, and were moved to that end of the range. This shifts the "
                "mean; a beta deviate for a probability, or a gamma for a rate, stays in range."
            )
        return Values(events, {name: evaluation[key] for name, key in self.deviates.items()}, factors)

    def state(self) -> dict[str, Any]:
        """Plain values, from which `restored` makes the laws again."""
        terms = list(map(tuple, self.terms.values()))
        return {
            "events": self.events,
            "factors": self.factors,
            "terms": terms,
            "mission_time": self.mission_time,
        }

    @classmethod
    def restored(cls, state: Mapping[str, Any]) -> Laws:
        terms = [Term(*each) for each in state["terms"]]
        return cls(
            state["events"], state["factors"], {each.key: each for each in terms}, state["mission_time"]
        )
