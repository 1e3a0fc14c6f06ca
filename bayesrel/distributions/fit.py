"""The base of both fits: their answers, with the notices and checks that say whether to trust them."""

from __future__ import annotations

import warnings
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from bayesrel.core.arrays import Floats
from bayesrel.core.draws import Draws
from bayesrel.core.errors import ApproximationError, BayesrelWarning, DataError, warn
from bayesrel.core.findings import Findings
from bayesrel.core.fit import CrossCheck
from bayesrel.distributions.answers.wording import Question, negative_values, usual_questions
from bayesrel.distributions.design_values import SampleAnswers, SampleModelT
from bayesrel.distributions.trust import notices
from bayesrel.distributions.trust.other_priors import Alternative, alternatives
from bayesrel.families.forms import BUILT_IN
from bayesrel.families.likelihood import pointwise_log_likelihood

if TYPE_CHECKING:
    import pymc

    from bayesrel.distributions.single_fit import DistributionFit

# Beyond this many draws times rows times families, ``idata`` goes without them, to bound its memory.
_MOST_POINTWISE = 10_000_000


class SampleFit(SampleAnswers[SampleModelT]):
    @property
    @abstractmethod
    def _by_name(self) -> Mapping[str, DistributionFit]:
        """The fit of every family that has one, whatever its weight."""

    def _notice_values(self, values: Floats) -> None:
        if (values < 0).any() and (notice := negative_values(self._predictive)):
            warn(notice)

    def _other_priors(self) -> Mapping[str, Alternative]:
        """What `check` and the notices try. A subclass with other options rewords or replaces them."""
        return alternatives(self.model)

    def _advice(self) -> Mapping[str, str]:
        """What to try when a test of the model fails, by the test's kind."""
        lives = self.model.sample._is_life_data
        modes = (
            " If units fail in more than one way, fit each: CompetingModes, or bayesrel life --mode." * lives
        )
        wider = 'try more families: DistributionAverage(sample, "all"), or --families all'
        if self.model._priors.keys() >= BUILT_IN.keys():
            wider = "ask whether the values are a mixture of several kinds"
        return {
            "shape": f"Look at the plot, and {wider}.{modes}",
            "outlier": "If it is, the fitted tail is too light.",
            "trend": "This fit takes every value as alike. Model the trend with DistributionRegression.",
        }

    @cached_property
    def _refits(self) -> dict[str, SampleFit[Any] | None]:
        return {}

    def _under(self, alternative: Alternative) -> SampleFit[Any] | None:
        """A rough fit under another prior, or None if that has no posterior."""
        if alternative.label not in self._refits:
            try:
                with warnings.catch_warnings(action="ignore", category=BayesrelWarning):
                    self._refits[alternative.label] = self.model._refitted(self, alternative.changes)
            except (DataError, ApproximationError):
                self._refits[alternative.label] = None
        return self._refits[alternative.label]

    def _concerns(self) -> Sequence[str]:
        return (
            *super()._concerns(),
            *(concern for fit in self._by_name.values() for concern in fit._evidence_concerns()),
            *notices.few_failures(self),
            *notices.held_tail(self),
        )

    def _findings(
        self, rng: np.random.Generator, omitted: Mapping[str, ArrayLike] | None = None, **question: Any
    ) -> Findings:
        """``question`` lists what was asked by its method's name; ``omitted`` has columns such as dates."""
        from bayesrel.distributions.trust import findings

        asked = {kind: np.ravel(each).tolist() for kind, each in question.items() if each is not None}
        asked = {kind: each for kind, each in asked.items() if each}
        usual = {kind: each[:1] for kind, each in usual_questions(self.model.sample).items()}
        # The prior holds the extremes of a list of questions most.
        questions = [
            Question(kind, value)
            for kind, each in (asked or usual).items()
            for value in sorted({min(each), max(each)})
        ]
        found = findings.model_tests(self, rng, omitted)
        shifts = findings.prior_shifts(self, questions)
        untried = [] if shifts else ["No other prior was tried."]
        doubts = list(self.model._doubts)
        if (other := self._other_priors().get("reference")) is not None and self._under(other) is None:
            doubts.append(
                f"The prior decides: under {other.label} these data give no posterior at all. State what you "
                "know of the scatter (prior=, or --prior)."
            )
        return replace(found, shifts=shifts, doubts=doubts, untested=[*found.untested, *untried])

    def _cross_checks(self, pymc_model: pymc.Model, draws: Draws) -> Sequence[CrossCheck]:
        from bayesrel.distributions.trust.cross_checks import cross_checks

        return cross_checks(self, pymc_model, draws)

    def _log_likelihood(self) -> Mapping[str, Floats]:
        sample, shape, terms = self.model.sample, self._draws.shape, {}
        if shape[0] * shape[1] * len(sample.count) * len(self._by_name) > _MOST_POINTWISE:
            return {}
        for family, fit in self._by_name.items():
            points = fit._working_points(self._draws, self._parameter_name(family, ""))
            values = pointwise_log_likelihood(fit.model._form, sample, fit.model._origin, points)
            terms[self._parameter_name(family, "y")] = values.reshape(*shape, -1)
        return terms
