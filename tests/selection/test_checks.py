"""`check`, `verify` on predictions, and the intervals of the selected effects."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import special, stats

import bayesrel as br
from bayesrel.checks.verdict import judge
from bayesrel.selection.checks.findings import _model_tests
from bayesrel.selection.checks.residuals import Residuals
from bayesrel.selection.effects import _least_signal
from bayesrel.selection.likelihood import Likelihood, maximise
from bayesrel.studies.selection_checks import CASES


def quick(model):
    return model._quick_fit(np.random.default_rng(0), chains=1)


def failed_tests(name):
    fit = quick(CASES[name](np.random.default_rng(0)))
    table = judge(_model_tests(fit, fit.select(), np.random.default_rng(0))).table
    return set(table.index[table["verdict"] == "doubtful"])


@pytest.mark.parametrize("name", [name for name in CASES if name.startswith("right")])
def test_a_right_model_passes(name):
    assert not failed_tests(name)


@pytest.mark.parametrize(
    ("name", "test"),
    [
        ("curved effect", "curvature"),
        ("U-shaped effect", "curvature in the others"),
        ("interaction", "interaction"),
        ("floor and ceiling", "calibration"),
        ("overdispersed groups", "overdispersion"),
        ("system with a hidden part", "system against components"),
        ("system with a common cause", "independence of components"),
    ],
)
def test_each_fault_fails_its_test(name, test):
    assert test in failed_tests(name)


def test_the_advice_to_add_a_square_works():
    model = CASES["U-shaped effect"](np.random.default_rng(0))
    X = model._predictors.values
    assert "1 was not selected" in " ".join(quick(model).check().doubts)
    checks = quick(br.SparseLogistic(np.column_stack([X, X[:, 1] ** 2]), model._y)).check()
    assert checks.verdict == "ok"
    checks.plot().canvas.draw()


def test_the_score_is_that_of_a_peer_and_its_tail_that_of_simulation():
    rng = np.random.default_rng(0)
    x = rng.normal(size=400)
    y = (rng.random(400) < special.expit(x / 2 - 2.5)).astype(int)
    likelihood, free = Likelihood(br.SparseLogistic(x, y)._problem(standardize=False)), np.arange(2)
    residuals = Residuals(likelihood, maximise(likelihood, free, np.zeros(2)).coefficients, free)
    peer = sm.GLM(y, sm.add_constant(x), sm.families.Binomial()).fit().score_test(exog_extra=x[:, None] ** 2)
    assert residuals.score_test(x**2)[1] ** 2 == pytest.approx(peer[0].item())
    weights = (x**2 - 1) / np.linalg.norm((x**2 - 1) * residuals._sd)
    simulated = ((rng.random((30_000, 400), np.float32) < residuals.chance) - residuals.chance) @ weights
    assert residuals._tail(weights, 2.8) == pytest.approx(np.mean(simulated > 2.8), rel=0.2)


def test_a_tight_prior_on_the_intercept_is_doubted(welds):
    fit = quick(br.SparseLogistic(*welds, intercept_prior=br.priors.Normal(-2, 0.2)))
    assert any("vaguer prior on the intercept" in doubt for doubt in fit.check().doubts)


def test_verify_sees_a_wrong_prediction(weld_fit, monkeypatch):
    draws = weld_fit.model._quick_fit(np.random.default_rng(0))._draws

    def farthest():
        return max(abs(each.fast - each.nuts) / each.error for each in weld_fit._cross_checks(None, draws))

    assert farthest() < 4
    monkeypatch.setattr(br.SparseLogisticFit, "_probability", lambda _, eta: special.ndtr(eta[:, 0]))
    assert farthest() > 20


def test_a_clear_effect_has_its_profile_likelihood_interval(welds, weld_fit):
    X, y = welds
    effects = weld_fit.select().effects(0.9)
    whole = sm.GLM(y, sm.add_constant(X[effects.index]), sm.families.Binomial()).fit()
    assert effects["estimate"].to_numpy() == pytest.approx(whole.params[effects.index], rel=1e-3)
    for end in ("lower", "upper"):
        offset = effects.loc["b", end] * X["b"]
        held = sm.GLM(
            y, sm.add_constant(X[effects.index.drop("b")]), sm.families.Binomial(), offset=offset
        ).fit()
        assert 2 * (whole.llf - held.llf) == pytest.approx(stats.chi2.ppf(0.9, 1), rel=0.01)


@pytest.mark.parametrize("mean", [0.0, 1.0, 3.0])
def test_the_limit_keeps_its_level_among_the_selected(mean):
    found = np.random.default_rng(0).normal(mean, 1, 2_000_000)
    assert _least_signal(np.quantile(found[np.abs(found) > 2.2], 0.975), 2.2, 0.025) == pytest.approx(
        mean, abs=0.05
    )


def test_a_separating_effect_has_no_upper_limit():
    X = pd.DataFrame({"load": [1, 2, 3, 4, 7, 8, 9, 10]})
    with pytest.warns(br.BayesrelWarning, match="too narrow"):
        estimate, lower, upper = quick(br.SparseLogistic(X, X["load"] > 5)).select().effects().loc["load"]
    assert (estimate, upper) == (np.inf, np.inf)
    assert 0 < lower < 1
