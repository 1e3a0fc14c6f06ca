"""From the ``priors`` that a user gives to a prior for each component."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from bayesrel.core.errors import DataError
from bayesrel.priors.beta import Beta
from bayesrel.priors.negative_log_gamma import NegativeLogGamma
from bayesrel.systems.logic.notation import listed
from bayesrel.systems.logic.structure import Structure
from bayesrel.systems.static.balanced import balanced_priors

Prior: TypeAlias = Beta | NegativeLogGamma
Priors: TypeAlias = Prior | str | Mapping[str, Prior | str] | None
BALANCED = "balanced"
UNIFORM = Beta(1, 1)


def _shared_out(structure: Structure, unit: str, prior: Prior) -> Mapping[str, Prior]:
    if unit in structure._components:
        return {unit: prior}
    if not (structure._diagram_of(unit).is_series and isinstance(prior, NegativeLogGamma)):
        raise DataError(
            f"A prior for {unit!r} has to be shared out over its components, which only a NegativeLogGamma "
            'on a series allows. Otherwise give the components their priors, or use "balanced".'
        )
    names = structure.components
    return prior.share([names[each] for each in structure._components_of(unit)])


def given_priors(structure: Structure, priors: Priors) -> dict[str, Prior]:
    """The priors of the components that have one."""
    if not isinstance(priors, Mapping):
        priors = {} if priors is None else dict.fromkeys(structure.components, priors)
    given: dict[str, Prior] = {}
    to_balance, names = [], structure.components
    for unit, prior in priors.items():
        if isinstance(prior, str) and prior == BALANCED:
            is_component = unit in structure._components
            to_balance += [unit] if is_component else [names[at] for at in structure._components_of(unit)]
            continue
        if not isinstance(prior, Beta | NegativeLogGamma):
            raise DataError(
                f'The prior of {unit!r} must be a priors.Beta, a NegativeLogGamma or "balanced"; '
                f"got {prior!r}."
            )
        shares = _shared_out(structure, unit, prior)
        if twice := [name for name in shares if name in given]:
            raise DataError(
                f"{listed(twice)} would have two priors, one of them a share of a series' prior. Give one; "
                "NegativeLogGamma.share divides a prior unequally."
            )
        given |= shares
    balanced = balanced_priors(structure) if to_balance else {}
    return {name: balanced[name] for name in to_balance} | given


def mean_of(prior: Prior) -> float:
    """The prior mean of the reliability."""
    if isinstance(prior, Beta):
        return prior.alpha / (prior.alpha + prior.beta)
    return float(np.exp(-prior.shape * np.log1p(prior.scale)))


def in_words(prior: Prior) -> str:
    if isinstance(prior, Beta):
        return f"Beta({prior.alpha:.4g}, {prior.beta:.4g})"
    return f"negative log-gamma with shape {prior.shape:.4g} and scale {prior.scale:.4g}"
