"""A family's prior as the user stated it, checked. Both routes read it; neither's density is here."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Literal, TypeAlias

import numpy as np

from bayesrel.core.errors import DataError, unknown_name
from bayesrel.families.forms import Form, Parameter
from bayesrel.priors.beta import Beta
from bayesrel.priors.normal import Normal
from bayesrel.priors.parameter import (
    BoundedJeffreys,
    Fixed,
    Gamma,
    LogNormal,
    LogUniform,
    QuantileEstimate,
    Uniform,
)

ParameterPrior: TypeAlias = Uniform | LogUniform | BoundedJeffreys | Gamma | LogNormal | Normal | Beta | Fixed
Reference: TypeAlias = Literal["jeffreys", "haar", "flat"]
Expert: TypeAlias = QuantileEstimate | Iterable[QuantileEstimate] | None
REFERENCES = ("jeffreys", "haar", "flat")
_MEASURES = {
    "jeffreys": "the Jeffreys measure (1 / spread^2)",
    "haar": "the right-Haar measure (1 / spread)",
    "flat": "a flat measure (in location and spread)",
}


@dataclass(frozen=True, eq=False)
class FamilyPrior:
    """Proper priors on some parameters, by role, and the reference measure that the others keep."""

    form: Form
    """Without the parameters that were fixed."""
    stated: Mapping[str, ParameterPrior]
    reference: str = "jeffreys"
    b_life: float | None = None
    """If the location's prior is on a quantile in its place, the fraction below that."""
    expert: tuple[QuantileEstimate, ...] = ()
    origin: float = 0.0
    """Where a positive family starts."""
    imminent_failure: float | None = None
    """For Weibayes with no failures, the greatest y. The prior is then flat in the failure rate."""

    @property
    def haar(self) -> bool:
        return self.reference == "haar"

    @property
    def spread_power(self) -> int:
        """The reference measure is the Jeffreys measure times the spread to this power."""
        return REFERENCES.index(self.reference)

    @cached_property
    def axes(self) -> tuple[Parameter, ...]:
        """What each prior is on: the form's axes, with a B-life in the place of the location."""
        if self.b_life is None:
            return self.form.axes
        b_life = Parameter(f"B{100 * self.b_life:g}", "location", power=int(self.form.logarithmic))
        return (*self.form.axes[:-1], b_life)

    def is_flat(self, role: str) -> bool:
        """Whether the family has such a parameter, under an improper measure."""
        return role in self.form.roles and role not in self.stated

    @property
    def improper(self) -> list[Parameter]:
        return [each for each in self.form.parameters if each.role not in self.stated]

    @property
    def is_reference(self) -> bool:
        """Whether nothing was stated or fixed, other than the extra shape, which always has a prior."""
        given = [*(self.form.roles[role] for role in self.stated), *self.form.fixed]
        return all(each.default_prior is not None for each in given)

    def support(self, parameter: Parameter) -> tuple[float, float]:
        """The range of the parameter itself."""
        prior = self.stated.get(parameter.role)
        if isinstance(prior, Uniform | LogUniform | BoundedJeffreys):
            return prior.lower, prior.upper
        if parameter.power or isinstance(prior, Gamma | LogNormal):
            return 0.0, math.inf
        return -parameter.limit, parameter.limit

    def working_support(self, parameter: Parameter) -> tuple[float, float]:
        if parameter.role not in self.stated:
            return -math.inf, math.inf
        lower, upper = sorted(parameter.working(np.array(self.support(parameter))).tolist())
        return lower, upper

    def working_guess(self, parameter: Parameter) -> tuple[float, float] | None:
        """A rough centre and width of the working value under a prior that has a peak."""
        match self.stated.get(parameter.role):
            case Normal(mean, sd):
                centre, width = max(mean, sd) if parameter.power else mean, sd
            case Gamma(shape, rate):
                centre, width = shape / rate, math.sqrt(shape) / rate
            case LogNormal(median, sigma):
                centre, width = median, median * sigma
            case _:
                return None
        return (math.log(centre) / parameter.power, width / centre) if parameter.power else (centre, width)

    @property
    def measure(self) -> str:
        """The reference measure in words, with the formula that tells it from others of its name."""
        if self.imminent_failure is not None:
            return "a measure flat in the failure rate"
        return _MEASURES[self.reference] if self.is_flat("spread") else "the Jeffreys measure"

    def in_words(self) -> str:
        parts = [f"{each.name} = {value:g}" for each, value in self.form.fixed.items()]
        for each in self.axes:
            if (prior := self.stated.get(each.role)) is not None:
                stretched = f" on ({-each.limit:g}, {each.limit:g})" if isinstance(prior, Beta) else ""
                parts.append(f"{each.name} ~ {prior}{stretched}")
        if self.improper:
            parts.append(f"{self.measure} on {' and '.join(each.name for each in self.improper)}")
        parts += [f"an expert's {100 * e.p:g}% quantile of {e.mean:g}, with sd {e.sd:g}" for e in self.expert]
        return "; ".join(parts)


def _check(form: Form, parameter: Parameter, prior: object) -> None:
    subject = f"The prior on the {form.name} {parameter.name}"
    if isinstance(prior, Fixed):
        if parameter.role == "location":
            raise DataError(
                f"{subject} cannot be Fixed: only a shape or a spread can. Give a narrow Uniform."
            )
        least = 0 if parameter.power else -parameter.limit
        if not least < prior.value < parameter.limit:
            raise DataError(
                f"{subject} must be fixed within ({least:g}, {parameter.limit:g}); got {prior!r}."
            )
    elif parameter.default_prior is not None:
        inside = isinstance(prior, Uniform) and max(-prior.lower, prior.upper) <= parameter.limit
        if not (inside or isinstance(prior, Beta | Normal)):
            raise DataError(
                f"{subject} must lie within ({-parameter.limit:g}, {parameter.limit:g}): a Uniform inside "
                f"that range, a Beta (stretched over it) or a Normal (cut to it). Got {prior!r}."
            )
    elif not isinstance(prior, Uniform | LogUniform | BoundedJeffreys | Gamma | LogNormal | Normal):
        raise DataError(
            f"{subject} must be a Uniform, LogUniform, BoundedJeffreys, Gamma, LogNormal, Normal or Fixed "
            f"from bayesrel.priors; got {prior!r}."
        )
    elif parameter.power and (
        (isinstance(prior, Uniform) and prior.lower < 0)
        or (isinstance(prior, BoundedJeffreys) and prior.lower <= 0)
    ):
        raise DataError(
            f"{subject} starts at {prior.lower:g}, but the parameter is positive. Raise that end."
        )


def estimates_of(expert: Expert) -> tuple[QuantileEstimate, ...]:
    """Check what a user gave as ``expert``."""
    if not expert:
        return ()
    estimates = tuple(expert) if isinstance(expert, Iterable) else (expert,)
    if not all(isinstance(each, QuantileEstimate) for each in estimates):
        raise DataError(f"expert must be a priors.QuantileEstimate(p, mean, sd), or several; got {expert!r}.")
    return estimates


def _b_life(name: object) -> float | None:
    """The fraction that a name such as "B10" stands for."""
    match = re.fullmatch(r"[Bb](\d+\.?\d*|\.\d+)", str(name))
    return float(match[1]) / 100 if match and 0 < float(match[1]) < 100 else None


@lru_cache(maxsize=64)
def _reference_prior(form: Form, reference: str | None, origin: float) -> FamilyPrior:
    """Kept, because checking seven priors takes a tenth of the time of a whole fit."""
    return family_prior(form, {}, reference, None, origin)


def family_prior(
    form: Form,
    prior: Reference | Mapping[str, ParameterPrior] | None,
    reference: str | None = None,
    expert: Expert = None,
    origin: float = 0.0,
) -> FamilyPrior:
    """Check what a user gave as ``prior``, ``reference`` and ``expert``."""
    if prior is None and not expert and reference in (None, *REFERENCES):
        return _reference_prior(form, reference, origin)
    if isinstance(prior, str):
        if reference not in (None, prior):
            raise DataError(f"prior={prior!r} and reference={reference!r} name two measures. Give one.")
        prior, reference = None, prior
    if reference is not None and reference not in REFERENCES:
        raise unknown_name("prior", reference, REFERENCES)
    by_name = {each.name: each for each in form.parameters}
    if not isinstance(prior, Mapping | None):
        raise DataError(
            'prior must be "jeffreys", "haar", "flat" or a mapping from parameter to prior, such as '
            f"{{{next(iter(by_name))!r}: priors.Uniform(1, 3)}}; got {prior!r}."
        )
    stated: dict[str, ParameterPrior] = {
        each.role: each.default_prior for each in form.parameters if each.default_prior is not None
    }
    b_life, whole = None, form
    for name, each in (prior or {}).items():
        if fraction := _b_life(name):
            b_life, parameter = fraction, Parameter(name, "location", power=int(form.logarithmic))
            if origin and form.logarithmic:
                raise DataError(f"A prior on {name} needs location=0. Subtract the location from the data.")
        elif name in by_name:
            parameter = by_name[name]
        else:
            raise unknown_name(f"{form.name} parameter", name, [*by_name, "B10"])
        if parameter.role == "location" and "location" in stated:
            location = whole.roles["location"].name
            raise DataError(
                f"A prior on a B-life takes the place of one on {location}. Give only one of them."
            )
        _check(form, parameter, each)
        stated[parameter.role] = each
        if isinstance(each, Fixed):
            form = form.fixing(parameter, each.value)
            del stated[parameter.role]
    if reference is None or "spread" in stated or "spread" not in form.roles:
        reference = "jeffreys"
    return FamilyPrior(form, stated, reference, b_life, estimates_of(expert), origin)
