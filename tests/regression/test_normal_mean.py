import numpy as np
import pytest
from scipy import stats

import bayesrel as br


def test_amplifier_matches_the_published_figures():
    fit = br.NormalMean(sample_mean=900, n=25, sigma=150, prior=br.priors.Normal(1000, 100)).fit()
    row = fit.summary().loc["mean"]
    assert [row["mean"], row["sd"] ** 2] == pytest.approx([908.26, 825.69], abs=0.005)
    assert [row["lower"], row["upper"]] == pytest.approx([851.94, 964.58], abs=0.005)
    assert fit.intervals().loc["classical"].tolist() == pytest.approx([841.2, 900, 958.8], abs=0.005)


def test_measurements_equal_their_summary_figures():
    prior = br.priors.Normal(0, 2)
    from_data = br.NormalMean([1, 2, 6], sigma=3, prior=prior).fit().summary()
    assert from_data.equals(br.NormalMean(sample_mean=3, n=3, sigma=3, prior=prior).fit().summary())


def test_a_large_sample_may_stand_in_for_sigma_with_a_notice():
    data = np.random.default_rng(0).normal(size=40)
    with pytest.warns(br.BayesrelWarning, match="taken as known"):
        model = br.NormalMean(data)
    assert model.fit().summary().loc["mean", "sd"] == pytest.approx(stats.sem(data))
    assert "taken as known" in repr(model.fit())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"data": [1, 2, 3]}, "sigma is needed"),
        ({"data": [1, np.nan], "sigma": 1}, "missing value"),
        ({"data": [], "sigma": 1}, "empty"),
        ({"data": [1], "n": 1, "sigma": 1}, "either"),
        ({"sample_mean": 1, "sigma": 1}, "either"),
        ({"sample_mean": 1, "n": 2.5, "sigma": 1}, "whole number"),
        ({"sample_mean": 1, "n": 2, "sigma": 0}, "greater than 0"),
        ({"sample_mean": 1, "n": 2, "sigma": 1, "prior": br.priors.Power(2)}, "priors.Normal"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(br.DataError, match=message):
        br.NormalMean(**arguments)
