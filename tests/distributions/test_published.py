"""Values that were published, or computed separately."""

import numpy as np
import pandas as pd
import pytest

import bayesrel as br

FOUR = ["exponential", "lognormal", "gamma", "weibull"]


@pytest.fixture(scope="module")
def read(shared_data):
    def sample(name):
        table = pd.read_csv(shared_data / f"{name}.csv")
        if table.columns[0].startswith("lower"):
            return br.Sample.from_intervals(table.iloc[:, 0], table.iloc[:, 1], table["count"])
        if "failed" in table:
            return br.Sample(table.iloc[:, 0], table["failed"] == 0, table.get("count"))
        return br.Sample(table.iloc[:, -1])

    return sample


def test_ball_bearings(read):
    fit = br.DistributionAverage(read("ball_bearings")).fit()
    expected = [-122.07895, -114.38627, -116.76909, -114.41893, -114.31944, -115.01801, -114.43117]
    assert fit.log_evidence.tolist() == pytest.approx(expected, abs=6e-6)
    assert fit.quantile(0.1) == pytest.approx(29.369, abs=5e-4)


def test_rhine(read):
    fit = br.DistributionAverage(read("rhine_lobith_water_year"), location=2125).fit()
    expected = [-919.00801, -887.82310, -890.65474, -906.59134, -893.16416, -888.90450, -890.27625]
    assert fit.log_evidence.tolist() == pytest.approx(expected, abs=6e-6)
    assert fit.weights.tolist() == pytest.approx([0, 0.6717, 0.0396, 0, 0.0032, 0.2278, 0.0578], abs=5e-5)
    assert fit.return_level([100, 1250]) == pytest.approx([12471.5, 15362.0], abs=0.05)
    assert fit.maximum_likelihood.return_level(1250) < 15362
    table = fit.comparison()
    assert table["laplace_weight"].tolist() == pytest.approx(table["weight"].tolist(), abs=0.003)


def test_rhine_location_is_the_interior_peak(read):
    sample = read("rhine_lobith_water_year")
    with pytest.warns(br.BayesrelWarning, match="taken as known"):
        location = br.DistributionAverage(sample, location="estimate").location
    assert location == pytest.approx(2050, abs=25)
    below, at, above = (
        np.logaddexp.reduce(br.DistributionAverage(sample, location=location + step).fit().log_evidence)
        for step in (-1, 0, 1)
    )
    assert below < at > above


@pytest.mark.parametrize(
    ("name", "log_evidence", "b10"),
    [
        ("shock_absorber", [-131.6962, -125.4825, -125.1448, -124.5513], 13080.1),
        ("bearing_cage", [-78.1899, -77.4897, -77.0890, -76.3358], 3946.8),
    ],
)
def test_censored_lives(read, name, log_evidence, b10):
    fit = br.DistributionAverage(read(name), FOUR, prior="jeffreys").fit()
    assert fit.log_evidence.tolist() == pytest.approx(log_evidence, abs=6e-5)
    assert fit.quantile(0.1) == pytest.approx(b10, abs=0.06)


@pytest.mark.parametrize(
    ("name", "family", "expected", "tolerance"),
    [
        ("bearing_cage", "weibull", [2.035319, 11792.178], 1e-5),
        ("shock_absorber", "weibull", [1 / 0.316409, np.exp(10.229863)], 1e-5),
        ("ball_bearings", "weibull", [2.10185, 81.875], 1e-5),
        ("heat_exchanger", "weibull", [1.34551, 23.620], 5e-5),
        ("congaree", "gev", [59754, 30373, 0.2677], 3e-4),
        ("rhine_lobith_water_year", "gev", [5559.3, 1884.5, -0.1427], 4e-4),
    ],
)
def test_maximum_likelihood(read, name, family, expected, tolerance):
    estimates = br.Distribution(family, read(name), prior="jeffreys").fit().maximum_likelihood.parameters
    assert estimates.tolist() == pytest.approx(expected, rel=tolerance)


def test_inspected_once_needs_a_prior_on_the_scatter(read):
    sample = read("turbine_wheel")
    with pytest.raises(br.ImproperPosteriorError, match=r"levels off.*compare only exponential, rayleigh"):
        br.DistributionAverage(sample)
    fit = br.Distribution("lognormal", sample, prior={"sigma": br.priors.Uniform(0.2, 2)}).fit()
    assert fit.maximum_likelihood.parameters.tolist() == pytest.approx([3.6999, 0.72], abs=5e-4)


def test_port_pirie_matches_coles():
    fit = br.Distribution("gev", br.datasets.port_pirie()["sea_level_m"]).fit()
    assert fit.maximum_likelihood.parameters.tolist() == pytest.approx([3.87, 0.198, -0.050], rel=3e-3)


def test_weights_of_simulated_samples_follow_the_papers_tables():
    from bayesrel.studies.distributions_weights import study

    # Twenty samples leave a standard error of up to 0.06 on each of 196 means; the study runs a thousand.
    distances = study(20)["from_paper"]
    assert distances.mean() < 0.06
    assert distances.max() < 0.2
