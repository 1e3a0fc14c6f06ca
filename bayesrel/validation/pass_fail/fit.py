"""The Bayes factors of pass/fail experiments, and the posterior of the failure probability."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from bayesrel.core import arrays
from bayesrel.core.arrays import Floats
from bayesrel.core.codec import savable
from bayesrel.core.display import Block
from bayesrel.core.draws import Draws
from bayesrel.core.findings import Findings
from bayesrel.core.fit import CrossCheck
from bayesrel.core.marginals import ExactMarginal, Marginal
from bayesrel.validation.decisions.costs import Costs
from bayesrel.validation.decisions.decision import Decision
from bayesrel.validation.decisions.factors import factor_text
from bayesrel.validation.decisions.fit import ValidationFit
from bayesrel.validation.decisions.likelihoods import Likelihoods
from bayesrel.validation.pass_fail import binomial, checks, plots
from bayesrel.validation.sampling import kernel_density

if TYPE_CHECKING:
    import pymc
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from bayesrel.validation.pass_fail.model import PassFailValidation

_MOST_POINTWISE_ROWS = 2000
# A count this far into its tail contradicts the prediction, whatever a diffuse prior makes of it.
_SURPRISING_TAIL = 0.005


class _CountLikelihoods(Likelihoods):
    """Repeats of a condition share its unknown failure probability, so they pool by adding their counts."""

    def __init__(self, model: PassFailValidation) -> None:
        failures, trials = model.failures, model.trials
        orderings = binomial.log_orderings(failures, trials)
        self._log_valid = orderings + binomial.log_sequence_if_valid(failures, trials, model.predicted)
        self._log_invalid = orderings + binomial.log_sequence_if_invalid(failures, trials, model.prior)
        self._labels, self._model = model._labels, model

    def _pool(self) -> float:
        return float(self._model._conditions.log_factors(self._model.prior).sum())


@savable("validation.PassFailValidationFit")
class PassFailValidationFit(ValidationFit["PassFailValidation"]):
    """The result of a `PassFailValidation`.

    The summary is the posterior of the failure probability if the model is invalid. The factors come from
    their closed form on every route.
    """

    @cached_property
    def _likelihoods(self) -> Likelihoods:
        return _CountLikelihoods(self.model)

    @property
    def bayes_factors(self) -> Floats:
        """Each experiment's Bayes factor for the model. Beyond exp(±700) it stops; its logarithm goes on."""
        return self._likelihoods.bayes_factors

    @property
    def log_bayes_factors(self) -> Floats:
        """The natural logarithm of each experiment's Bayes factor."""
        return self._likelihoods.log_bayes_factors

    @property
    def pooled_bayes_factor(self) -> float:
        """The factor of all experiments: counts add within a condition, and conditions multiply."""
        return self._likelihoods.pooled_bayes_factor

    @property
    def log_pooled_bayes_factor(self) -> float:
        """The natural logarithm of `pooled_bayes_factor`."""
        return self._likelihoods.log_pooled_bayes_factor

    def decide(
        self, costs: Costs | None = None, *, prior_odds: float = 1.0, rule: str = "bayes-risk"
    ) -> Decision:
        """Accept the model where the factor is above the threshold. The options are `Likelihoods.decide`'s.

        Examples
        --------
        >>> import bayesrel as br
        >>> fit = br.PassFailValidation(predicted=0.0406, failures=[1, 2], trials=[25, 50]).fit()
        >>> fit.decide(br.Costs(accept_invalid=12)).accepted.tolist()
        [False, True]
        """
        return self._likelihoods.decide(costs, prior_odds=prior_odds, rule=rule)

    def failure_probability(self) -> float | Floats:
        """The probability that a new trial fails, from the tests and the prior, without the prediction.

        It is (a + k) / (a + b + n), with one for each distinct prediction, in rising order of those.

        Examples
        --------
        >>> import bayesrel as br
        >>> br.PassFailValidation(predicted=0.04, failures=1, trials=18).fit().failure_probability()
        0.1
        """
        alpha, beta = self._shapes
        return arrays.float_or_array(np.squeeze(alpha / (alpha + beta)))

    def failure_probability_interval(self, prob: float = 0.95) -> pd.DataFrame:
        """The credible interval of `failure_probability`: lower, median and upper, by prediction."""
        limits = special.betaincinv(*self._shapes, arrays.interval_levels(prob)[:, None]).T
        return pd.DataFrame(
            limits, pd.Index(self.model._conditions.predicted, name="predicted"), ["lower", "median", "upper"]
        )

    @property
    def _shapes(self) -> tuple[Any, Any]:
        conditions, prior = self.model._conditions, self.model.prior
        return prior.alpha + conditions.failures, prior.beta + (conditions.trials - conditions.failures)

    def _row_names(self) -> list[Any]:
        predicted = self.model._conditions.predicted.tolist()
        labels = [(each,) for each in predicted] if len(predicted) > 1 else [()]
        return [self.model._row_name("failure_probability", each) for each in labels]

    def _marginals(self) -> Mapping[Any, Marginal]:
        if self.method != "exact":
            return super()._marginals()
        return {
            name: ExactMarginal(
                a / (a + b), math.sqrt(a * b / (a + b + 1)) / (a + b), partial(special.betaincinv, a, b)
            )
            for name, a, b in zip(self._row_names(), *self._shapes, strict=True)
        }

    def _simulate(self, size: int, rng: np.random.Generator) -> Mapping[str, Floats]:
        alpha, beta = self._shapes
        values = rng.beta(alpha, beta, (size, len(alpha)))
        return {"failure_probability": values if len(alpha) > 1 else values[:, 0]}

    def _log_likelihood(self) -> Mapping[str, Floats]:
        model = self.model
        if len(model.trials) > _MOST_POINTWISE_ROWS:
            return {}
        values = np.atleast_3d(self._draws.values["failure_probability"])[
            ..., model._conditions.of_experiment
        ]
        sequence = binomial.log_sequence_if_valid(model.failures, model.trials, values)
        return {"failures": sequence + binomial.log_orderings(model.failures, model.trials)}

    def _cross_checks(self, pymc_model: pymc.Model, draws: Draws) -> Sequence[CrossCheck]:
        """Chib's identity at the draws' median gives each evidence, wherever the prediction lies."""
        from scipy import stats

        model, prior, nuts, variance = self.model, self.model.prior, 0.0, 0.0
        values = np.moveaxis(np.atleast_3d(draws.values["failure_probability"]), 2, 0)
        for chains, predicted, failures, trials in zip(values, *model._conditions[:3], strict=True):
            point = float(np.median(chains))
            # Log odds have no boundary for the kernel to smooth over.
            found = kernel_density.log_density_at(special.logit(chains).clip(-745, 37), special.logit(point))
            log_posterior, error = found or (math.nan, math.nan)
            log_prior = stats.beta.logpdf(point, prior.alpha, prior.beta) + math.log(point * (1 - point))
            valid, at_point = stats.binom.logpmf(failures, trials, [predicted, point])
            nuts, variance = nuts + valid - at_point - log_prior + log_posterior, variance + error**2
        return [CrossCheck("log Bayes factor", self.log_pooled_bayes_factor, nuts, math.sqrt(variance))]

    def _findings(self, rng: np.random.Generator, **question: Any) -> Findings:
        model, conditions, threshold = self.model, self.model._conditions, question.get("threshold", 1.0)
        tests = list(checks.repeat_tests(conditions, model.failures, model.trials, rng))
        if self.log_pooled_bayes_factor > math.log(threshold):
            tests.append(checks.prediction_test(conditions))
        return Findings(
            int(model.trials.sum()), tests, list(checks.prior_shifts(conditions, model.prior, threshold))
        )

    def _concerns(self) -> Sequence[str]:
        return [*super()._concerns(), *self._unlike_repeats(), *self._contradictions()]

    def _unlike_repeats(self) -> list[str]:
        """By Hoeffding's bound, a count lies so far from the pooled rate with a chance below exp(-gap)."""
        model, conditions = self.model, self.model._conditions
        rates = (conditions.failures / conditions.trials)[conditions.of_experiment]
        expected, gaps = model.trials * rates, checks.half_deviances(model.failures, model.trials, rates)
        worst = int(gaps.argmax())
        if gaps[worst] < math.log(len(gaps) / _SURPRISING_TAIL):
            return []
        return [
            f"Experiment {model._labels[worst]} has {model.failures[worst]:,} failures where the pooled rate "
            f"gives {expected[worst]:.3g}, so the experiments do not share one failure probability. The "
            "pooled factor assumes that they do: judge them one by one, and find what differs."
        ]

    def _contradictions(self) -> list[str]:
        predicted, failures, trials, _ = self.model._conditions
        at_least, at_most = self.model._conditions.tails()
        tails = np.minimum(at_least, at_most)
        surprising = np.flatnonzero(tails < _SURPRISING_TAIL / len(predicted))
        logs = self.model._conditions.log_factors(self.model.prior)[surprising]
        if not (logs > 0).any():
            return []
        first, log_factor = surprising[logs > 0][0], logs[logs > 0][0]
        side = "more" if at_least[first] < at_most[first] else "fewer"
        note = (
            f"The factor {factor_text(log_factor)} favours the prediction {predicted[first]:.4g}, yet "
            f"{failures[first]} or {side} failures in {trials[first]} trials have probability "
            f"{tails[first]:.1g} under it. The prior for an invalid model fits still worse: try one "
            "nearer to the failure probabilities that you think possible."
        )
        return [note]

    def _answer(self) -> Sequence[Block]:
        return self.decide()._blocks()

    def _blocks(self) -> Sequence[Block]:
        pooled = f"Bayes factors for the model (pooled: {factor_text(self.log_pooled_bayes_factor)}):"
        return [*super()._blocks(), pooled, self._likelihoods._factor_table()]

    def _figures(self) -> Mapping[str, Figure]:
        figures = {"The prediction against the tests": self.plot()}
        if len(self.model.trials) > 1:
            figures["The risk of each assignment, when every error costs 1"] = self.decide().plot()
        return figures

    def plot(self, *, threshold: float = 1.0, ax: Axes | None = None) -> Figure:
        """Draw the prior and the posterior, with the predictions that the pooled tests would accept.

        With several conditions, draw each one's credible interval against its prediction.

        Parameters
        ----------
        threshold : float
            The factor that bounds the acceptance region, such as `Costs.threshold`.
        ax : Axes, optional
        """
        model, threshold = self.model, arrays.number(threshold, "threshold", above=0)
        counts = f"{int(model.failures.sum()):,} of {int(model.trials.sum()):,} trials failed"
        title = f"{counts}: Bayes factor {factor_text(self.log_pooled_bayes_factor)}"
        return plots.plot_pass_fail(
            model._conditions.predicted, model.prior, np.array(self._shapes), threshold, title, ax
        )
