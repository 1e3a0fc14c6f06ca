"""Draws of one component's failure probability, from whatever stands for it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesrel.core import arrays
from bayesrel.core.arrays import Floats
from bayesrel.core.errors import DataError, warn
from bayesrel.core.fit import Fit
from bayesrel.core.model import Model
from bayesrel.core.prose import stated
from bayesrel.priors import Beta, Gamma, LogNormal, LogUniform, NegativeLogGamma, Uniform

PRIORS = Beta | Gamma | LogNormal | LogUniform | NegativeLogGamma | Uniform
_MOST_CLIPPED = 0.05


@dataclass(frozen=True)
class ConstantRate:
    """A component of `propagate` that fails at a constant rate: F(time) = 1 - exp(-rate time).

    Parameters
    ----------
    rate : float, or a Gamma, LogNormal, LogUniform or Uniform prior
        Failures per unit of time.

    Examples
    --------
    >>> ConstantRate(Gamma(shape=2, rate=1e5))
    ConstantRate(rate=Gamma(shape=2.0, rate=100000.0))
    """

    rate: float | Gamma | LogNormal | LogUniform | Uniform

    def __post_init__(self) -> None:
        if not isinstance(self.rate, Gamma | LogNormal | LogUniform | Uniform):
            object.__setattr__(self, "rate", arrays.number(self.rate, "rate"))
        if (least := self.rate if isinstance(self.rate, float) else getattr(self.rate, "lower", 0)) < 0:
            raise DataError(f"A rate cannot be negative; got {least:g}.")


def source_of(value: Any) -> Any:
    """The fit that a value is, or is a view of; otherwise None."""
    if not hasattr(value, "_failure_draws") or not hasattr(value, "_needs_time"):
        return None
    source = getattr(value, "_source", None)
    return value if source is None else source


def needs_time(value: Any) -> bool:
    return isinstance(value, ConstantRate) or bool(getattr(value, "_needs_time", False))


def prior_draws(prior: Any, size: int, rng: np.random.Generator) -> Floats:
    match prior:
        case Beta(alpha, beta):
            return rng.beta(alpha, beta, size)
        case Gamma(shape, rate):
            return rng.gamma(shape, 1 / rate, size)
        case LogNormal(median, sigma):
            return rng.lognormal(math.log(median), sigma, size)
        case LogUniform(lower, upper):
            return np.exp(rng.uniform(math.log(lower), math.log(upper), size))
        case Uniform(lower, upper):
            return rng.uniform(lower, upper, size)
        case NegativeLogGamma(shape, scale):
            return -np.expm1(-rng.gamma(shape, scale, size))
    return np.asarray(prior.rvs(size=size, random_state=rng), dtype=np.float64)


def _clipped(draws: Floats, name: str) -> Floats:
    share = float(np.mean(~((draws >= 0) & (draws <= 1))))
    if share > _MOST_CLIPPED:
        raise DataError(
            f"{share:.0%} of the prior of {name} lies outside 0 to 1, so it is no failure probability. For a "
            "rate use ConstantRate(prior), and for a life a fitted Distribution."
        )
    if share > 1e-3:
        warn(f"{share:.1%} of the prior of {name} lies outside 0 to 1, and was moved there. Prefer a Beta.")
    return np.clip(draws, 0, 1)


def given_draws(value: Any, name: str) -> Floats | None:
    """A number, or draws that the user made; None for anything that has to be drawn."""
    if source_of(value) is not None or isinstance(value, PRIORS | ConstantRate) or hasattr(value, "rvs"):
        return None
    if isinstance(value, Model):
        raise DataError(f"{name} was given a model. Give its fit: model.fit().")
    if isinstance(value, Fit):
        raise DataError(
            f"A {type(value).__name__} gives no failure probability for {name}. Of a regression, give "
            "fit.at(conditions)."
        )
    if not isinstance(value, float | int | np.number | list | tuple) and not hasattr(value, "__array__"):
        raise DataError(
            f"{name} must be a failure probability, draws of one, a prior on one, a ConstantRate or a fit; "
            f"got {value!r}."
        )
    return arrays.probabilities(value, f"The failure probability of {name}", closed=True)


def failure_draws(value: Any, name: str, time: Floats | None, size: int, rng: np.random.Generator) -> Floats:
    """Of shape (time, draw), with a length of one where nothing varies."""
    if needs_time(value) and time is None:
        raise DataError(f"The chance that {name} fails depends on time. Give time= (--mission-time).")
    if isinstance(value, ConstantRate):
        assert time is not None
        rates = value.rate if isinstance(value.rate, float) else prior_draws(value.rate, size, rng)
        return np.asarray(-np.expm1(-time[:, None] * rates))
    if source_of(value) is not None:
        draws = np.asarray(value._failure_draws(time if needs_time(value) else None, size, rng)).T
        return np.ascontiguousarray(np.clip(draws, 0, 1))
    if time is not None and isinstance(value, Gamma | LogNormal | LogUniform):
        warn(
            f"The prior of {name} was taken as that of a failure probability, the same at every time. If it "
            "is of a rate, give ConstantRate(prior)."
        )
    return _clipped(prior_draws(value, size, rng), name)[None]


def in_words(value: Any) -> str:
    """What a value is, for the table of inputs."""
    if (source := source_of(value)) is not None:
        title = source.model._describe()[0] if isinstance(source, Fit) else "a fit"
        part = "" if source is value else getattr(value, "_title", None) or getattr(value, "name", "")
        return f"{title}: {part}" if part else title
    if isinstance(value, ConstantRate):
        return f"rate {stated(value.rate) if isinstance(value.rate, float) else value.rate}"
    if isinstance(value, NegativeLogGamma):
        return f"reliability {value}"
    if isinstance(value, PRIORS):
        return f"failure probability {value}"
    if hasattr(value, "rvs"):
        return "failure probability from a SciPy distribution"
    return f"{len(value):,} given draws" if np.ndim(value) else f"failure probability {stated(float(value))}"
