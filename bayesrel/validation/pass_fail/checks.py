"""Whether pass/fail experiments suit their test, and whether the prior decides it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from bayesrel.core.arrays import Floats, Integers
from bayesrel.core.findings import ModelTest, PriorShift
from bayesrel.priors.beta import Beta
from bayesrel.validation.decisions.fit import factor_shift
from bayesrel.validation.pass_fail import binomial

_SIMULATIONS = 1999
_MOST_SIMULATED = 500


class Conditions(NamedTuple):
    """The experiments gathered by their predicted value."""

    predicted: Floats
    failures: Integers
    trials: Integers
    of_experiment: Integers

    def log_factors(self, prior: Beta) -> Floats:
        return binomial.log_bayes_factor(self.failures, self.trials, self.predicted, prior)

    def tails(self) -> tuple[Floats, Floats]:
        """The probabilities of at least and of at most the failures that were seen, as predicted."""
        failures, passes = self.failures, self.trials - self.failures
        return (
            np.where(failures > 0, special.betainc(failures.clip(1), passes + 1, self.predicted), 1.0),
            np.where(passes > 0, special.betaincc(failures + 1, passes.clip(1), self.predicted), 1.0),
        )


def half_deviances(failures: Integers, trials: Integers, rates: Floats) -> Floats:
    """Each count's log likelihood at its own rate, less that at the given one."""
    return np.asarray(
        special.rel_entr(failures, trials * rates) + special.rel_entr(trials - failures, trials * (1 - rates))
    )


def repeat_tests(
    conditions: Conditions, failures: Integers, trials: Integers, rng: np.random.Generator
) -> Iterator[ModelTest]:
    """The likelihood-ratio test that repeats share one failure probability, calibrated by simulation."""
    repeated = np.flatnonzero(np.bincount(conditions.of_experiment)[conditions.of_experiment] > 1)
    kept = repeated[np.argsort(-trials[repeated], kind="stable")[:_MOST_SIMULATED]]
    if not kept.size or trials[kept].max() == 1:
        return
    group, trials = np.unique(conditions.of_experiment[kept], return_inverse=True)[1], trials[kept]
    members = np.eye(group.max() + 1)[group]

    def pooled(counts: Integers) -> Floats:
        return np.asarray((counts @ members / (trials @ members))[..., group])

    counts = np.vstack(
        [failures[kept], rng.binomial(trials, pooled(failures[kept]), (_SIMULATIONS, len(kept)))]
    )
    statistics = 2 * half_deviances(counts, trials, pooled(counts)).sum(axis=1)
    doubt = (
        "Experiments with the same prediction differ more than chance allows, and the pooled factor assumes "
        "that they do not. Judge them one by one, and find what differs."
    )
    yield ModelTest(
        "repeats are alike", statistics[0], float(np.mean(statistics >= statistics[0] - 1e-9)), doubt
    )


def prediction_test(conditions: Conditions) -> ModelTest:
    """The exact binomial test, for a model that the factor accepts."""
    tails = np.minimum(*conditions.tails())
    worst = int(tails.argmin())
    predicted, failures, trials = (each[worst] for each in conditions[:3])
    doubt = (
        f"The model is accepted, yet {failures:,} failures in {trials:,} trials are unlikely under the "
        f"prediction {predicted:.4g}. The prior for an invalid model fits no better: give as prior (--prior) "
        "the failure probabilities that you think possible."
    )
    return ModelTest("counts as predicted", failures / trials, min(2 * len(tails) * tails[worst], 1.0), doubt)


def prior_shifts(conditions: Conditions, prior: Beta, threshold: float) -> Iterator[PriorShift]:
    """The factor under the uniform prior, and under one that is off by a few times."""
    mean = float(np.clip(conditions.predicted.mean(), 1e-9, 1 - 1e-9))
    # Exponential in the rarer outcome, with three times the predicted mean.
    shape = max(float(f"{1 / (3 * min(mean, 1 - mean)) - 1:.2g}"), 1.0)
    nearby = Beta(2, 2) if shape == 1 else Beta(1, shape) if mean < 0.5 else Beta(shape, 1)
    own, advice = (
        float(conditions.log_factors(prior).sum()),
        "Give as prior the errors that would matter, or test more.",
    )
    for other in (each for each in (nearby, Beta(1, 1)) if each != prior):
        name = f"prior=Beta({other.alpha:g}, {other.beta:g}) (--prior {other.alpha:g} {other.beta:g})"
        yield factor_shift(own, float(conditions.log_factors(other).sum()), threshold, name, advice)
