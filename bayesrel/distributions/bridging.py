"""One family's evidence by bridge sampling, from its own part of a PyMC model."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bayesrel.core.arrays import Floats
from bayesrel.core.draws import Draws
from bayesrel.engines.bridge import Evidence, bridge
from bayesrel.engines.nuts import compiling

if TYPE_CHECKING:
    import pymc

_CELLS = 50_000


def is_ours(pymc_model: pymc.Model, prefix: str) -> bool:
    """Whether the model has the builder's terms; one that a user passed to `verify` need not."""
    return all(f"{prefix}{name}" in pymc_model.named_vars for name in ("prior", "jacobian", "y"))


def bridge_evidence(pymc_model: pymc.Model, draws: Draws, prefix: str, rows: int, seed: int) -> Evidence:
    """The graph runs in NumPy over batches of points, which spares a compilation for every family."""
    free = [each for each in pymc_model.free_RVs if each.name.startswith(prefix)]
    with compiling():
        import pytensor
        from pytensor.graph.replace import vectorize_graph

        terms = [pymc_model[f"{prefix}{name}"] for name in ("prior", "jacobian", "y")]
        batches = {pymc_model.rvs_to_values[each]: pytensor.tensor.dvector() for each in free}
        log_density = vectorize_graph(pymc_model.logp(vars=terms), batches)
        evaluate = pytensor.function(list(batches.values()), log_density, mode="FAST_COMPILE")

    def batched(points: Floats) -> Floats:
        pieces = np.array_split(points, min(len(points) * rows // _CELLS + 1, len(points)))
        with np.errstate(all="ignore"):
            values = np.concatenate([evaluate(*piece.T) for piece in pieces])
        return np.where(np.isnan(values), -np.inf, values)

    chains = np.stack([draws.values[each.name] for each in free], axis=2)
    return bridge(batched, chains, np.random.default_rng(seed))
