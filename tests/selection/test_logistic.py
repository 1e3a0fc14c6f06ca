import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import special, stats

import bayesrel as br
from bayesrel.core import compat


def test_selects_by_name_and_reports_in_the_users_units(welds, weld_fit):
    X, y = welds
    assert weld_fit.select("bic").selected == ["b", "e"]
    peer = sm.Logit(y, sm.add_constant(X[["b", "e"]])).fit(disp=False)
    summary = weld_fit.summary()
    assert list(summary.index) == ["Intercept", *X.columns]
    assert (abs(summary["mean"][["b", "e"]] - peer.params[1:]) < peer.bse[1:] / 2).all()


@pytest.mark.parametrize("criterion", ["aic", "bic"])
def test_refitted_criteria_are_those_of_statsmodels(welds, weld_fit, criterion):
    (X, y), selection, path = welds, weld_fit.select(criterion), weld_fit.path()
    for step, score in selection.table[criterion].items():
        peer = sm.Logit(y, np.column_stack([np.ones(len(y)), X[path.model(step)]])).fit(disp=False)
        assert score == pytest.approx(getattr(peer, criterion), abs=1e-7)
        if step == selection.step:
            assert selection.coefficients.to_numpy() == pytest.approx(peer.params, rel=1e-6)


def test_the_approximation_is_equation_3_8(welds, weld_fit):
    (X, y), selection = welds, weld_fit.select("bic", refit=False)
    draws = np.column_stack([weld_fit._draws.pooled("intercept"), weld_fit._draws.pooled("beta")])
    # The intercept is that of centred predictors, which conditioning on zero slopes leaves the same.
    mean, covariance, kept, rest = draws.mean(axis=0), np.cov(draws.T), [0, 2, 5], [1, 3, 4, 6, 7, 8]
    given = mean[kept] - covariance[np.ix_(kept, rest)] @ np.linalg.solve(
        covariance[np.ix_(rest, rest)], mean[rest]
    )
    assert selection.selected == ["b", "e"]
    assert selection.coefficients.to_numpy() == pytest.approx(given, rel=1e-4)
    log_likelihood = stats.bernoulli.logpmf(y, special.expit(given[0] + X[["b", "e"]] @ given[1:])).sum()
    assert selection.table["bic"].min() == pytest.approx(3 * np.log(150) - 2 * log_likelihood, abs=1e-3)


@pytest.mark.parametrize("factor", [2.0**-300, 2.0**300])
def test_units_change_nothing(welds, weld_fit, factor):
    fit = br.SparseLogistic(welds[0] * factor, welds[1]).fit()
    assert fit.summary()["mean"].iloc[1:].to_numpy() * factor == pytest.approx(
        weld_fit.summary()["mean"].iloc[1:]
    )
    pd.testing.assert_frame_equal(fit.select().table, weld_fit.select().table)


def test_counts_give_the_posterior_and_the_choice_of_the_single_tests():
    rng = np.random.default_rng(0)
    X, trials = rng.normal(size=(12, 3)), rng.integers(0, 40, 12)
    y = rng.binomial(trials, special.expit(X[:, 2]))
    single = np.concatenate([np.arange(n) < k for k, n in zip(y, trials, strict=True)])
    fits = br.SparseLogistic(X, y, trials=trials).fit(), br.SparseLogistic(X.repeat(trials, 0), single).fit()
    first, second = (fit.summary() for fit in fits)
    assert (abs(first["mean"] - second["mean"]) < 6 * first["sd"] / np.sqrt(first["ess"])).all()
    assert fits[0].select().selected == fits[1].select().selected == [2]
    assert np.diff(fits[0].select().table["bic"][:2]) == pytest.approx(
        np.diff(fits[1].select().table["bic"][:2])
    )


@pytest.mark.parametrize("x", [[1, 2, 3, 7, 8, 9], [1, 2, 5, 5, 8, 9]], ids=["complete", "quasi"])
def test_separated_data_give_a_finite_posterior_and_a_selection(x):
    fit = br.SparseLogistic(x, [0, 0, 0, 1, 1, 1]).fit()
    selection = fit.select()
    assert np.isfinite(fit.summary()).all(axis=None)
    assert selection.selected == fit.select(refit=False).selected == [0]
    assert selection.table["separated"].tolist() == [False, True]
    assert "separates" in repr(selection)


def test_an_outlying_predictor_value_is_not_taken_for_separation():
    x, y = np.array([1, 2, 3, 4, 5, 6, 7, 8, 500.0]), np.array([0, 0, 1, 0, 1, 0, 1, 1, 1])
    table = br.SparseLogistic(x, y).fit().select().table
    assert not table["separated"].any()
    assert table["log_likelihood"][1] == pytest.approx(
        sm.Logit(y[:-1], sm.add_constant(x[:-1])).fit(disp=0).llf
    )


def test_constant_and_duplicate_columns_get_a_notice_and_a_result(welds):
    X = welds[0].assign(Intercept=0.1 + 0.2, twin=3 - 2 * welds[0]["b"])
    with pytest.warns(br.BayesrelWarning) as caught:
        model = br.SparseLogistic(X, welds[1])
    assert "constant columns" in str(caught[0].message)
    assert "twin = b" in str(caught[1].message)
    fit = model.fit()
    summary = fit.summary()
    assert fit.select().selected == ["b", "e"]
    assert summary.loc["Intercept", ["mean", "sd"]].tolist() == [0, 0]
    assert summary["mean"]["b"] == pytest.approx(-2 * summary["mean"]["twin"], rel=0.15)
    assert summary.index.is_unique


def test_predictions_average_the_draws_and_match_columns_by_name(welds, weld_fit):
    new = welds[0].iloc[[7, 3], ::-1].assign(extra="text")
    draws = special.expit(
        weld_fit._draws.pooled("intercept")[:, None]
        + weld_fit._draws.pooled("beta") @ welds[0].iloc[[7, 3]].T
    ).to_numpy()
    table = weld_fit.predict(new, prob=0.8)
    assert table.index.tolist() == [7, 3]
    assert table["mean"].to_numpy() == pytest.approx(draws.mean(axis=0))
    assert table["lower"].to_numpy() == pytest.approx(np.quantile(draws, 0.1, axis=0))
    assert weld_fit.predict(welds[0].iloc[7].iloc[::-1])["mean"][0] == pytest.approx(table["mean"][7])
    with pytest.raises(br.DataError, match="every predictor"):
        weld_fit.predict(new.drop(columns="c"))


def test_idata_has_the_pointwise_log_likelihood(welds, weld_fit):
    eta = weld_fit._draws.values["intercept"][1, 5] + welds[0] @ weld_fit._draws.values["beta"][1, 5]
    pointwise = compat.group_of(weld_fit.idata, "log_likelihood")["y"].values[1, 5]
    assert pointwise == pytest.approx(stats.bernoulli.logpmf(welds[1], special.expit(eta)))


def test_a_choice_at_the_size_limit_carries_a_warning(weld_fit):
    with pytest.warns(br.BayesrelWarning, match="max_size"):
        assert len(weld_fit.select(max_size=1).selected) == 1


def test_odd_names_survive_saving_and_plotting(tmp_path):
    X = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 4)), columns=["chain", "$a/b_$", 3, "<i>"])
    fit = br.SparseLogistic(X, X[3] + X["chain"] / 3 > 0).fit()
    fit.save(tmp_path / "fit.nc")
    assert 3 in br.load(tmp_path / "fit.nc").select().selected
    for figure in (*fit._figures().values(), fit.path().plot()):
        figure.canvas.draw()


Y = [0, 1, 0, 1]
X = pd.DataFrame({"a": [1.0, 2, 3, 5]})


@pytest.mark.parametrize(
    ("X", "y", "options", "message"),
    [
        (X, [1, 1, 1, 1], {}, "one outcome class"),
        (X, [3, 3, 3, 3], {"trials": 3}, "one outcome class"),
        (X, [0, 1, 2, 1], {}, "give trials"),
        (X, [0, 1, np.nan, 1], {}, "missing"),
        (X, [0, 1, 4, 1], {"trials": 3}, "exceeds"),
        (X, [0, 1], {}, "4 rows"),
        (X.assign(b=[1, None, 2, 3]), Y, {}, "missing value in column 'b' at row 1"),
        (X.assign(b=[1, np.inf, 2, 3]), Y, {}, "infinite"),
        (X.assign(b=list("wxyz")), Y, {}, "not numeric: b"),
        (X.assign(b=pd.Categorical([1, 2, 3, 1])), Y, {}, "not numeric: b"),
        (pd.concat([X, X], axis=1), Y, {}, "more than one column"),
        (X * 0, Y, {}, "No predictor varies"),
        (X, pd.Series(Y)[::-1], {}, "different orders"),
        (X * 1e9, Y, {"standardize": False}, "standardize=True"),
        (X, Y, {"prior": br.priors.Normal(0, 1)}, "NormalGamma"),
    ],
)
def test_bad_input_names_its_cause(X, y, options, message):
    with pytest.raises(br.DataError, match=message):
        br.SparseLogistic(X, y, **options)


@pytest.mark.filterwarnings("ignore:The chains are doubtful")
def test_colon_data_with_far_more_predictors_than_rows(shared_data):
    table = pd.read_csv(shared_data / "colon_alon.csv")
    with pytest.warns(br.BayesrelWarning, match="duplicate columns"):
        model = br.SparseLogistic(np.log(table.drop(columns="tumour")), table["tumour"])
    assert len(np.unique(model._predictors.original)) == 2000 - 9
    fit = model.fit(draws=400, chains=2)
    assert 1 <= len(fit.select().selected) <= 10
    assert np.mean((fit.predict()["mean"] > 0.5) == table["tumour"]) > 0.85


def test_the_answer_says_when_another_predictor_could_stand_in(welds, weld_fit):
    X = welds[0].assign(near=welds[0]["b"] + 1e-3 * welds[0]["a"])
    assert "includes zero" in str(br.SparseLogistic(X, welds[1]).fit()._answer())
    assert "includes zero" not in str(weld_fit._answer())


def test_the_answer_says_when_the_refit_reverses_a_sign(weld_fit):
    selection = weld_fit.select()
    assert "opposite signs" not in str(weld_fit._answer_for(selection))
    selection.coefficients["e"] *= -1
    assert "For e, the estimate" in str(weld_fit._answer_for(selection))
