"""The maximum-likelihood fit, to set beside the Bayesian one."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayesrel.core.arrays import Floats
from bayesrel.core.display import Block, Displayed
from bayesrel.core.errors import ApproximationError, warn
from bayesrel.distributions.answers.predictions import FamilyPredictions
from bayesrel.distributions.answers.predictive import Predictive
from bayesrel.distributions.answers.wording import negative_values, percent
from bayesrel.distributions.posteriors.base import SampledPosterior
from bayesrel.engines.mode import Peak, find_peak
from bayesrel.families.forms import Form
from bayesrel.families.likelihood import Terms, log_likelihood
from bayesrel.families.means import mean_offset
from bayesrel.families.rows import Rows
from bayesrel.families.standards import GeneralisedExtremeValue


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
    # Beyond these the likelihood is unbounded. The GEV's is so only below; its prior's upper end is a choice.
    lowest = -form.axes[0].limit
    highest = math.inf if isinstance(form.standard, GeneralisedExtremeValue) else -lowest

    # The search measures the location in spreads from its start, whatever the units of the data.
    units = np.append(np.ones(len(start) - 1), form.shape_and_spread(start[None])[1])

    def log_density(steps: Floats) -> Floats:
        points = start + steps * units
        inside = (lowest < points[:, 0]) & (points[:, 0] < highest)
        return np.where(inside, log_likelihood(form, rows, points), -np.inf)

    try:
        peak = find_peak(log_density, np.zeros(len(start)))
    except ApproximationError:
        return None
    return Estimate(
        form, Peak(start + peak.mode * units, units[:, None] * peak.root, peak.log_height), rows.failures
    )


class MaximumLikelihood(FamilyPredictions, Displayed):
    """Predictions with each family's parameters fixed at their maximum-likelihood estimates.

    This is ``fit.maximum_likelihood``. It ignores the prior and the uncertainty of the parameters; several
    families are mixed by their Bayes weights.

    Attributes
    ----------
    parameters : Series
        The estimates, named as in the fit's summary; NaN for a family whose likelihood has no peak.
    notes : tuple of str

    Examples
    --------
    >>> import bayesrel as br
    >>> fit = br.Distribution("exponential", [2, 3, 5]).fit()
    >>> round(fit.maximum_likelihood.return_level(1000), 1), round(fit.return_level(1000), 1)
    (23.0, 90.0)
    """

    def __init__(self, parameters: pd.Series, predictive: Predictive, notes: Sequence[str] = ()) -> None:
        self.parameters, self._plugged_in, self.notes = parameters, predictive, tuple(notes)

    @property
    def _predictive(self) -> Predictive:
        return self._plugged_in

    def _notice_values(self, values: Floats) -> None:
        if (values < 0).any() and (notice := negative_values(self._predictive)):
            warn(notice)

    def mean_life(self) -> float:
        """The mean of the fitted distribution, or inf if it has none.

        Examples
        --------
        >>> import bayesrel as br
        >>> round(br.Distribution("exponential", [2, 3, 4]).fit().maximum_likelihood.mean_life(), 3)
        3.0
        """
        total = 0.0
        for weight, each in self._predictive.members:
            at = Terms.at(each.form, each.nodes(1)[0])
            with np.errstate(all="ignore"):
                y = (at.location + mean_offset(each.form, at.spread, at.shape)).item()
                total += weight * (self._predictive.location + np.exp(y) if each.form.logarithmic else y)
        return float(total)

    def _blocks(self) -> Sequence[Block]:
        return ["Maximum-likelihood estimates", self.parameters.to_frame("estimate"), *self.notes]


def plug_in(
    estimates: Mapping[str, tuple[float, Estimate | None]], parameters: pd.Series, like: Predictive
) -> MaximumLikelihood | None:
    """Mix the families that have an estimate by their weights; None if none has."""
    found = [(weight, each) for weight, each in estimates.values() if each is not None]
    if not (total := sum(weight for weight, _ in found)):
        return None
    members = [(weight / total, SampledPosterior(each.form, each.peak.mode[None])) for weight, each in found]
    lacking = " and the ".join(name for name, (_, each) in estimates.items() if each is None)
    note = (
        f"Maximum likelihood leaves out the {lacking} ({percent(1 - total)} of the weight): it has no peak."
    )
    return MaximumLikelihood(parameters, replace(like, members=members), [note] * (total < 0.995))
