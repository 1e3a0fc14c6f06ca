"""What `check` and `verify` ask of a linear regression."""

from collections.abc import Callable, Container, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayesrel.checks.answers import compare_mean, compare_quantile
from bayesrel.checks.goodness import form_goodness
from bayesrel.core import arrays
from bayesrel.core.arrays import Floats
from bayesrel.core.draws import Draws
from bayesrel.core.errors import DataError
from bayesrel.core.findings import Findings, PriorShift
from bayesrel.core.fit import CrossCheck
from bayesrel.families.forms import BUILT_IN
from bayesrel.families.sample import Sample
from bayesrel.parametric.formula import Design
from bayesrel.priors.regression import Power
from bayesrel.regression.conjugate import ConjugatePosterior, Prior, conjugate_posterior
from bayesrel.tables.dates import years_of
from bayesrel.tables.words import word_set, words_of

_ADVICE = {
    "shape": "Try the log of the response in the formula, or DistributionRegression with another family.",
    "curvature": "Try a log, a square such as I(x**2), or a product such as x:z in the formula.",
    "scatter": "Try the log of the response, or DistributionRegression with a formula for scale=.",
    "trend": "Add it to the formula, as a number.",
}
_DATE_WORDS = word_set("year yr date day time datetime timestamp dt jahr datum jaar année año fecha")
_LEVELS = arrays.interval_levels(0.95)


def dated_columns(table: pd.DataFrame, used: Container[Any]) -> dict[str, Floats]:
    """The unused columns that are headed as dates or years, as numbers that rise with time."""
    found = {}
    for position, name in enumerate(table.columns):
        # Only columns so headed are looked into, since a look costs more than a small fit.
        if name in used or _DATE_WORDS.isdisjoint(words_of(name)):
            continue
        if (years := years_of(column := table.iloc[:, position])) is None:
            continue
        if column.dtype.kind in "iuf":
            found[str(name)] = column.to_numpy(np.float64, na_value=np.nan, copy=True)
        elif (
            times := pd.to_datetime(column.astype(object), format="ISO8601", errors="coerce", utc=True)
        ).count():
            found[str(name)] = (times.dt.year + times.dt.day_of_year / 366).to_numpy(np.float64)
        elif len(years) == len(column):
            found[str(name)] = years
    return found


def _shifts(terms: Design, prior: Prior, posterior: ConjugatePosterior) -> Iterator[PriorShift]:
    is_default = prior == Power(2)
    advice = "Add tests, or state what is known of the scatter with prior=priors.NormalInverseGamma(...)."
    if not is_default:
        advice = "Make sure that you can defend the prior, or use prior=priors.Power(2)."
    for other in (Power(1), Power(3)) if is_default else (Power(2),):
        try:
            others = conjugate_posterior(terms.matrix, terms.response, terms.names, other).marginals()
        except DataError:
            continue
        name, found = f"prior=priors.Power({other.q:g})", []
        for row, own, moved in zip([*terms.names, "sigma"], posterior.marginals(), others, strict=True):
            lower, median, upper = own.quantile(_LEVELS)
            found.append(PriorShift(row, name, median, lower, upper, moved.quantile(_LEVELS)[1], advice))
        yield replace(found.pop(), scale="log")
        # A power prior leaves the coefficients' medians where they are.
        if not isinstance(prior, Power):
            yield max(found, key=lambda each: abs(each.other - each.value) / (each.upper - each.lower))


def linear_findings(
    terms: Design,
    dates: Mapping[str, Floats],
    prior: Prior,
    posterior: ConjugatePosterior,
    rng: np.random.Generator,
) -> Findings:
    # The tests are of the model alone, so they start from least squares whatever the prior.
    try:
        line = conjugate_posterior(terms.matrix, terms.response, terms.names, Power(2))
    except DataError:
        doubt = "These data alone determine no fit, so the prior decides the answer. Add tests."
        return Findings(terms.rows, doubts=[doubt])
    found = form_goodness(
        BUILT_IN["normal"],
        Sample(terms.response),
        rng,
        location=terms.matrix @ line.mean,
        spread=line.scatter,
        design=terms.matrix,
        predictors={name: terms.columns[name] for name in terms.predictors},
        omitted=dates,
        advice=_ADVICE,
    )
    return replace(found, shifts=list(_shifts(terms, prior, posterior)))


def prediction_checks(terms: Design, predict: Callable[..., pd.DataFrame], draws: Draws) -> list[CrossCheck]:
    """The limits of `predict` at the first and last rows, given as new data, against the NUTS draws."""
    checks = []
    for row, side, level in ((0, "lower", 0.05), (terms.rows - 1, "upper", 0.95)):
        new, line = pd.DataFrame(terms.columns).iloc[[row]], draws.values["beta"] @ terms.matrix[row]
        credible, predictive = (
            predict(new, 0.9, kind=kind)[side].item() for kind in ("credible", "predictive")
        )
        below = special.ndtr((predictive - line) / draws.values["sigma"])
        checks.append(compare_quantile(f"{side} credible limit at row {row}", credible, line, level))
        checks.append(
            compare_mean(f"probability below the {side} predictive limit at row {row}", level, below)
        )
    return checks
