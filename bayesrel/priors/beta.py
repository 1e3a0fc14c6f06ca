"""The Beta prior on a probability."""

from dataclasses import dataclass

from bayesrel.core import arrays
from bayesrel.core.codec import savable


@savable("priors.Beta")
@dataclass(frozen=True)
class Beta:
    """A Beta prior, with density proportional to p^(alpha - 1) (1 - p)^(beta - 1).

    Examples
    --------
    >>> Beta(1, 1)
    Beta(alpha=1.0, beta=1.0)
    """

    alpha: float
    beta: float

    def __post_init__(self) -> None:
        for name in ("alpha", "beta"):
            object.__setattr__(self, name, arrays.number(getattr(self, name), f"The prior's {name}", above=0))
