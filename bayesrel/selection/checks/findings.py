"""What `check` measures of a sparse fit."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from bayesrel.core.arrays import Floats
from bayesrel.core.findings import Findings, ModelTest, PriorShift
from bayesrel.priors.normal import Normal
from bayesrel.priors.shrinkage import Laplace, NormalGamma
from bayesrel.selection import plots
from bayesrel.selection.checks import goodness
from bayesrel.selection.checks.residuals import Residuals
from bayesrel.selection.choice import Selection
from bayesrel.selection.likelihood import maximise
from bayesrel.selection.model import Prior, default_prior
from bayesrel.selection.predictors import listed

_LARGEST_REFITTED = 500_000
# Kass and Raftery call a larger difference in BIC "strong" evidence.
_STRONG = 6.0


def _model_tests(fit: Any, selection: Selection, rng: np.random.Generator) -> Findings:
    model, free, likelihood = fit.model, selection._chosen.free, selection._chosen.likelihood
    estimate = maximise(likelihood, free, np.zeros(len(likelihood.problem.design)))
    residuals, size = Residuals(likelihood, estimate.coefficients, free), int(model._tests)
    plot = partial(plots.plot_calibration, residuals.chance, residuals.passes, residuals.trials)
    places = fit._candidates[0][fit._path._order].tolist()
    names = dict(zip(places, map(plots.display_name, fit._path.order), strict=True))
    tests: list[ModelTest] = []
    if len(model._parts) == 1:
        tests += goodness.dispersion_tests(residuals, rng)
    opened, passed = model._opened_and_passed()
    if goodness.opening_p_value(opened, passed) < 0.01:
        # The outcomes that were seen are then no fair sample of their fitted probabilities.
        by_design = any(np.ptp(passed[opened == each]) == 0 for each in (0, 1))
        untested = (
            "Which systems were opened goes with their outcome, so the fit of the components is untested."
        )
        return Findings(size, [] if by_design else goodness.conflict_tests(residuals), untested=[untested])
    tests += goodness.conflict_tests(residuals) + goodness.dependence_tests(residuals)
    tests += goodness.shape_tests(residuals, names, np.setdiff1d(free, likelihood.problem.starts))
    return Findings(size, tests, plot=plot)


def _selection_shift(
    fit: Any, selection: Selection, rng: np.random.Generator
) -> tuple[PriorShift, list[str]]:
    """Selects again under the other family of priors."""
    model = fit.model
    to_laplace = any(isinstance(prior, NormalGamma) for prior in model._priors)
    counts = [max(len(part.varying), 1) for part in model._parts]
    # The same variance, spread differently over the slopes.
    priors: list[Prior] = [
        Laplace(math.sqrt(prior.variance / 2)) if to_laplace else NormalGamma(shape, shape / prior.variance)
        for prior, shape in zip(model._priors, (default_prior(count).shape for count in counts), strict=True)
    ]
    other = (
        model._with_priors(priors, model._intercepts)
        ._quick_fit(rng, chains=1)
        .select(selection.criterion, refit=selection.refit)
    )
    name = (
        "a Laplace prior (--prior laplace)" if to_laplace else "a Normal-Gamma prior (--prior normal-gamma)"
    )
    lost, gained = (
        [plots.display_name(each) for each in one.selected if each not in two.selected]
        for one, two in ((selection, other), (other, selection))
    )
    change = " and ".join(
        f"{verb} {listed(names)}" for verb, names in (("drops", lost), ("adds", gained)) if names
    )
    gap = abs(other.table[other.criterion].min() - selection.table[selection.criterion].min())
    # Predictors at the margin come and go with any change; that is said, but is no doubt.
    decides = bool(change) and (gap > _STRONG or _has_firm_rivals(selection, other))
    advice = f"It {change}. The data alone do not settle these: compare both values of prior, or test more."
    sizes = len(selection.selected), math.nan, math.nan, len(other.selected)
    shift = PriorShift("the number of predictors selected", name, *sizes, advice, changes_decision=decides)
    return shift, [f"Under {name} the selection {change}, with a similar score."] * (
        bool(change) and not decides
    )


def _has_firm_rivals(first: Selection, second: Selection) -> bool:
    """Whether one model leaves out a predictor whose effect in the other is beyond doubt."""
    return any(
        one.gain(j) > one.cost + _STRONG
        for one, two in ((first._chosen, second._chosen), (second._chosen, first._chosen))
        for j in np.setdiff1d(one.free, two.free)
    )


def _probability_shifts(fit: Any, rng: np.random.Generator) -> Iterator[PriorShift]:
    model = fit.model
    wider: Sequence[Prior] = [
        Laplace(2 * prior.scale) if isinstance(prior, Laplace) else NormalGamma(prior.shape, prior.rate / 4)
        for prior in model._priors
    ]
    vaguer = [Normal(prior.mean, max(2 * prior.sd, 5.0)) for prior in model._intercepts]
    rows = model._predictor_rows(np.unique(np.linspace(0, model._trials.shape[1] - 1, 200).astype(int)))
    own = fit._probability(fit._log_odds(rows))
    order = np.argsort(own.mean(axis=0))
    high, low = order[-max(len(order) // 10, 1) :], order[: max(len(order) // 10, 1)]
    for priors, name, advice, questions in (
        (
            (model._priors, vaguer),
            "a vaguer prior on the intercept",
            "Give the rate that you expected as expected_rate (--expected-rate), or widen intercept_prior.",
            {"over all rows": order},
        ),
        (
            (wider, model._intercepts),
            "a prior that allows slopes twice as large",
            "The effects are being shrunk: read them from select().effects(), or give a wider prior.",
            {"in the highest tenth of the rows": high, "in the lowest tenth of the rows": low},
        ),
    ):
        refit = model._with_priors(*priors)._quick_fit(rng, chains=1, draws=500)
        other: Floats = refit._probability(refit._log_odds(rows))
        for where, chosen in questions.items():
            lower, median, upper = np.quantile(own[:, chosen].mean(axis=1), [0.025, 0.5, 0.975])
            moved = float(np.median(other[:, chosen].mean(axis=1)))
            yield PriorShift(f"{fit._predicted} {where}", name, median, lower, upper, moved, advice, "logit")


def findings(fit: Any, selection: Selection, rng: np.random.Generator) -> Findings:
    """Test the selected model of a `SparseFit`, and refit briefly under three other priors."""
    found = _model_tests(fit, selection, rng)
    shifts, untested = [], list(found.untested)
    if selection._chosen.likelihood.problem.design.size > _LARGEST_REFITTED:
        untested.append("The data are too large to try other priors here; fit again with another prior.")
    else:
        shift, remarks = _selection_shift(fit, selection, rng)
        shifts, untested = [shift, *_probability_shifts(fit, rng)], untested + remarks
    return Findings(found.size, found.tests, shifts, untested=untested, plot=found.plot)
