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
from bayesrel.systems.draw_tables import thinned
from bayesrel.systems.logic.enumeration import failure_from_gates
from bayesrel.systems.logic.gates import SYSTEM

# The work for each draw doubles with every repeated component.
_FEW_COMPONENTS = 8


def clipped_logits(reliabilities: Floats) -> Floats:
    return np.asarray(np.clip(special.logit(reliabilities), -700, 700))


def compare(
    fit: SystemFit[Any],
    logits: Floats,
    age: float,
    where: str,
    failure_probability: Callable[[], pd.DataFrame],
    chance_of_meeting: Callable[[float], Any],
) -> list[CrossCheck]:
    """Hold two public methods against NUTS's log odds, of shape (chain, draw, component).

    The system is the last row of what ``failure_probability`` returns.
    """
    if logits.shape[-1] > _FEW_COMPONENTS:
        logits = logits[:, thinned(logits.shape[1], 500)]
    columns = special.expit(-logits).reshape(-1, logits.shape[-1]).T
    values, errors = failure_from_gates(fit.model.structure, columns, SYSTEM, np.random.default_rng(fit.seed))
    chains = values.reshape(logits.shape[:2])
    own = special.expit(-fit._logits(SYSTEM, age)).reshape(fit._draws.shape)
    name = f"the system's failure probability{where}"
    with warnings.catch_warnings(action="ignore", category=BayesrelWarning):
        row = failure_probability().iloc[-1]
        own_error = compare_mean(name, 0.0, own).error
        checks = [compare_mean(f"mean of {name}", row["mean"], chains, own_error)]
        if errors.any():  # Simulated states leave the mean unbiased, but widen the spread.
            return checks
        levels = np.array([0.025, 0.5, 0.975])
        limits = zip(row.index[1:], levels, SampledMarginal(own).quantile_error(levels), strict=True)
        checks += [compare_quantile(f"{end} of {name}", row[end], chains, *rest) for end, *rest in limits]
        if 1e-12 < (allowed := float(np.quantile(chains, 0.75))) < 1 - 1e-12:
            chance, own_error = (
                chance_of_meeting(1 - allowed),
                compare_mean(name, 0.0, 1.0 * (own <= allowed)).error,
            )
            name = f"the chance of a reliability of {1 - allowed:.6g}{where}"
            checks.append(compare_mean(name, chance, 1.0 * (chains <= allowed), own_error))
    return checks
