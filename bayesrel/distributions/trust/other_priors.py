"""Other reasonable priors for a model, as changes to its arguments."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Protocol

from bayesrel.families.forms import BUILT_IN, Parameter
from bayesrel.families.prior import FamilyPrior, ParameterPrior
from bayesrel.priors.normal import Normal
from bayesrel.priors.parameter import BoundedJeffreys, Fixed, Gamma, LogNormal, LogUniform, Uniform

Stated = Mapping[str, Mapping[str, ParameterPrior]]
"""By family and parameter."""

_FIXED_FACTOR = 1.25


@dataclass(frozen=True)
class Alternative:
    label: str
    """Ends the words "the answer under ..."."""
    changes: Mapping[str, Any]
    """Arguments of the model, with ``prior`` by family and parameter."""
    advice: str


class HasPriors(Protocol):
    @property
    def _priors(self) -> Mapping[str, FamilyPrior]: ...

    @property
    def _stated(self) -> Stated: ...

    def _spelt(self, stated: Stated) -> str: ...


def extra_shape(family: str) -> Parameter | None:
    """The parameter that has a proper prior by default, if the family has one."""
    shape = BUILT_IN[family].roles.get("shape") if family in BUILT_IN else None
    return shape if shape is not None and shape.default_prior is not None else None


def _wider(prior: ParameterPrior) -> ParameterPrior:
    match prior:
        case Uniform() | LogUniform() | BoundedJeffreys() if prior.lower > 0:
            factor = math.sqrt(prior.upper / prior.lower)
            return replace(prior, lower=prior.lower / factor, upper=prior.upper * factor)
        case Uniform() | BoundedJeffreys():
            half = (prior.upper - prior.lower) / 2
            lower = prior.lower - half if prior.lower else 0.0
            return replace(prior, lower=lower, upper=lower + 4 * half)
        case Normal(mean, sd):
            return Normal(mean, 2 * sd)
        case LogNormal(median, sigma):
            return LogNormal(median, 2 * sigma)
        case Gamma(shape, rate):
            return Gamma(shape / 4, rate / 4)
    return prior


def _scaled(factor: float) -> Callable[[ParameterPrior], ParameterPrior]:
    return lambda prior: Fixed(prior.value * factor) if isinstance(prior, Fixed) else prior


def _of_the_measure(priors: Mapping[str, FamilyPrior]) -> dict[str, Alternative]:
    used = {each.reference for each in priors.values() if each.is_flat("spread")}
    if not used:
        return {}
    if used == {"haar"}:
        advice = (
            "So few values leave the scatter to the prior: state what you know of it (prior=, or --prior)."
        )
        return {"reference": Alternative("the Jeffreys prior", {"reference": "jeffreys"}, advice)}
    option = "reference" if not all(each.is_reference for each in priors.values()) else "prior"
    advice = f'Use {option}="haar" (--prior haar), whose probabilities hold in repeated use.'
    return {"reference": Alternative("the right-Haar prior", {"reference": "haar"}, advice)}


def _of_extra_shapes(model: HasPriors) -> dict[str, Alternative]:
    flat = {
        name: {shape.name: Uniform(-shape.limit, shape.limit)}
        for name in model._priors
        if (shape := extra_shape(name)) is not None
    }
    changed = {name: {**model._stated.get(name, {}), **flat.get(name, {})} for name in model._priors}
    if all(each == model._stated.get(name, {}) for name, each in changed.items()):
        return {}
    names = " and ".join(f"the {name} {key}" for name, each in flat.items() for key in each)
    options = " ".join(
        f'--prior "{name}.{key}=uniform({prior.lower:g},{prior.upper:g})"'
        for name, each in flat.items()
        for key, prior in each.items()
    )
    advice = f"State what is known of it from similar records, or use {model._spelt(flat)} ({options})."
    return {"shape": Alternative(f"a flat prior on {names}", {"prior": changed}, advice)}


def _of_stated_priors(model: HasPriors) -> dict[str, Alternative]:
    def rewritten(change: Callable[[ParameterPrior], ParameterPrior | None]) -> Stated:
        return {
            name: {
                key: new
                for key, prior in each.items()
                if (new := prior if key == getattr(extra_shape(name), "name", None) else change(prior))
            }
            for name, each in model._stated.items()
        }

    changes: dict[str, Callable[[ParameterPrior], ParameterPrior | None]] = {
        "a reference prior": lambda _: None,
        "priors twice as wide": _wider,
        f"fixed values {_FIXED_FACTOR:g} times as large": _scaled(_FIXED_FACTOR),
        f"fixed values {1 / _FIXED_FACTOR:g} times as large": _scaled(1 / _FIXED_FACTOR),
    }
    advice = "The answer rests on what you stated (prior=, or --prior), so be sure that you can defend it."
    return {
        label: Alternative(
            label, {"prior": other, "reference": "haar"} if number == 0 else {"prior": other}, advice
        )
        for number, (label, change) in enumerate(changes.items())
        if (other := rewritten(change)) != model._stated
    }


def alternatives(model: HasPriors) -> dict[str, Alternative]:
    """By a key: "reference" for the other measure, "shape" for the extra shapes, "expert", or the label."""
    found = _of_the_measure(model._priors) | _of_extra_shapes(model) | _of_stated_priors(model)
    if any(each.expert for each in model._priors.values()):
        advice = "The answer rests on that estimate and its sd, so be sure that you can defend them."
        found["expert"] = Alternative(
            "the same prior without the expert's estimate", {"expert": None}, advice
        )
    return found
