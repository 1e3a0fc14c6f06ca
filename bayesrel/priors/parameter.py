"""Proper priors on one parameter of a distribution."""

from dataclasses import dataclass

from bayesrel.core import arrays
from bayesrel.core.codec import savable


@dataclass(frozen=True)
class _Range:
    lower: float
    upper: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "lower", arrays.number(self.lower, "The prior's lower end"))
        object.__setattr__(
            self, "upper", arrays.number(self.upper, "The prior's upper end", above=self.lower)
        )


@savable("priors.Uniform")
@dataclass(frozen=True)
class Uniform(_Range):
    """A known range, with density 1 / (upper - lower).

    Examples
    --------
    >>> Uniform(1, 3)
    Uniform(lower=1.0, upper=3.0)
    """


@savable("priors.LogUniform")
@dataclass(frozen=True)
class LogUniform(_Range):
    """A known range of magnitudes, with density 1 / (x log(upper / lower)).

    Examples
    --------
    >>> LogUniform(100, 1e5)
    LogUniform(lower=100.0, upper=100000.0)
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        arrays.number(self.lower, "The lower end of a LogUniform prior", above=0)


@savable("priors.BoundedJeffreys")
@dataclass(frozen=True)
class BoundedJeffreys(_Range):
    """The family's Jeffreys measure J for this parameter, normalised: J(x) / (integral of J over the range).

    Given to every parameter, it yields the normalised evidence of van Noortwijk et al.

    Examples
    --------
    >>> BoundedJeffreys(0.5, 10)
    BoundedJeffreys(lower=0.5, upper=10.0)
    """


@savable("priors.Gamma")
@dataclass(frozen=True)
class Gamma:
    """A gamma prior, with density proportional to x^(shape - 1) exp(-rate x) and mean shape / rate.

    Examples
    --------
    >>> Gamma(shape=8, rate=4)
    Gamma(shape=8.0, rate=4.0)
    """

    shape: float
    rate: float

    def __post_init__(self) -> None:
        for name in ("shape", "rate"):
            object.__setattr__(self, name, arrays.number(getattr(self, name), f"The prior's {name}", above=0))


@savable("priors.LogNormal")
@dataclass(frozen=True)
class LogNormal:
    """A lognormal prior: the natural log of x is normal, with mean log(median) and sd sigma.

    Examples
    --------
    >>> LogNormal(median=5000, sigma=1)
    LogNormal(median=5000.0, sigma=1.0)
    """

    median: float
    sigma: float

    def __post_init__(self) -> None:
        for name in ("median", "sigma"):
            object.__setattr__(self, name, arrays.number(getattr(self, name), f"The prior's {name}", above=0))
