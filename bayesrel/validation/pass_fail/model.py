"""Validating a predicted failure probability against pass/fail tests."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from bayesrel.core import arrays
from bayesrel.core.codec import savable
from bayesrel.core.draws import Layout
from bayesrel.core.errors import DataError
from bayesrel.core.model import Model
from bayesrel.core.settings import Settings
from bayesrel.engines.nuts import sample_nuts
from bayesrel.priors.beta import Beta
from bayesrel.validation.decisions.likelihoods import experiment_labels
from bayesrel.validation.networks.inputs import in_words
from bayesrel.validation.pass_fail.binomial import MOST_TRIALS, beta_or_uniform
from bayesrel.validation.pass_fail.checks import Conditions
from bayesrel.validation.pass_fail.fit import PassFailValidationFit


@savable("validation.PassFailValidation")
class PassFailValidation(Model[PassFailValidationFit]):
    """Tests a model's predicted failure probability against counts of failures.

    If the model is valid, the failure probability is the predicted p. If not, it has a Beta(a, b) prior.
    With k failures in n trials, the Bayes factor for the model is

        p^k (1 - p)^(n - k) B(a, b) / B(a + k, b + n - k),

    which is also the ratio of posterior to prior density at p.

    Parameters
    ----------
    predicted : float or array
        The predicted failure probability, from 0 to 1, or one per experiment. Experiments with the same
        prediction are taken as repeats of one condition, with one true failure probability.
    failures, trials : array of int
        One entry per experiment. A single number of trials serves all.
    prior : priors.Beta, optional
        The failure probability if the model is invalid. The default is uniform, which is generous to a
        small prediction: give a prior on the scale of the errors that would matter.
    labels : sequence of str, optional
        The experiments' names.

    Examples
    --------
    >>> fit = PassFailValidation(predicted=0.0406, failures=[1, 2], trials=[25, 50]).fit()
    >>> fit.bayes_factors.round(2).tolist()
    [9.76, 14.08]
    """

    def __init__(
        self,
        predicted: ArrayLike,
        failures: ArrayLike,
        trials: ArrayLike,
        *,
        prior: Beta | None = None,
        labels: Sequence[str] | None = None,
    ) -> None:
        arrays.require_same_order(
            {"predicted": predicted, "failures": failures, "trials": trials, "labels": labels}
        )
        self.failures = np.atleast_1d(arrays.counts(failures, "failures"))
        counted = arrays.counts(trials, "trials")
        self.trials = counted if counted.ndim else np.full(self.failures.shape, counted)
        count = arrays.require_rows(failures=self.failures, trials=self.trials)
        self.predicted = arrays.float_or_array(arrays.probabilities(predicted, "predicted", closed=True))
        if isinstance(self.predicted, np.ndarray):
            arrays.require_rows(failures=self.failures, predicted=self.predicted)
        arrays.refuse_where(self.trials == 0, self.trials, "An experiment has no trials", "Remove its row.")
        arrays.refuse_where(
            self.failures > self.trials,
            self.failures,
            "There are more failures than trials",
            "Check that the two are not swapped.",
        )
        if self.trials.sum(dtype=np.float64) > MOST_TRIALS:
            raise DataError(
                f"There are more than {MOST_TRIALS:.0e} trials in all, beyond which the factors lose their "
                "digits. Check the counts."
            )
        self.prior = beta_or_uniform(prior)
        self._labels = experiment_labels(labels, count)

    @cached_property
    def _conditions(self) -> Conditions:
        predicted, inverse = np.unique(np.atleast_1d(self.predicted), return_inverse=True)
        of_experiment = np.broadcast_to(inverse, self.trials.shape)
        failures, trials = (
            np.bincount(of_experiment, each).astype(np.int64) for each in (self.failures, self.trials)
        )
        return Conditions(predicted, failures, trials, of_experiment)

    def _routes(self) -> Mapping[str, Callable[[Settings], PassFailValidationFit]]:
        return {
            "exact": lambda settings: PassFailValidationFit(self, "exact", settings),
            "nuts": lambda settings: PassFailValidationFit(
                self, "nuts", settings, sample_nuts(self, settings)
            ),
        }

    def _layout(self) -> Layout:
        predicted = self._conditions.predicted
        return {"failure_probability": {"predicted": predicted.tolist()} if len(predicted) > 1 else {}}

    def _declare(self) -> None:
        import pymc as pm

        dims = tuple(self._layout()["failure_probability"])
        probability = pm.Beta("failure_probability", self.prior.alpha, self.prior.beta, dims=dims or None)
        of_experiment = probability[self._conditions.of_experiment.copy()] if dims else probability
        pm.Binomial("failures", n=self.trials, p=of_experiment, observed=self.failures)

    def _describe(self) -> Sequence[str]:
        predicted = self._conditions.predicted
        claim = (
            f"{predicted[0]:.5g}"
            if len(predicted) == 1
            else f"as predicted for {len(predicted):,} conditions"
        )
        return [
            f"Pass/fail validation on {int(self.trials.sum()):,} trials",
            f"Trials fail independently. If the model is valid, their failure probability is {claim}.",
            f"If it is invalid, that probability has the prior {in_words(self.prior)}. The posterior is for "
            "this case.",
        ]

    def _data_table(self) -> pd.DataFrame:
        columns = {"predicted": self.predicted, "failures": self.failures, "trials": self.trials}
        return pd.DataFrame(columns, index=self._labels)

    def _observed(self) -> Mapping[str, NDArray[Any]]:
        return {"failures": self.failures}

    def _state(self) -> Mapping[str, Any]:
        return {
            "predicted": self.predicted,
            "failures": self.failures,
            "trials": self.trials,
            "prior": self.prior,
            "labels": None if isinstance(self._labels, pd.RangeIndex) else list(self._labels),
        }
