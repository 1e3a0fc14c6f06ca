import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats
from sklearn.metrics import roc_auc_score

import bayesrel as br
from bayesrel.selection.likelihood import Likelihood
from bayesrel.studies import (
    selection_baselines,
    selection_calibration,
    selection_sbc,
    selection_tables,
    selection_trials,
)
from bayesrel.studies.selection_designs import simulate
from bayesrel.studies.thesis.metrics import roc_area
from bayesrel.studies.thesis.trials import quick_fit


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
    assert selection_baselines.screening(likelihood).tolist() == np.argsort(-abs(t)).tolist()

    forward = selection_baselines.forward_selection(likelihood)
    peer = sm.GLM(data.y, sm.add_constant(data.X[:, forward[:3]]), sm.families.Binomial()).fit()
    scores = {j: peer.score_test(exog_extra=data.X[:, [j]])[0] for j in forward[3:]}
    assert max(scores, key=scores.get) == forward[3]

    peer = sm.Logit(data.y, likelihood.problem.design.T).fit_regularized(alpha=[0] + [12] * 24, disp=False)
    active = np.flatnonzero(peer.params[1:])
    assert set(selection_baselines.lasso(likelihood)[: len(active)]) == set(active)


def test_roc_area_is_that_of_scikit_learn():
    order = np.random.default_rng(0).permutation(30)
    assert roc_area(order, set(range(7))) == pytest.approx(roc_auc_score(order < 7, -np.arange(30)))


@pytest.mark.parametrize(("table", "rows"), [("2.1", 9), ("2.5", 12), ("3.2", 8)])
def test_a_table_comes_with_the_printed_figures(table, rows, monkeypatch):
    monkeypatch.setattr(
        selection_trials, "quick_fit", lambda model, rng, **_: quick_fit(model, rng, draws=50)
    )
    result = selection_tables.study(1, table=table, predictors=[200])
    assert len(result) == rows
    assert any(column.endswith("thesis") for column in result)


def test_calibration_studies_run():
    assert selection_calibration.study(1).drop(columns="se").isin([0, 1]).all(axis=None)
    assert selection_sbc.study(1)["mean_rank"].between(0, 1).all()
