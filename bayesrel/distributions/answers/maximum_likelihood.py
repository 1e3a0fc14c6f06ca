"""The maximum-likelihood fit, to set beside the Bayesian one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesrel.core.arrays import Floats
from bayesrel.core.display import Block, Displayed
from bayesrel.core.errors import ApproximationError
from bayesrel.distributions.answers.predictions import Predictions
from bayesrel.distributions.answers.predictive import Predictive
from bayesrel.engines.mode import Peak, find_peak
from bayesrel.families.forms import Form
from bayesrel.families.likelihood import log_likelihood
from bayesrel.families.rows import Rows


@dataclass(frozen=True, eq=False)
class Estimate:
    """One family's likelihood at its peak, over working values."""

    form: Form
    peak: Peak
    failures: float

    @property
    def laplace_log_evidence(self) -> float:
        """Eq. 9 of van Noortwijk et al., with the failures as the sample size."""
        return self.peak.log_height + len(self.form.axes) / 2 * math.log(2 * math.pi / self.failures)


def maximise(form: Form, rows: Rows, start: Floats) -> Estimate | None:
    """Climb from ``start``; None if the likelihood has no interior peak."""
    if not rows.failures:
        return None
    condensed = rows.condensed()
    if condensed is not rows and (quick := maximise(form, condensed, start)) is not None:
        full_height = log_likelihood(form, rows, quick.peak.mode[None])[0]
        if abs(full_height - quick.peak.log_height) < 1e-5:
            return quick
    limit = form.axes[0].limit

    # The search measures the location in spreads from its start, whatever the units of the data.
    units = np.append(np.ones(len(start) - 1), form.shape_and_spread(start[None])[1])

    def log_density(steps: Floats) -> Floats:
        points = start + steps * units
        return np.where(np.abs(points[:, 0]) < limit, log_likelihood(form, rows, points), -np.inf)

    try:
        peak = find_peak(log_density, np.zeros(len(start)))
    except ApproximationError:
        return None
    return Estimate(
        form, Peak(start + peak.mode * units, units[:, None] * peak.root, peak.log_height), rows.failures
    )


class MaximumLikelihood(Predictions, Displayed):
    """Predictions with each family's parameters fixed at their maximum-likelihood estimates.

    This is ``fit.maximum_likelihood``. It ignores the prior and the uncertainty of the parameters; several
    families are mixed by their Bayes weights.

    Attributes
    ----------
    parameters : Series
        The estimates, named as in the fit's summary.

    Examples
    --------
    >>> import bayesrel as br
    >>> fit = br.Distribution("exponential", [2, 3, 5]).fit()
    >>> round(fit.maximum_likelihood.return_level(1000), 1), round(fit.return_level(1000), 1)
    (23.0, 90.0)
    """

    def __init__(self, parameters: pd.Series, predictive: Predictive) -> None:
        self.parameters, self._plugged_in = parameters, predictive

    @property
    def _predictive(self) -> Predictive:
        return self._plugged_in

    def _blocks(self) -> Sequence[Block]:
        return ["Maximum-likelihood estimates", self.parameters.to_frame("estimate")]
