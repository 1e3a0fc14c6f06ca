"""The maximum-likelihood estimate, to set beside the posterior."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.core.display import Block, Displayed
from bayesrel.parametric.posterior import Posterior, Quantity

# In standard errors.
_STEP = 1e-3


@dataclass(frozen=True, eq=False, repr=False)
class Estimate(Displayed):
    """The peak of the likelihood, with standard errors from its curvature there. The prior plays no part."""

    parameters: pd.Series
    standard_errors: pd.Series
    log_likelihood: float

    def _blocks(self) -> Sequence[Block]:
        title = f"Maximum-likelihood estimates; log likelihood {self.log_likelihood:.4f}"
        return [title, pd.concat([self.parameters, self.standard_errors], axis=1)]


def estimate_of(posterior: Posterior, quantities: Mapping[Any, Quantity]) -> Estimate:
    peak = posterior.likelihood_peak
    steps = _STEP * peak.root.T
    at, ahead, behind = map(posterior.density.values, (peak.mode[None], peak.mode + steps, peak.mode - steps))
    values = {row: float(each(at)[0]) for row, each in quantities.items()}
    errors = {
        row: float(np.linalg.norm(each(ahead) - each(behind))) / (2 * _STEP)
        for row, each in quantities.items()
    }
    return Estimate(
        pd.Series(values, name="estimate"), pd.Series(errors, name="standard error"), peak.log_height
    )
