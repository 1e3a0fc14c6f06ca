"""Fixed parameters, priors on B-lives, experts' estimates and the reference measures."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesrel as br
from tests.distributions.marks import SMALL_SAMPLES

pytestmark = SMALL_SAMPLES
P = br.priors
VALUES = np.array([31.0, 44, 38, 52, 71])
LIVES = br.Sample([41, 47, 55], [0, 0, 1], [1, 1, 6])
SURVIVORS = br.Sample([500, 800], [1, 1], [20, 5])


def test_the_named_sets():
    assert br.DistributionAverage(VALUES, "lives").families[0] == "exponential"
    assert all(each._form.logarithmic for each in br.DistributionAverage(VALUES, "lives")._members.values())
    assert {"gev", "logpearson3", "normal"} <= set(
        br.DistributionAverage(VALUES, ["maxima", "normal"]).families
    )


def test_weibayes_is_the_gamma_posterior_of_the_rate(tmp_path):
    br.Distribution("weibull", LIVES, prior={"shape": P.Fixed(3)}).fit().save(tmp_path / "fit.nc")
    fit, exposure = br.load(tmp_path / "fit.nc"), 41**3 + 47**3 + 6 * 55**3
    assert fit.exceedance(30) == pytest.approx((1 + 30**3 / exposure) ** -2)
    scales = (exposure / stats.gamma(2).isf([0.025, 0.5, 0.975])) ** (1 / 3)
    assert fit.summary().loc["scale"][2:].tolist() == pytest.approx(scales, rel=2e-4)
    assert fit.summary().loc["shape"].tolist() == [3, 0, 3, 3, 3]
    assert fit.maximum_likelihood.parameters.tolist() == pytest.approx(
        [3, (exposure / 2) ** (1 / 3)], rel=1e-5
    )


def test_weibayes_without_failures_gives_the_classical_lower_bound():
    with pytest.warns(br.BayesrelWarning, match="only from below"):
        fit = br.Distribution("weibull", SURVIVORS, prior={"shape": P.Fixed(2)}).fit()
    bound = np.sqrt((20 * 500**2 + 5 * 800**2) / -np.log(0.1))
    assert fit.summary(0.8).loc["scale", "lower"] == pytest.approx(bound, rel=2e-4)


@pytest.mark.parametrize(
    ("family", "name", "value"),
    [("gumbel", "scale", 9), ("lognormal", "sigma", 0.4), ("gamma", "shape", 6), ("gev", "scale", 9)],
)
def test_a_fixed_parameter_is_the_limit_of_a_narrow_prior(family, name, value):
    fixed, narrow = (
        br.Distribution(family, VALUES, prior={name: prior}).fit().quantile([0.01, 0.99])
        for prior in (P.Fixed(value), P.Uniform(0.9999 * value, 1.0001 * value))
    )
    assert fixed == pytest.approx(narrow, rel=1e-4)


def test_a_fixed_shape_has_the_weight_of_its_family():
    fit = br.DistributionAverage(
        LIVES, ["weibull", "rayleigh"], prior={"weibull": {"shape": P.Fixed(2)}}
    ).fit()
    assert fit.weights.tolist() == pytest.approx([0.5, 0.5])


def test_the_bearing_cage_with_a_prior_on_its_b1_life(shared_data):
    table = pd.read_csv(shared_data / "bearing_cage.csv")
    shape = P.LogNormal(np.sqrt(10), np.log(2.5) / 2 / stats.norm.ppf(0.995))
    sample = br.Sample(table["hours"], table["failed"] == 0, table["count"])
    fit = br.Distribution("weibull", sample, prior={"B1": P.LogUniform(100, 5000), "shape": shape}).fit()
    assert fit.summary().loc["shape"][2:].tolist() == pytest.approx([2.03877, 2.74162, 3.64636], rel=1e-4)


def test_a_prior_on_a_b_life_is_that_lifes_posterior_when_the_data_say_nothing():
    prior = {"B10": P.Uniform(100, 200), "sigma": P.Uniform(0.2, 0.4)}
    fit = br.Distribution("lognormal", br.Sample([1], [1]), prior=prior).fit()
    assert fit.quantile_interval(0.1).iloc[0].tolist() == pytest.approx([102.5, 150, 197.5], rel=1e-3)


def test_kamp_with_history_and_an_expert(shared_data):
    peaks = pd.read_csv(shared_data / "floods" / "kamp_zwettl_peaks.csv")
    periods = pd.read_csv(shared_data / "floods" / "perception_thresholds.csv")
    period = periods[periods["site"].str.startswith("kamp")].iloc[0]
    quiet = (
        period["end"] - period["start"] + 1 - peaks.iloc[:, 0].between(period["start"], period["end"]).sum()
    )
    sample = br.Sample.from_intervals(
        [*peaks.iloc[:, 1], 0], [*peaks.iloc[:, 2], period["threshold"]], [1] * len(peaks) + [quiet]
    )
    expert = P.QuantileEstimate(1 - 1 / 500, 480, 80)
    prior = {"shape": P.Uniform(-1, 1)}
    fit = br.Distribution("gev", sample, prior=prior, reference="flat", expert=expert).fit()
    assert fit.return_level(100) == pytest.approx(264.0, abs=0.06)
    limits = fit.return_level_interval(100, 0.9).iloc[0]
    assert limits[["lower", "upper"]].tolist() == pytest.approx([219.9, 308.5], abs=0.15)


def test_a_reference_beside_stated_shapes_changes_no_weight():
    prior, expert = {"gev": {"shape": P.Normal(0.1, 0.1)}}, P.QuantileEstimate(0.99, 120, 30)
    jeffreys, haar = (
        br.DistributionAverage(VALUES, ["gev", "lognormal"], prior=prior, reference=each, expert=expert).fit()
        for each in ("jeffreys", "haar")
    )
    assert haar.weights.tolist() == pytest.approx(jeffreys.weights.tolist(), abs=1e-5)
    assert haar.return_level(10) > 1.01 * jeffreys.return_level(10)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"prior": {"scale": P.Fixed(50)}}, "cannot be Fixed"),
        ({"prior": {"shape": P.Fixed(0)}}, "fixed within"),
        ({"prior": {"B10": P.Uniform(1, 90), "scale": P.Uniform(1, 90)}}, "only one"),
        ({"prior": {"B10": P.Uniform(1, 90)}, "location": 5}, "location=0"),
        ({"prior": {"B100": P.Uniform(1, 90)}}, "weibull parameter"),
        ({"prior": "haar", "reference": "flat"}, "two measures"),
        ({"expert": P.Normal(90, 9)}, "QuantileEstimate"),
    ],
)
def test_bad_priors(options, message):
    with pytest.raises(br.DataError, match=message):
        br.Distribution("weibull", VALUES, **options)
