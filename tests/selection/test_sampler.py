"""The samplers against brute force."""

import numpy as np
import pandas as pd
import pytest
from scipy import special

import bayesrel as br
from bayesrel.priors.shrinkage import as_normal_gamma
from bayesrel.selection import gibbs
from bayesrel.studies.selection_designs import correlated
from tests.selection import brute_force

LIMIT = 4.0  # Of some thirty comparisons, each about standard normal.


def tiny_problem():
    rng = np.random.default_rng(0)
    X = correlated(16, 3, 0.9, rng) + 0.5
    return X, (rng.random(16) < special.expit(2.5 * X[:, 1] - 1)).astype(int)


def gap(fit, X, y, trials):
    points = brute_force.prior_draws(
        as_normal_gamma(fit.model.prior), 400_000, X.shape[1], np.random.default_rng(1)
    )
    log_weights = brute_force.binomial_log_likelihood(points, X, y, trials)
    return brute_force.largest_z(brute_force.chains_of(fit), points, log_weights)


@pytest.mark.parametrize("prior", [br.priors.NormalGamma(0.03, 0.1), br.priors.Laplace(0.6)], ids=str)
def test_collapsed_sampler_matches_brute_force(prior):
    X, y = tiny_problem()
    assert gap(br.SparseLogistic(X, y, prior=prior, standardize=False).fit(draws=10_000), X, y, 1) < LIMIT


def test_the_comparison_would_notice_a_slightly_wrong_prior():
    X, y = tiny_problem()
    fit = br.SparseLogistic(X, y, prior=br.priors.NormalGamma(0.03, 0.1), standardize=False).fit(draws=10_000)
    vars(fit.model)["prior"] = br.priors.NormalGamma(0.04, 0.1)
    assert gap(fit, X, y, 1) > LIMIT


def test_rare_failures_in_many_trials_mix_and_match_brute_force():
    X, y, trials = np.array([[-1.0, 0.3], [0.0, -1.0], [1.0, 0.7]]), np.array([0, 1, 4]), np.full(3, 1000)
    with pytest.warns(br.BayesrelWarning, match="only 5 of its rarer outcome"):
        model = br.SparseLogistic(
            X, y, trials=trials, prior=br.priors.NormalGamma(0.1, 0.2), standardize=False
        )
    fit = model.fit(draws=5000)
    assert fit.summary()["ess"].min() > 1000
    assert gap(fit, X, y, trials) < LIMIT


@pytest.mark.parametrize("rows", [16, 3])
def test_textbook_sampler_matches_brute_force_at_a_shape_where_it_mixes(rows):
    X, y = tiny_problem()
    X, y = (X, y) if rows == 16 else (X[:3], np.array([0, 1, 1]))
    model = br.SparseLogistic(X, y, prior=br.priors.NormalGamma(0.7, 0.8), standardize=False)
    assert gap(model.fit_textbook(draws=4000, tune=200, chains=2), X, y, 1) < LIMIT


def test_textbook_sampler_warns_at_a_calibrated_shape(welds):
    with pytest.warns(br.BayesrelWarning, match="doubtful"):
        br.SparseLogistic(*welds, prior=br.priors.NormalGamma(0.004, 0.01)).fit_textbook(draws=300, tune=50)


def test_system_sampler_matches_brute_force_over_all_component_states():
    rng, nan = np.random.default_rng(3), np.nan
    x = rng.normal(size=(3, 12))
    rows = [[nan, nan, nan, 0]] * 4 + [[nan, nan, nan, 1]] * 3
    rows += [[1, nan, nan, 0], [nan, 0, nan, 1], [1, 0, 1, 1], [0, nan, nan, nan], [nan, 1, 0, 0]]
    prior, names = br.priors.NormalGamma(0.2, 0.2), ["a", "b", "c"]
    outcomes = pd.DataFrame(rows, columns=[*names, "system"])
    model = br.SparseSystem(
        br.Structure.k_of_n(2, *names),
        dict(zip(names, x, strict=True)),
        outcomes,
        prior=prior,
        standardize=False,
    )
    points = np.array([brute_force.prior_draws(prior, 200_000, 1, rng) for _ in names])
    log_weights = 0.0
    for row, own in zip(rows, x.T, strict=True):
        reliabilities = special.expit(points[:, :, 0] + points[:, :, 1] * own[:, None])
        chance = brute_force.system_likelihood(lambda *s: sum(s) >= 2, reliabilities, row[:3], row[3])
        log_weights = log_weights + np.log(chance + 1e-300)
    points = np.hstack([points[:, :, 0].T, points[:, :, 1].T])
    assert brute_force.largest_z(brute_force.chains_of(model.fit(draws=10_000)), points, log_weights) < LIMIT


def test_results_do_not_depend_on_the_number_of_threads(welds, weld_fit, monkeypatch):
    for cores in (1, 4):
        monkeypatch.setattr(gibbs, "usable_cores", lambda cores=cores: cores)
        pd.testing.assert_frame_equal(br.SparseLogistic(*welds).fit().summary(), weld_fit.summary(), rtol=0)


def test_short_chains_give_a_warning(welds):
    with pytest.warns(br.BayesrelWarning, match="effective sample size"):
        br.SparseLogistic(*welds).fit(draws=20)


def test_coefficients_that_underflow_to_zero_spoil_no_diagnostic(welds):
    fit = br.SparseLogistic(*welds, prior=br.priors.NormalGamma(1e-4, 0.3)).fit()
    assert np.mean(fit._draws.values["beta"] == 0) > 0.5
    assert np.isfinite(fit.summary()).all(axis=None)
    assert fit.select().selected == ["b", "e"]


@pytest.mark.filterwarnings("ignore:The chains are doubtful")
def test_more_strong_predictors_than_a_block_holds():
    rng = np.random.default_rng(0)
    X, beta = rng.normal(size=(200, 70)), rng.choice([-0.15, 0.15], 70)
    y = rng.binomial(400, special.expit(X @ beta))
    summary = br.SparseLogistic(X, y, trials=400).fit(chains=2, draws=600).summary().iloc[1:]
    assert 0.7 < np.std((summary["mean"] - beta) / summary["sd"]) < 1.3


def test_too_many_draws_are_refused_at_once(welds):
    with pytest.raises(br.DataError, match="GB"):
        br.SparseLogistic(*welds).fit(draws=10**8)
