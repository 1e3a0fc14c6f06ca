"""Simulation-based calibration of the importance route, on the rotor blade."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.core.errors import BayesrelWarning
from bayesrel.datasets.validation import rotor_blade_inputs, rotor_blade_network
from bayesrel.studies.harness.command import run_study
from bayesrel.studies.harness.coverage import rank_of, uniformity
from bayesrel.studies.harness.runner import replicate
from bayesrel.validation import ResponseValidation
from bayesrel.validation.networks.inputs import frozen

_ERRORS = {"frequency_ratio": 0.01, "g": 0.03}


def _one_blade(rng: np.random.Generator) -> list[dict[str, Any]]:
    inputs = rotor_blade_inputs()
    truth = {name: frozen(prior).rvs(random_state=rng) for name, prior in inputs.items()}
    truth |= rotor_blade_network(**truth)
    readings = {name: rng.normal(truth[name], error) for name, error in _ERRORS.items()}
    model = ResponseValidation(rotor_blade_network, inputs, measurements=readings, errors=_ERRORS)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", BayesrelWarning)
        draws = model.fit("importance", seed=int(rng.integers(2**32)))._draws.pooled("node_value")
    return [
        {"node": name, "rank": rank_of(truth[name], draws[:200, i], rng)}
        for i, name in enumerate(model.nodes)
    ]


def study(count: int, **options: Any) -> pd.DataFrame:
    """The rank of each node's true value among its updated draws, tested for uniformity."""
    return uniformity(replicate(_one_blade, count, **options), "node")


if __name__ == "__main__":
    run_study(study, description="Simulation-based calibration of the importance route.", default_count=400)
