"""The options of `Model.fit`, checked once."""

import os
from dataclasses import dataclass

from bayesrel.core import arrays
from bayesrel.core.codec import savable
from bayesrel.core.errors import unknown_name

SAMPLERS = ("nutpie", "pymc")


@savable("core.Settings")
@dataclass(frozen=True)
class Settings:
    """How to draw. A field left as None takes the route's own default."""

    seed: int = 0
    draws: int | None = None
    chains: int | None = None
    tune: int | None = None
    target_accept: float | None = None
    sampler: str = "nutpie"
    progress: bool | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "seed", arrays.whole_number(self.seed, "seed"))
        for name, least in (("draws", 4), ("chains", 1), ("tune", 1)):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, arrays.whole_number(getattr(self, name), name, least=least))
        if self.target_accept is not None:
            object.__setattr__(self, "target_accept", arrays.probability(self.target_accept, "target_accept"))
        if self.sampler not in SAMPLERS:
            raise unknown_name("sampler", self.sampler, SAMPLERS)

    def shape(self, chains: int = 4, draws: int = 1000) -> tuple[int, int]:
        """The number of chains and of draws in each, given the route's defaults."""
        return self.chains or chains, self.draws or draws


def usable_cores() -> int:
    """The cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
