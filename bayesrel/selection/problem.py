"""The numbers that the fast path works on: one logistic regression per component, end to end."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayesrel.core.arrays import Floats, Integers


class SystemRows(NamedTuple):
    """The rows whose system outcome depends on components that were not seen, and the diagram to judge by.

    Nodes 0 and 1 are failure and success; children come before their parents, and the root is last.
    """

    component: Integers
    if_failed: Integers
    if_passed: Integers
    rows: Integers
    system: Integers
    seen: Integers  # (those rows, component): 1, 0, or -1 for unseen


_NONE = np.zeros(0, dtype=np.int64)
NO_SYSTEM_ROWS = SystemRows(_NONE, _NONE, _NONE, _NONE, _NONE, _NONE.reshape(0, 1))


@dataclass(frozen=True, eq=False)
class Problem:
    """Data and priors. Component c has coefficients ``starts[c]:starts[c + 1]``, its intercept first."""

    design: Floats  # (coefficient, row)
    starts: Integers
    passes: Floats  # (component, row)
    trials: Floats  # (component, row); zero where the component was not seen
    shapes: Floats  # Each component's gamma prior on tau.
    rates: Floats
    system_rows: SystemRows = NO_SYSTEM_ROWS

    @property
    def parts(self) -> list[slice]:
        """Each component's coefficients."""
        return [slice(start, stop) for start, stop in zip(self.starts[:-1], self.starts[1:], strict=True)]

    def log_odds(self, coefficients: Floats) -> Floats:
        """Of shape (component, row)."""
        return np.array([coefficients[part] @ self.design[part] for part in self.parts])
