import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import bayesrel as br
from tests.battery.registry import fit_of

DATA = br.datasets.ten_points()
NEW = pd.DataFrame({"x": [-1.0, 0.45, 2.0]}, index=["a", "b", "c"])
PROPER = br.priors.NormalInverseGamma([0.5, 2], [[4, 1], [1, 9]], shape=3, scale=0.2)


def fitted(data=DATA, prior=br.priors.Power(2), formula="y ~ x"):  # noqa: B008
    return br.LinearRegression(formula, data, prior).fit()


def test_first_six_points():
    fit = fitted(DATA.head(6))
    assert fit.summary()["mean"].iloc[:2].tolist() == pytest.approx([0.12136, 2.27549], abs=5e-6)
    assert 2 * fit.as_prior().scale == pytest.approx(0.0952255, abs=5e-8)


@pytest.mark.parametrize("formula", ["y ~ x", "y ~ x + I(x**2)", "np.log(y) ~ x:group", "y ~ 0 + x", "y ~ 1"])
def test_jeffreys_equals_statsmodels(formula):
    data, new = DATA.assign(group=list("ab") * 5), NEW.assign(group=list("bab"))
    fit, peer = fitted(data, formula=formula), smf.ols(formula, data).fit()
    frame = peer.get_prediction(new).summary_frame(alpha=0.1)
    for kind, prefix in (("predictive", "obs"), ("credible", "mean")):
        expected = frame[[f"{prefix}_ci_lower", "mean", f"{prefix}_ci_upper"]]
        np.testing.assert_allclose(fit.predict(new, 0.9, kind=kind), expected, rtol=1e-10)
    np.testing.assert_allclose(fit.summary().drop("sigma")[["lower", "upper"]], peer.conf_int(), rtol=1e-10)
    other = fitted(data, br.priors.Power(0), formula)
    np.testing.assert_allclose(other.least_squares()["standard_error"], peer.bse, rtol=1e-10)
    np.testing.assert_allclose(other.least_squares(new, 0.9)["upper"], frame["obs_ci_upper"], rtol=1e-10)
    assert list(fit.predict(new).index) == list("abc")


def test_proper_prior_against_the_normal_equations_and_the_prior_predictive():
    design, y = np.column_stack([np.ones(10), DATA["x"]]), DATA["y"].to_numpy()
    mean, covariance = np.array(PROPER.mean), np.array(PROPER.covariance)
    precision = np.linalg.inv(covariance) + design.T @ design
    fit = fitted(prior=PROPER)
    expected = np.linalg.solve(precision, np.linalg.solve(covariance, mean) + design.T @ y)
    np.testing.assert_allclose(fit.as_prior().mean, expected)
    np.testing.assert_allclose(fit.as_prior().covariance, np.linalg.inv(precision))
    shape = PROPER.scale / PROPER.shape * (np.eye(10) + design @ covariance @ design.T)
    assert fit.log_evidence == pytest.approx(stats.multivariate_t(design @ mean, shape, df=6).logpdf(y))


@given(q=st.floats(-0.9, 8), split=st.integers(5, 9), proper=st.booleans())
def test_two_batches_equal_one(q, split, proper):
    prior = PROPER if proper else br.priors.Power(q)
    whole, first, rest = fitted(prior=prior), fitted(DATA[:split], prior), DATA[split:]
    second = fitted(rest, first.as_prior())
    for updated in (first.update(rest), second):
        np.testing.assert_allclose(updated.summary(), whole.summary(), rtol=1e-8)
    assert first.log_evidence + second.log_evidence == pytest.approx(whole.log_evidence)
    assert first.predict_joint(rest).logpdf(rest["y"].to_numpy()) == pytest.approx(second.log_evidence)


def test_update_may_bring_a_new_group():
    data = DATA.assign(group=list("aaabbbcccc"))
    updated = fitted(data[:6], formula="y ~ x + group").update(data[6:])
    pd.testing.assert_frame_equal(updated.summary(), fitted(data, formula="y ~ x + group").summary())


@given(x_unit=st.integers(-100, 100), y_unit=st.integers(-40, 40))
def test_units_do_not_matter(x_unit, y_unit):
    scaled = fitted(DATA * [10.0**x_unit, 10.0**y_unit]).predict(NEW * 10.0**x_unit)
    np.testing.assert_allclose(scaled / 10.0**y_unit, fitted().predict(NEW), rtol=1e-10)


@pytest.mark.parametrize("row", ["Intercept", "x", "sigma"])
def test_marginals_match_the_summary(row):
    fit = fitted(prior=br.priors.Power(0.7))
    marginal = fit.marginal(row)
    expected = [marginal.mean(), marginal.std(), *marginal.ppf([0.025, 0.5, 0.975])]
    assert fit.summary().loc[row].tolist() == pytest.approx(expected)


def test_moments_that_do_not_exist():
    one, two = fitted(DATA[:3]).summary(), fitted(DATA[:4]).summary()
    assert np.isnan(one.loc["x", "mean"])
    assert one.loc["sigma", "mean"] == two.loc["x", "sd"] == two.loc["sigma", "sd"] == np.inf


def test_simultaneous_bands_hold_their_probability():
    fit, grid = fitted(), {"x": np.tan(np.linspace(-1.57, 1.57, 300)) / 3 + 0.45}
    beta, _ = fit._posterior.simulate(20_000, np.random.default_rng(0))
    draws = {"credible": beta[:, :1] + beta[:, 1:] * grid["x"], "predictive": fit.simulate(NEW, draws=20_000)}
    held = {}
    for kind, new in (("credible", grid), ("predictive", NEW)):
        lower, _, upper = fit.predict(new, 0.9, kind=kind, simultaneous=True).to_numpy().T
        held[kind] = np.mean(((lower < draws[kind]) & (draws[kind] < upper)).all(axis=1))
    assert held["credible"] == pytest.approx(0.9, abs=0.008)
    assert 0.9 < held["predictive"] < 0.95


def test_predictions_from_nuts_match_the_closed_form():
    exact, nuts = (fit_of("regression-uncentred_line", method) for method in ("exact", "nuts"))
    for kind in ("predictive", "credible"):
        expected = exact.predict(prob=0.9, kind=kind)
        width = (expected["upper"] - expected["lower"]).min()
        np.testing.assert_allclose(nuts.predict(prob=0.9, kind=kind), expected, atol=0.06 * width, rtol=0)


def test_arviz_takes_the_pointwise_log_likelihood():
    idata = fitted().idata
    beta, sigma = idata.posterior["beta"].values[1, 2], idata.posterior["sigma"].values[1, 2]
    expected = stats.norm(beta[0] + beta[1] * DATA["x"], sigma).logpdf(DATA["y"])
    np.testing.assert_allclose(idata.log_likelihood["y"].values[1, 2], expected)


@pytest.mark.parametrize(
    ("data", "prior", "message"),
    [
        (DATA[:2], br.priors.Power(2), "Too few points"),
        (DATA[:4], br.priors.Power(0), "fewer than 5"),
        (DATA[:2], br.priors.Power(9), "fewer than 3"),
        (DATA.assign(x=0.0), br.priors.Power(2), "'x' is zero"),
        (DATA.assign(x=2.0), br.priors.Power(2), "collinear"),
        (DATA.assign(y=0.0), br.priors.Power(2), "perfect fit"),
        (DATA, br.priors.Normal(0, 1), "must be a priors.Power"),
        (DATA, br.priors.NormalInverseGamma([0, 0, 0], 1, 1, 1), "is for 3 coefficients"),
    ],
)
def test_refusals(data, prior, message):
    with pytest.raises(br.DataError, match=message):
        fitted(data, prior)


def test_a_proper_prior_takes_one_point_and_collinear_columns():
    fit = fitted(DATA[:1].assign(z=1.0), br.priors.NormalInverseGamma(0, 1, 2, 1), "y ~ x + z")
    assert fit.summary()["mean"].iloc[:3].tolist() == pytest.approx([0.2784 / 3, 0, 0.2784 / 3])


def test_several_predictors_plot_observed_against_fitted():
    axes = fitted(DATA.assign(g=list("ab") * 5), formula="y ~ x + g").plot().axes[0]
    assert axes.get_xlabel() == "Fitted y"
