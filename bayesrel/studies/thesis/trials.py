"""One simulated data set, put through every method of Tian's comparisons."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from bayesrel.core.arrays import Integers
from bayesrel.core.errors import BayesrelWarning
from bayesrel.datasets.systems import five_component_tree
from bayesrel.priors.shrinkage import Laplace, NormalGamma
from bayesrel.selection import SparseLogistic, SparseSystem, criteria
from bayesrel.selection.likelihood import Likelihood
from bayesrel.studies.selection_designs import simulate, simulate_system
from bayesrel.studies.thesis import baselines
from bayesrel.studies.thesis.metrics import curves, recovery, roc_area

BASELINES: dict[str, Callable[[Likelihood], Integers]] = {
    "forward": baselines.forward_selection,
    "screening": baselines.screening,
    "LASSO": baselines.lasso,
}
# Section 3.2: tau has mean 3 / 10 and variance 1.
SYSTEM_PRIOR = NormalGamma(0.09, 0.3)


def _best_prefix(
    order: Integers, likelihood: Likelihood, estimator: criteria.Estimator, criterion: str
) -> Integers:
    problem = likelihood.problem
    intercepts = problem.starts[:-1]
    slopes = np.setdiff1d(np.arange(len(problem.design)), intercepts)
    models = (np.union1d(intercepts, slopes[order[:size]]) for size in range(min(len(order), 100) + 1))
    cost = criteria.cost_per_parameter(criterion, problem.design.shape[1])
    return order[: np.argmin(criteria.score_models(models, estimator, cost, likelihood.ceiling)[1])]


def _logistic_fits(rng: np.random.Generator, **design: Any) -> tuple[set[int], dict[str, Any], Likelihood]:
    data = simulate(rng=rng, **design)
    important, predictors = set(np.flatnonzero(data.beta).tolist()), len(data.beta)
    priors: dict[str, NormalGamma | Laplace] = {
        f"Normal-Gamma, {expected} expected": NormalGamma.calibrated(predictors, expected)
        for expected in (len(important), 40)
    }
    priors["Laplace"] = Laplace.calibrated(predictors)
    fits = {
        name: SparseLogistic(data.X, data.y, prior=prior)._quick_fit(rng) for name, prior in priors.items()
    }
    return important, fits, Likelihood(fits["Laplace"].model._problem(standardize=True))


def logistic_selections(rng: np.random.Generator, **design: Any) -> list[dict[str, Any]]:
    """What each method selects by BIC and by AIC, refitting each model. ``design`` is that of `simulate`."""
    important, fits, likelihood = _logistic_fits(rng, **design)
    orders = {name: method(likelihood) for name, method in BASELINES.items()}
    rows = []
    for criterion in criteria.CRITERIA:
        chosen = {name: fit.select(criterion).selected for name, fit in fits.items()}
        for name, order in orders.items():
            chosen[name] = _best_prefix(order, likelihood, criteria.by_refit(likelihood), criterion).tolist()
        rows += [
            {"criterion": criterion.upper(), "method": name, **recovery(selected, important)}
            for name, selected in chosen.items()
        ]
    return rows


def logistic_curves(rng: np.random.Generator, **design: Any) -> list[dict[str, Any]]:
    """Each method's ROC and precision-recall points, with the area under its ROC curve."""
    important, fits, likelihood = _logistic_fits(rng, **design)
    orders = {name: fit.path().order for name, fit in fits.items()}
    return _points(orders | {name: way(likelihood).tolist() for name, way in BASELINES.items()}, important)


def _points(orders: dict[str, Sequence[Any]], important: set[Any]) -> list[dict[str, Any]]:
    tables = (
        curves(order, important).assign(method=name, AUC=roc_area(order, important))
        for name, order in orders.items()
    )
    return [row for table in tables for row in table.to_dict("records")]


def _system_fit(X: Any, outcomes: Any, rng: np.random.Generator) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", BayesrelWarning)
        return SparseSystem(five_component_tree(), X, outcomes, prior=SYSTEM_PRIOR)._quick_fit(rng, draws=500)


def system_selections(rng: np.random.Generator, *, rows: int, important: int) -> list[dict[str, Any]]:
    """What the approximate criteria select with imputation, without the hidden rows, and with all seen."""
    data = simulate_system(rng, rows=rows, important=important)
    whole = data.outcomes.notna().all(axis=1).to_numpy()
    fits = {
        "imputation": _system_fit(data.X, data.outcomes, rng),
        "partial": _system_fit({name: X[whole] for name, X in data.X.items()}, data.outcomes[whole], rng),
        "full": _system_fit(data.X, data.complete, rng),
    }
    imputed = fits["imputation"]
    likelihood, names = Likelihood(imputed.model._problem(standardize=True)), imputed.model._names()
    draws = imputed._standardized()
    estimator = criteria.by_conditioning(likelihood, draws, np.arange(draws.shape[1]))
    screened, results = baselines.one_at_a_time(likelihood), []
    for criterion in reversed(criteria.CRITERIA):
        chosen = {name: fit.select(criterion, refit=False).selected for name, fit in fits.items()}
        chosen["screening"] = [names[j] for j in _best_prefix(screened, likelihood, estimator, criterion)]
        results += [
            {"criterion": criterion.upper(), "method": name, **recovery(selected, data.important)}
            for name, selected in chosen.items()
        ]
    return results


def system_curves(rng: np.random.Generator, *, rows: int, important: int) -> list[dict[str, Any]]:
    """The curves of the credible-region path with imputation, and of screening."""
    data = simulate_system(rng, rows=rows, important=important)
    fit = _system_fit(data.X, data.outcomes, rng)
    names = fit.model._names()
    screened = baselines.one_at_a_time(Likelihood(fit.model._problem(standardize=True)))
    return _points(
        {"imputation": fit.path().order, "screening": [names[j] for j in screened]}, data.important
    )
