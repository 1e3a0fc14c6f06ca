import re

import numpy as np
import pytest
from scipy import special, stats

import bayesrel as br
from bayesrel.priors import Beta, Normal, NormalGamma
from bayesrel.priors.shrinkage import draw_log_odds
from tests.selection import brute_force

X = np.array([[-1.0, 0.3], [0.0, -1.0], [1.0, 0.7]])


@pytest.mark.parametrize(
    ("sampler", "y", "trials"), [("fit", [0, 1, 4], 1000), ("fit_textbook", [0, 1, 2], 4)]
)
def test_both_samplers_match_brute_force_under_a_stated_intercept(sampler, y, trials):
    prior, level = NormalGamma(0.7, 0.8), Normal(-4, 0.7)
    model = br.SparseLogistic(X, y, trials=trials, prior=prior, intercept_prior=level, standardize=False)
    points = brute_force.prior_draws(prior, 400_000, 2, np.random.default_rng(1))
    points[:, 0] = level.mean + level.sd * points[:, 0] / 5**0.5
    log_weights = brute_force.binomial_log_likelihood(points, X, np.array(y), trials)
    fit = getattr(model, sampler)(draws=2500, tune=200, chains=2)
    assert brute_force.largest_z(brute_force.chains_of(fit), points, log_weights) < 4


def test_a_beta_rate_is_induced_by_the_intercept_and_the_slopes_together():
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(500, 40))
    model = br.SparseLogistic(rows, np.arange(500) < 50, expected_rate=Beta(4, 36))
    slopes = draw_log_odds(model.prior, rows, rng)
    induced = special.expit(
        rng.normal(model.intercept_prior.mean, model.intercept_prior.sd, len(slopes)) + slopes
    )
    assert stats.kstest(induced, stats.beta(4, 36).cdf).statistic < 0.05
    assert br.priors.Laplace.calibrated(40, expected_rate=Beta(4, 36)).variance == pytest.approx(
        model.prior.variance
    )


@pytest.mark.parametrize("y", [[0, 1, 1], [20_000, 19_999, 19_999]])
def test_the_notice_gives_both_answers_and_its_advice_works(y, tmp_path):
    options = {"trials": 20_000, "prior": NormalGamma(1, 1e6)}
    with pytest.warns(br.BayesrelWarning, match="only 2 of its rarer"):
        default = br.SparseLogistic(X, y, **options)
    said, rate, centred = map(
        float, re.search(r"to (\S+); with expected_rate=(\S+) .* it is (\S+)\. ", default.notes[0]).groups()
    )
    fits = default.fit(), br.SparseLogistic(X, y, expected_rate=rate, **options).fit()
    means = [fit.predict()["mean"].mean() for fit in fits]
    assert [min(mean, 1 - mean) for mean in means] == pytest.approx([said, centred], rel=0.06)
    fits[1].save(tmp_path / "fit.nc")
    assert br.load(tmp_path / "fit.nc").model.intercept_prior == Normal(special.logit(rate), 5**0.5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"expected_rate": 5}, "between 0 and 1"),
        ({"intercept_prior": Beta(1, 9)}, "use expected_rate"),
        ({"intercept_prior": Normal(0, 1e9)}, "log odds"),
        ({"intercept_prior": Normal(0, 1), "expected_rate": 0.1}, "not both"),
    ],
)
def test_bad_intercepts(options, message):
    with pytest.raises(br.DataError, match=message):
        br.SparseLogistic(X, [0, 1, 1], **options)
