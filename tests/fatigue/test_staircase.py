import numpy as np
import pandas as pd
import pytest

import bayesrel as br


@pytest.mark.parametrize(
    ("material", "dixon_mood", "peak", "mu", "sigma"),
    [
        (951, [36.78571, 36.625], [36.52913, 2.11172, -9.23671], [33.75, 36.49, 38.57], [1.15, 2.79, 11.1]),
        (751, [40.83333, 40.92857], [40.81107, 0.88719, -6.21740], [39.14, 40.76, 41.96], [0.60, 1.41, 6.3]),
    ],
)
def test_gears(shared_data, material, dixon_mood, peak, mu, sigma):
    tests = pd.read_csv(shared_data / "life/staircase_gears.csv").query(f"material == {material}")
    fit = br.Staircase(tests["load_kn"], tests["failed"]).fit()
    assert fit.dixon_mood.outcome == "survivors"
    assert [fit.dixon_mood.mean, fit.dixon_mood.other.mean] == pytest.approx(dixon_mood)
    estimate = fit.maximum_likelihood
    assert [*estimate.parameters, estimate.log_likelihood] == pytest.approx(peak, rel=1e-4)
    limits = fit.summary(0.9)[["lower", "median", "upper"]]
    assert limits.loc["mu"].to_numpy() == pytest.approx(mu, abs=0.03)
    assert limits.loc["sigma"].to_numpy() == pytest.approx(sigma, rel=0.02)
    assert fit.failure_probability(fit.strength(0.1)) == pytest.approx(0.1, rel=1e-3)
    assert fit.strength_bound() == pytest.approx(fit.strength_interval(0.1, prob=0.8)["lower"].item())


def test_one_mixed_level_has_an_answer_but_no_peak():
    with pytest.warns(br.BayesrelWarning, match="Smaller steps"):
        fit = br.Staircase([260, 280, 280, 300], [0, 0, 1, 1], [3, 4, 2, 3]).fit()
    classical = fit.dixon_mood
    assert [classical.mean, classical.sd, classical.other.mean] == pytest.approx(
        [282, 10.6, 281.43], abs=0.005
    )
    assert 280 < fit.strength() < 286
    with pytest.raises(br.ApproximationError, match="no peak"):
        _ = fit.maximum_likelihood


def test_lognormal_strength_is_pylifes(published):
    load, _, runout = published("life/woehler_pylife")
    estimate = br.Staircase(load, ~runout, scatter="lognormal").fit().maximum_likelihood
    mu, sigma = estimate.parameters
    assert [mu, np.exp(2.563103 * sigma), estimate.log_likelihood] == pytest.approx(
        [294.6346, 1.08886, -8.66748], rel=1e-5
    )


def test_units_do_not_matter_and_uneven_steps_only_lose_dixon_mood():
    load, failed = np.array([39, 40, 40, 41.5, 41.5, 42]), [0, 0, 1, 0, 1, 1]
    fit = br.Staircase(load, failed).fit()
    assert br.Staircase(load * 1e6, failed).fit().strength(0.2) == pytest.approx(
        1e6 * fit.strength(0.2), rel=1e-4
    )
    assert "Dixon" not in fit._answer()[0]
    with pytest.raises(br.DataError, match="equal steps"):
        _ = fit.dixon_mood


def test_mixed_batches_are_doubted_and_swapped_flags_noticed():
    fit = br.Staircase([10, 11, 12, 13], [0, 1, 0, 1], [8, 8, 8, 8]).fit()
    assert any("mixed batches" in each for each in fit.check().doubts)
    with pytest.warns(br.BayesrelWarning, match="rarer at the higher loads"):
        br.Staircase([10, 11, 11, 12], [1, 1, 0, 0])


@pytest.mark.parametrize(
    ("load", "failed", "message"),
    [
        ([5, 5], [0, 1], "one load"),
        ([5, 6], [1, 1], "lower loads"),
        ([5, -6], [0, 1], "positive"),
        ([5, 6], [1], "Unequal"),
    ],
)
def test_bad_input(load, failed, message):
    with pytest.raises(br.DataError, match=message):
        br.Staircase(load, failed)
