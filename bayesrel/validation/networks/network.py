"""What validation needs of the user's limit-state network, however it was written."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesrel.core.arrays import Floats
from bayesrel.core.errors import DataError

if TYPE_CHECKING:
    import pymc

MOST_INPUTS = 100
_CHUNK = 20_000


def require_few_inputs(count: int) -> None:
    if not 0 < count <= MOST_INPUTS:
        raise DataError(
            f"The network has {count} random inputs; it needs from 1 to {MOST_INPUTS}. Give each uncertain "
            "input a prior, and fix those that hardly matter."
        )


class Network(ABC):
    """Random inputs, and the nodes computed from them."""

    nodes: tuple[str, ...]
    description: str
    reach: Floats | None
    """How far out each standard variable can be turned into its input; None if that cannot be done at all."""

    @abstractmethod
    def evaluate(self, points: Floats) -> Sequence[Floats]:
        """Every node at standard normal points of shape (count, dimension)."""

    @abstractmethod
    def to_pymc(self) -> tuple[pymc.Model, Any]:
        """A new PyMC model of the prior, and its nodes as one vector."""

    @abstractmethod
    def declare_units(self, column: int, count: int) -> Any:
        """Declare the inputs of ``count`` independent units in the open PyMC model, and return one node."""

    def values(self, points: Floats) -> Floats:
        """The nodes as an array of shape (count, node), all of them finite."""
        return self.require_finite(np.stack(self.evaluate(points), axis=1))

    def simulate(self, size: int, rng: np.random.Generator, columns: Any = slice(None)) -> Floats:
        """Draws of the nodes from the prior."""
        assert self.reach is not None
        counts = np.diff([*range(0, size, _CHUNK), size])
        return np.concatenate(
            [self.values(rng.standard_normal((count, len(self.reach))))[:, columns] for count in counts]
        )

    def require_finite(self, values: Floats) -> Floats:
        if not np.isfinite(values).all():
            row, column = np.argwhere(~np.isfinite(values))[0]
            known = [f"{n} = {v:.4g}" for n, v in zip(self.nodes, values[row], strict=True) if np.isfinite(v)]
            raise DataError(
                f"The network gives {values[row, column]} for {self.nodes[column]!r} at "
                f"{', '.join(known[:12])}. Make it defined there, or give the inputs priors that exclude "
                "such values, such as LogNormal."
            )
        return values
