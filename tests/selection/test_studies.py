import numpy as np
import pytest
import statsmodels.api as sm
from scipy import special, stats
from sklearn.metrics import roc_auc_score

import bayesrel as br
from bayesrel.selection.likelihood import Likelihood
from bayesrel.selection.model import SparseModel
from bayesrel.studies import (
    selection_calibration,
    selection_sbc,
    selection_tables,
)
from bayesrel.studies.selection_designs import simulate
from bayesrel.studies.thesis import baselines, trials
from bayesrel.studies.thesis.metrics import recovery, roc_area


@pytest.mark.parametrize(
    ("signal", "correlation", "start", "slopes"),
    [
        ("spread", 0.8, 0, [0, 1.8, 0]),
        ("block", 0.8, 23, [1.8, 1.8, 1.8]),
        ("alternating", 0.8, 44, [-0.9, 1.8, -0.9]),
        ("retrospective", 0.5, 1, [-0.67, 1.67, -0.67]),
        ("retrospective", 0.8, 22, [-1.33, 2.73, -1.33]),
    ],
)
def test_designs_have_the_thesis_slopes_and_a_large_sample_recovers_them(signal, correlation, start, slopes):
    data = simulate(signal, np.random.default_rng(0), rows=8000, predictors=72, correlation=correlation)
    important = np.flatnonzero(data.beta)
    assert len(important) == 9
    assert data.beta[start : start + 3] == pytest.approx(slopes, abs=0.005)
    peer = sm.Logit(data.y, sm.add_constant(data.X[:, important])).fit(disp=False)
    assert (abs(peer.params[1:] - data.beta[important]) < 4 * peer.bse[1:]).all()


def test_baselines_agree_with_peers():
    data = simulate("spread", np.random.default_rng(0), predictors=24, important=3)
    likelihood = Likelihood(br.SparseLogistic(data.X, data.y)._problem(standardize=True))
    t = stats.ttest_ind(data.X[data.y == 1], data.X[data.y == 0]).statistic
    assert baselines.screening(likelihood).tolist() == np.argsort(-abs(t)).tolist()

    forward = baselines.forward_selection(likelihood)
    peer = sm.GLM(data.y, sm.add_constant(data.X[:, forward[:3]]), sm.families.Binomial()).fit()
    scores = {j: peer.score_test(exog_extra=data.X[:, [j]])[0] for j in forward[3:]}
    assert max(scores, key=scores.get) == forward[3]

    peer = sm.Logit(data.y, likelihood.problem.design.T).fit_regularized(alpha=[0] + [12] * 24, disp=False)
    active = np.flatnonzero(peer.params[1:])
    assert set(baselines.lasso(likelihood)[: len(active)]) == set(active)


def test_roc_area_is_that_of_scikit_learn():
    order = np.random.default_rng(0).permutation(30)
    assert roc_area(order, set(range(7))) == pytest.approx(roc_auc_score(order < 7, -np.arange(30)))


def test_the_table_of_priors_has_the_printed_variances_and_holds_the_stated_share():
    table = selection_tables.study(100, table="2.1")
    assert table["variance of tau"].to_numpy() == pytest.approx(table["thesis"], rel=0.18)
    sparse = table[table["prior"].str.startswith("Normal-Gamma")]
    assert (abs(sparse["share of the largest"] - 0.95) < 4 * sparse["se"]).all()


def test_a_table_of_selections_averages_its_trials_beside_the_printed_figures(monkeypatch):
    def two_hits_and_a_miss(rng, important, predictors, signal):
        assert (important, predictors, signal) == (3, 200, "block")
        cases = [(criterion, method) for criterion in ("BIC", "AIC") for method in range(6)]
        return [{"criterion": c, "method": m, **recovery([0, 1, 9], {0, 1, 2})} for c, m in cases]

    monkeypatch.setattr(selection_tables, "logistic_selections", two_hits_and_a_miss)
    table = selection_tables.study(2, table="2.5", predictors=[200]).loc[200]
    assert table[["COV", "MS", "IP"]].drop_duplicates().to_numpy().tolist() == [[0, 3, 2]]
    assert table.loc[("BIC", 0), ["COV thesis", "MS thesis", "IP thesis"]].tolist() == [79.6, 4.4, 2.79]


def test_every_method_finds_clear_signals(monkeypatch):
    fit = SparseModel._quick_fit
    monkeypatch.setattr(
        SparseModel, "_quick_fit", lambda model, rng, **_: fit(model, rng, chains=1, draws=200)
    )
    rng = np.random.default_rng(0)
    logistic = trials.logistic_selections(
        rng, signal="spread", important=3, predictors=60, rows=400, correlation=0.0
    )
    system = trials.system_selections(rng, rows=200, important=2)
    assert [row["IP"] for row in logistic] == [3] * 12
    assert [row["IP"] for row in system if row["method"] == "full"] == [2, 2]


def test_the_coverage_study_takes_the_wald_intervals_of_a_peer():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(60, 3))
    y = rng.random(60) < special.expit(X[:, 0])
    peer = sm.Logit(y, sm.add_constant(X)).fit(disp=False).t_test(selection_calibration._CONTRASTS.T)
    ours = selection_calibration._wald(br.SparseLogistic(X, y), np.array([0.025, 0.975]))
    assert pytest.approx(peer.conf_int()) == ours.T
    hits = selection_calibration.study(2).drop(columns="se").drop("(an estimate exists)")
    assert hits.xs("default prior", level="method").loc["slope 0"].mean(axis=None) > 0.8


def test_the_rank_study_sees_draws_that_are_too_high(monkeypatch):
    honest = selection_sbc.study(4)["mean_rank"]
    assert honest.mean() == pytest.approx(0.5, abs=0.12)
    ranks = selection_sbc._ranks
    monkeypatch.setattr(
        selection_sbc, "_ranks", lambda case, fit, level, *rest: ranks(case, fit, np.add(level, -50), *rest)
    )
    assert selection_sbc.study(1).query("quantity == 'intercept'")["mean_rank"].max() < 0.03
