import numpy as np
import pytest
from scipy import stats

import bayesrel as br
from bayesrel.priors.shrinkage import as_normal_gamma, draw_log_odds


@pytest.mark.parametrize(
    ("predictors", "important", "variance"),
    [
        (200, 9, 0.0135),
        (200, 40, 0.0023),
        (500, 9, 0.0055),
        (500, 40, 0.00105),
        (1000, 9, 0.0028),
        (1000, 40, 0.00054),
    ],
)
def test_calibration_gives_the_reference_variances(predictors, important, variance):
    prior = br.priors.NormalGamma.calibrated(predictors, important)
    assert prior.variance == pytest.approx(3 / predictors)
    assert prior.shape / prior.rate**2 == pytest.approx(variance, rel=0.03)


@pytest.mark.parametrize(("predictors", "important", "share"), [(10, 2, 0.95), (50, 30, 0.8), (300, 5, 0.9)])
def test_the_largest_variances_hold_the_asked_share_in_simulation(predictors, important, share):
    shape = br.priors.NormalGamma.calibrated(predictors, important, share=share).shape
    tau = np.sort(np.random.default_rng(0).gamma(shape, size=(5000, predictors)))
    shares = tau[:, -important:].sum(axis=1) / tau.sum(axis=1)
    assert abs(shares.mean() - share) < 4 * stats.sem(shares)


def test_laplace_is_table_2_1_and_induces_log_odds_of_variance_three():
    prior, rng = br.priors.Laplace.calibrated(200), np.random.default_rng(0)
    assert as_normal_gamma(prior).rate ** -2 == pytest.approx(0.000225)
    assert draw_log_odds(prior, rng.normal(size=(500, 200)), rng).var() == pytest.approx(3, rel=0.03)


@pytest.mark.parametrize(
    "make",
    [
        lambda: br.priors.NormalGamma(0, 1),
        lambda: br.priors.NormalGamma(1e-30, 1),
        lambda: br.priors.Laplace(np.nan),
        lambda: br.priors.NormalGamma.calibrated(10, 10),
        lambda: br.priors.NormalGamma.calibrated(100, 96),
        lambda: br.priors.NormalGamma.calibrated(10, 0),
    ],
)
def test_impossible_priors_are_refused(make):
    with pytest.raises(br.DataError):
        make()
