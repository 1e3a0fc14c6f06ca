"""A family's prior as the user stated it, checked. Both routes read it; neither's density is here."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from bayesrel.core.errors import DataError, unknown_name
from bayesrel.families.forms import Form, Parameter
from bayesrel.priors.beta import Beta
from bayesrel.priors.normal import Normal
from bayesrel.priors.parameter import BoundedJeffreys, Gamma, LogNormal, LogUniform, Uniform

ParameterPrior: TypeAlias = Uniform | LogUniform | BoundedJeffreys | Gamma | LogNormal | Normal | Beta
Reference: TypeAlias = Literal["jeffreys", "haar"]
REFERENCES = ("jeffreys", "haar")


@dataclass(frozen=True, eq=False)
class FamilyPrior:
    """Proper priors on some parameters, by role, and the reference measure that the others keep."""

    form: Form
    stated: Mapping[str, ParameterPrior]
    haar: bool

    def is_flat(self, role: str) -> bool:
        """Whether the family has such a parameter, under an improper measure."""
        return role in self.form.roles and role not in self.stated

    @property
    def improper(self) -> list[Parameter]:
        return [each for each in self.form.parameters if each.role not in self.stated]

    @property
    def is_reference(self) -> bool:
        """Whether no prior was stated, other than on the extra shape, which always has one."""
        return all(self.form.roles[role].default_prior is not None for role in self.stated)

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

    def in_words(self) -> str:
        reference = "the right-Haar measure" if self.haar else "the Jeffreys measure"
        parts = []
        for each in self.form.parameters:
            if (prior := self.stated.get(each.role)) is not None:
                stretched = f" on ({-each.limit:g}, {each.limit:g})" if isinstance(prior, Beta) else ""
                parts.append(f"{each.name} ~ {prior}{stretched}")
        if self.improper:
            parts.append(f"{reference} on {' and '.join(each.name for each in self.improper)}")
        return "; ".join(parts)


def _check(form: Form, parameter: Parameter, prior: object) -> None:
    subject = f"The prior on the {form.name} {parameter.name}"
    if parameter.default_prior is not None:
        inside = isinstance(prior, Uniform) and max(-prior.lower, prior.upper) <= parameter.limit
        if not (inside or isinstance(prior, Beta | Normal)):
            raise DataError(
                f"{subject} must lie within ({-parameter.limit:g}, {parameter.limit:g}): a Uniform inside "
                f"that range, a Beta (stretched over it) or a Normal (cut to it). Got {prior!r}."
            )
    elif not isinstance(prior, Uniform | LogUniform | BoundedJeffreys | Gamma | LogNormal | Normal):
        raise DataError(
            f"{subject} must be a Uniform, LogUniform, BoundedJeffreys, Gamma, LogNormal or Normal from "
            f"bayesrel.priors; got {prior!r}."
        )
    elif parameter.power and (
        (isinstance(prior, Uniform) and prior.lower < 0)
        or (isinstance(prior, BoundedJeffreys) and prior.lower <= 0)
    ):
        raise DataError(
            f"{subject} starts at {prior.lower:g}, but the parameter is positive. Raise that end."
        )


def family_prior(form: Form, prior: Reference | Mapping[str, ParameterPrior] | None) -> FamilyPrior:
    """Check what a user gave as ``prior``."""
    stated: dict[str, ParameterPrior] = {
        each.role: each.default_prior for each in form.parameters if each.default_prior is not None
    }
    if prior is None or isinstance(prior, str):
        if prior is not None and prior not in REFERENCES:
            raise unknown_name("prior", prior, REFERENCES)
        return FamilyPrior(form, stated, prior == "haar" and "spread" in form.roles)
    by_name = {each.name: each for each in form.parameters}
    if not isinstance(prior, Mapping):
        raise DataError(
            'prior must be "jeffreys", "haar" or a mapping from parameter to prior, such as '
            f"{{{next(iter(by_name))!r}: priors.Uniform(1, 3)}}; got {prior!r}."
        )
    for name, each in prior.items():
        if name not in by_name:
            raise unknown_name(f"{form.name} parameter", name, by_name)
        _check(form, by_name[name], each)
        stated[by_name[name].role] = each
    return FamilyPrior(form, stated, False)
