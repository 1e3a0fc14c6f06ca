"""The system's reliability from NUTS draws of its components, by the gates and without the diagram."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayesrel.checks.answers import compare_mean, compare_quantile
from bayesrel.core.arrays import Floats
from bayesrel.core.errors import BayesrelWarning
from bayesrel.core.fit import CrossCheck
from bayesrel.core.marginals import SampledMarginal
from bayesrel.systems.base import SystemFit
from bayesrel.systems.draw_tables import thinned, unit_in_words
from bayesrel.systems.logic.enumeration import failure_from_gates
from bayesrel.systems.logic.gates import SYSTEM

# The work for each draw doubles with every repeated component.
_FEW_COMPONENTS = 8
_MOST_SUBSYSTEMS = 3


def clipped_logits(reliabilities: Floats) -> Floats:
    return np.asarray(np.clip(special.logit(reliabilities), -700, 700))


def _error_of_mean(chains: Floats) -> float:
    return compare_mean("", 0.0, chains).error


def compare(
    fit: SystemFit[Any],
    logits: Floats,
    age: float,
    failure_probability: Callable[[str], pd.Series],
    chance_of_meeting: Callable[[float], Any],
) -> list[CrossCheck]:
    """Hold two public methods against NUTS's log odds, of shape (chain, draw, component)."""
    if logits.shape[-1] > _FEW_COMPONENTS:
        logits = logits[:, thinned(logits.shape[1], 500)]
    columns, structure = special.expit(-logits).reshape(-1, logits.shape[-1]).T, fit.model.structure
    subsystems = [each for each in structure.subsystems if each != structure._top][-_MOST_SUBSYSTEMS:]
    checks, where = [], f" at age {age:g}" * fit._needs_time
    with warnings.catch_warnings(action="ignore", category=BayesrelWarning):
        for unit in (*subsystems, SYSTEM):
            values, errors = failure_from_gates(structure, columns, unit, np.random.default_rng(fit.seed))
            chains, row = values.reshape(logits.shape[:2]), failure_probability(unit)
            own = special.expit(-fit._logits(unit, age)).reshape(fit._draws.shape)
            name = f"failure probability of {unit_in_words(unit)}{where}"
            checks.append(compare_mean(f"mean {name}", row["mean"], chains, _error_of_mean(own)))
        if errors.any():  # Simulated states leave the mean unbiased, but widen the spread.
            return checks
        levels = np.array([0.025, 0.5, 0.975])
        limits = zip(row.index[1:], levels, SampledMarginal(own).quantile_error(levels), strict=True)
        checks += [compare_quantile(f"{end} {name}", row[end], chains, *rest) for end, *rest in limits]
        if 1e-12 < (allowed := float(np.quantile(chains, 0.75))) < 1 - 1e-12:
            name, chance = (
                f"chance of a reliability of {1 - allowed:.6g}{where}",
                chance_of_meeting(1 - allowed),
            )
            checks.append(
                compare_mean(
                    name,
                    chance,
                    (chains <= allowed).astype(float),
                    _error_of_mean((own <= allowed).astype(float)),
                )
            )
    return checks
