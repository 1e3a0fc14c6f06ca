"""What `verify` compares: the public answers against SciPy's distributions at the NUTS draws."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from bayesrel.checks.answers import compare_mean
from bayesrel.core.arrays import Floats
from bayesrel.core.draws import Draws
from bayesrel.core.errors import BayesrelWarning
from bayesrel.core.fit import CrossCheck
from bayesrel.distributions.posteriors import bridging
from bayesrel.families.forms import BUILT_IN

if TYPE_CHECKING:
    import pymc

    from bayesrel.distributions.fit import SampleFit
    from bayesrel.distributions.single_fit import DistributionFit

_LEVELS = {"lower": 0.025, "median": 0.5, "upper": 0.975}
_MOST_AGES = 200


@dataclass(frozen=True)
class _Law:
    """A SciPy distribution with a parameter value for each (chain, draw): of x - origin, or of its log."""

    frozen: Any
    origin: float
    of_log: bool

    def log_above(self, x: float) -> Floats:
        y = x - self.origin
        return np.asarray(self.frozen.logsf(np.log(max(y, 0.0)) if self.of_log else y))

    def below(self, x: float) -> Floats:
        return -np.expm1(self.log_above(x))

    def mean(self) -> Floats:
        return np.asarray(np.nan_to_num(self.origin + self.frozen.mean(), nan=np.inf))

    def hazard(self, x: float) -> Floats:
        y = x - self.origin
        log_density = self.frozen.logpdf(np.log(y)) - np.log(y) if self.of_log else self.frozen.logpdf(y)
        return np.asarray(np.exp(log_density - self.log_above(x)))


def _law(fit: DistributionFit, p: Mapping[str, Floats]) -> _Law:
    from scipy import stats

    laws: dict[str, Callable[[], Any]] = {
        "exponential": lambda: stats.expon(scale=p["scale"]),
        "rayleigh": lambda: stats.rayleigh(scale=p["scale"] / math.sqrt(2)),
        "normal": lambda: stats.norm(p["mean"], p["sd"]),
        "lognormal": lambda: stats.lognorm(p["sigma"], scale=np.exp(p["mu"])),
        "gamma": lambda: stats.gamma(p["shape"], scale=p["scale"]),
        "weibull": lambda: stats.weibull_min(p["shape"], scale=p["scale"]),
        "gumbel": lambda: stats.gumbel_r(p["location"], p["scale"]),
        "loglogistic": lambda: stats.fisk(p["shape"], scale=p["scale"]),
        "gev": lambda: stats.genextreme(-p["shape"], p["location"], p["scale"]),
        "logpearson3": lambda: stats.pearson3(p["skew"], p["mu"], p["sigma"]),
    }
    model, of_log = fit.model, "mu" in p and fit.model.family != "lognormal"
    if model.family in laws:
        return _Law(laws[model.family](), model._origin or 0.0, of_log)
    standard = vars(model._form.standard)["distribution"]
    location, scale = p.values()

    class Shifted:
        def logsf(self, y: float) -> Any:
            return standard.logsf((y - location) / scale)

        def logpdf(self, y: float) -> Any:
            return standard.logpdf((y - location) / scale) - np.log(scale)

    return _Law(Shifted(), model._origin or 0.0, of_log)


def _answers(fit: SampleFit[Any], compare: Callable[[str, float, Callable[[_Law], Any]], None]) -> None:
    """A quantile is at most x exactly when F(x) reaches its probability, so no law need be inverted."""
    high, low, level = (
        float(fit.return_level(100)),
        float(fit.quantile(0.1)),
        float(fit.design_life_level(50, 0.5)),
    )
    middle = float(fit.quantile(0.3))
    compare("chance above return_level(100)", 0.01, lambda law: np.exp(law.log_above(high)))
    # Few draws reach a rare level, so a common one shows a smaller fault.
    common = float(fit.return_level(2))
    compare("chance above return_level(2)", 0.5, lambda law: np.exp(law.log_above(common)))
    compare("chance below quantile(0.1)", 0.1, lambda law: law.below(low))
    compare("risk of design_life_level(50, 0.5)", 0.5, lambda law: 1 - law.below(level) ** 50)
    compare("exceedance", float(fit.exceedance(middle)), lambda law: np.exp(law.log_above(middle)))
    compare("failure_probability", float(fit.failure_probability(middle)), lambda law: law.below(middle))
    is_at_most: dict[str, tuple[Any, Callable[[_Law, float], Any]]] = {
        "return_level_interval(100)": (fit.return_level_interval(100), lambda law, x: law.below(x) >= 0.99),
        "quantile_interval(0.1)": (fit.quantile_interval(0.1), lambda law, x: law.below(x) >= 0.1),
        "exceedance_interval": (fit.exceedance_interval(middle), lambda law, p: 1 - law.below(middle) <= p),
    }
    if middle > fit.model.location:
        is_at_most["hazard_interval"] = fit.hazard_interval(middle), lambda law, h: law.hazard(middle) <= h
    if all(each.model.family in BUILT_IN.keys() - {"logpearson3"} for _, each in fit._weighted):
        is_at_most["mean_life_interval"] = fit.mean_life_interval(), lambda law, x: law.mean() <= x
    for name, (table, test) in is_at_most.items():
        for column, limit in table.iloc[0].items():
            # A limit at the end of the range may have probability of its own.
            if math.isfinite(limit) and limit not in (0, 1, fit.model.location):
                compare(f"chance below {column} of {name}", _LEVELS[column], lambda law: test(law, limit))  # noqa: B023
    sample = fit.model.sample
    running = np.flatnonzero(sample._running)[:_MOST_AGES]
    ages, units = sample._recorded[running], np.minimum(sample.count[running], 1000)
    if len(ages) and ages.min() >= 0 and (horizon := ages.max() / 4):
        compare(
            "mean of forecast",
            fit.forecast(horizon, ages=ages, count=units).mean(),
            lambda law: (
                units @ -np.expm1([(law.log_above(a + horizon) - law.log_above(a)).ravel() for a in ages])
            ),
        )


def _log_evidences(
    fit: SampleFit[Any], pymc_model: pymc.Model, draws: Draws
) -> tuple[list[CrossCheck], Floats, Floats]:
    """Each family's evidence by bridge sampling; then the one that weights use, and its error."""
    from bayesrel.families.pymc.constants import log_jeffreys_constant

    checks, values, errors = [], [], []
    for name, each in fit._by_name.items():
        prefix, prior = fit._parameter_name(name, ""), each.model._prior
        found = bridging.bridge_evidence(pymc_model, draws, prefix, len(fit.model.sample.count), fit.seed)
        value, error = found.log_evidence, math.hypot(found.error, each.log_evidence_error)
        checks.append(CrossCheck(f"{prefix}log_evidence", each.log_evidence, value, error))
        if prior.spread_power:
            spread = prior.form.roles["spread"]
            ratio = compare_mean(
                "", 0, draws.values[prefix + spread.name] ** (-spread.power * prior.spread_power)
            )
            value += log_jeffreys_constant(prior.form) + math.log(ratio.nuts)
            error = math.hypot(error, ratio.error / ratio.nuts)
        elif len(prior.form.axes) == 1 and prior.is_flat("location") and not fit.model._is_reference:
            value -= log_jeffreys_constant(prior.form)
        values.append(value)
        errors.append(error)
    return checks, np.array(values), np.array(errors)


def cross_checks(fit: SampleFit[Any], pymc_model: pymc.Model, draws: Draws) -> Sequence[CrossCheck]:
    shown = {each.model.family: weight for weight, each in fit._weighted}
    weights = np.array([shown.get(name, 0.0) for name in fit._by_name])
    checks: list[CrossCheck] = []
    errors, panel = np.zeros(len(weights)), fit._weight_panel()
    if all(bridging.is_ours(pymc_model, fit._parameter_name(name, "")) for name in fit._by_name):
        checks, log_evidences, log_errors = _log_evidences(fit, pymc_model, draws)
        if panel is not None and len(weights) > 1 and fit.model.evidence == "integrated":
            with np.errstate(divide="ignore"):
                before = np.log(panel[1][list(fit._by_name)].to_numpy())
            weights, errors = special.softmax(log_evidences + before), log_errors
            for number, name in enumerate(fit._by_name):
                slopes = weights[number] * ((np.arange(len(weights)) == number) - weights)
                error = math.hypot(*slopes * errors, 1e-9)
                checks.append(CrossCheck(f"weight of {name}", panel[0][name], weights[number], error))
    laws = [
        _law(each, {key: draws.values[fit._parameter_name(name, key)] for key in each.model._names})
        for name, each in fit._by_name.items()
    ]

    def compare(name: str, fast: float, at_draws: Callable[[_Law], Any]) -> None:
        kept = np.flatnonzero(weights > 1e-9)
        values = np.array([np.reshape(at_draws(laws[k]), draws.shape) for k in kept], dtype=np.float64)
        means = values.mean(axis=(1, 2))
        from_weights = weights[kept] * (means - weights[kept] @ means) * errors[kept]
        error = math.hypot(*from_weights, 1e-3 * min(fast, abs(1 - fast)))
        checks.append(compare_mean(name, fast, np.tensordot(weights[kept], values, 1), error))

    with warnings.catch_warnings(action="ignore", category=BayesrelWarning), np.errstate(all="ignore"):
        _answers(fit, compare)
    return checks
