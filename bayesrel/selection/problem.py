"""The numbers that the fast path works on: one logistic regression per component, end to end."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bayesrel.core.arrays import Floats, Integers
from bayesrel.selection.kernels.state import SystemRows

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
    intercept_means: Floats
    intercept_sds: Floats
    system_rows: SystemRows = NO_SYSTEM_ROWS
    unit_rows: Sequence[SystemRows] = ()  # The same for each recorded subsystem alone, and for the system.

    @property
    def parts(self) -> list[slice]:
        """Each component's coefficients."""
        return [slice(start, stop) for start, stop in zip(self.starts[:-1], self.starts[1:], strict=True)]

    def log_odds(self, coefficients: Floats) -> Floats:
        """Of shape (component, row)."""
        return np.array([coefficients[part] @ self.design[part] for part in self.parts])
