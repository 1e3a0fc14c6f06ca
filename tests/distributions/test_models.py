"""Input, refusals and options."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import bayesrel as br
from bayesrel.families.positions import plotting_positions
from tests.distributions.marks import SMALL_SAMPLES

pytestmark = SMALL_SAMPLES
P, INF = br.priors, np.inf
VALUES = [31, 44, 38, 52, 71]


def test_a_blank_is_left_out_with_a_notice():
    with pytest.warns(br.BayesrelWarning, match="position 1"):
        fit = br.DistributionAverage([31, None, 44, 38, 52]).fit()
    assert fit.weights.equals(br.DistributionAverage([31, 44, 38, 52]).fit().weights)
    assert "no value" in fit.notes[0]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: br.Sample([]), "empty"),
        (lambda: br.Sample([1, INF]), "mark it as censored"),
        (lambda: br.Sample([1, 2], [True]), "Unequal"),
        (lambda: br.Sample([1, 2], [0, 2]), "True/False"),
        (lambda: br.Sample([1, 2], count=[1, 0.5]), "whole"),
        (lambda: br.Sample([1, 2], truncation=1.5), "truncation lies above"),
        (lambda: br.Sample.from_intervals([3], [2]), "not below"),
        (lambda: br.Sample.from_intervals([3], [None]), "open end"),
        (lambda: br.Distribution("wiebull", VALUES), "Did you mean 'weibull'"),
        (lambda: br.Distribution("weibull", VALUES, location=31), "not above the location"),
        (lambda: br.Distribution("weibull", VALUES, prior={"beta": P.Uniform(1, 2)}), "weibull parameter"),
        (lambda: br.Distribution("weibull", VALUES, prior={"shape": P.Uniform(-1, 2)}), "is positive"),
        (lambda: br.Distribution("gev", VALUES, prior={"shape": P.Uniform(-2, 2)}), "within"),
        (lambda: br.Distribution("exponential", VALUES, location="estimate"), "no peak"),
        (lambda: br.DistributionAverage(VALUES, ["gamma", "Gamma"]), "twice"),
        (lambda: br.DistributionAverage(VALUES, prior_weights={"gamma": 1}), "for each of"),
        (lambda: br.DistributionAverage([0, 1, 2], ["gamma", "weibull"]), "No family is left"),
        (
            lambda: br.DistributionAverage(VALUES, prior={"weibull": {"shape": P.Uniform(1, 3)}}),
            "cannot be weighed",
        ),
        (lambda: br.DistributionAverage(VALUES).fit().return_level(1), "greater than 1"),
        (lambda: br.Family("half", stats.halfnorm, list), "whole real line"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(br.DataError, match=message):
        make()


@pytest.mark.parametrize(
    ("sample", "cause"),
    [
        (br.Sample([5, 6], [True, True]), "no failures"),
        (br.Sample([5, 5, 5]), "all values are equal"),
        (br.Sample([5, 3], [False, True]), "single value"),
        (br.Sample.from_intervals([0, 4], [4, 8]), "single value"),
        (br.Sample.from_intervals([0, 0], [4, 8]), "left-censored"),
        (br.Sample.from_intervals([0, 8], [4, INF]), "levels off"),
        (br.Sample(VALUES, truncation=20), "left-truncated"),
    ],
)
def test_improper_posteriors_are_refused_and_proper_priors_are_the_way_out(sample, cause):
    with pytest.raises(br.ImproperPosteriorError, match=f"{cause}.*priors.Uniform"):
        br.DistributionAverage(sample)
    prior = {"shape": P.Uniform(1, 3), "scale": P.LogUniform(1, 100)}
    assert 0 < br.Distribution("weibull", sample, prior=prior).fit().quantile(0.1) < 100


def test_quadrature_catches_an_improper_posterior_that_no_rule_names():
    with pytest.raises(br.ImproperPosteriorError, match="does not die away"):
        br.Distribution("normal", [0, 0, 0], prior={"sd": P.Uniform(0, 1)}).fit()


def test_families_that_cannot_hold_the_data_get_weight_zero():
    with pytest.warns(br.BayesrelWarning, match="Weight zero.*the value 0 is not above"):
        fit = br.DistributionAverage([0, *VALUES]).fit()
    assert fit.weights[fit.weights > 0].index.tolist() == ["normal", "gumbel"]
    assert fit.log_evidence["weibull"] == -INF
    assert fit.cdf(fit.quantile(0.01)) == pytest.approx(0.01)


@pytest.mark.parametrize(
    "sample",
    [
        br.Sample([10, 11, 12, 12, 13, 30, 30], [0, 0, 0, 0, 0, 0, 1], [1, 1, 1, 1, 1, 5, 40]),
        br.Sample.from_intervals([0, 4, 8, 12], [4, 8, 12, INF]),
        br.Sample([41, 47, 52, 55], [0, 0, 0, 1], [1, 1, 1, 6]),
        br.Sample([41, 47, 52, 55], [0, 0, 0, 1], [1, 1, 1, 10**9]),
    ],
)
def test_hard_samples_give_one_repeatable_answer(sample):
    first, second = (br.DistributionAverage(sample).fit() for _ in range(2))
    assert (first.weights > 0).all()
    assert first.comparison()["error"].max() < 1e-3
    assert first.quantile(0.1) == second.quantile(0.1)


@settings(max_examples=15)
@given(st.lists(st.integers(1, 10**6), min_size=4, max_size=12, unique=True), st.floats(1e-6, 0.99))
def test_quantile_inverts_the_weighted_sum_of_the_families(values, p):
    fit = br.DistributionAverage(values).fit()
    x = fit.quantile(p)
    assert sum(weight * fit.family(name).cdf(x) for name, weight in fit.weights.items()) == pytest.approx(
        p, rel=1e-4
    )


def test_prior_weights_bayes_factors_and_laplace():
    fit = br.DistributionAverage(
        VALUES, ["normal", "exponential"], prior_weights={"exponential": 3, "normal": 1}
    ).fit()
    odds = fit.weights["normal"] / fit.weights["exponential"]
    assert odds == pytest.approx(fit.bayes_factors.loc["normal", "exponential"] / 3)
    laplace = br.DistributionAverage(VALUES, evidence="laplace").fit().log_evidence["normal"]
    assert laplace == pytest.approx(
        stats.norm(*stats.norm.fit(VALUES)).logpdf(VALUES).sum() + np.log(2 * np.pi / 5)
    )


def test_right_haar_changes_predictions_and_no_weight():
    jeffreys, haar = (br.DistributionAverage(VALUES, prior=prior).fit() for prior in ("jeffreys", "haar"))
    assert haar.weights.equals(jeffreys.weights)
    assert haar.return_level(100) > 1.05 * jeffreys.return_level(100)


def test_priors_on_shapes_alone_share_one_measure():
    prior = {"weibull": {"shape": P.Uniform(1.9999, 2.0001)}}
    weights = br.DistributionAverage(VALUES, ["weibull", "rayleigh"], prior=prior).fit().weights
    assert weights.tolist() == pytest.approx([0.5, 0.5], abs=1e-6)


@pytest.mark.parametrize(("name", "standard"), [("loglogistic", stats.logistic), ("weibull", stats.gumbel_l)])
def test_a_users_family_equals_the_built_in_one_but_is_not_saved(name, standard, tmp_path):
    fit = br.DistributionAverage(VALUES, [name, br.Family("mine", standard, list, logarithmic=True)]).fit()
    assert fit.weights.tolist() == pytest.approx([0.5, 0.5], abs=1e-6)
    with pytest.raises(br.SavedFitError, match="your own code"):
        fit.save(tmp_path / "fit.nc")
    assert not list(tmp_path.iterdir())


def test_pointwise_log_likelihood():
    fit = br.Distribution("weibull", br.Sample([3, 5, 9], [0, 0, 1], [1, 1, 4])).fit(draws=4, chains=1)
    peer = stats.weibull_min(fit._draws.pooled("shape"), scale=fit._draws.pooled("scale"))
    expected = np.column_stack([peer.logpdf(3), peer.logpdf(5), 4 * peer.logsf(9)])
    np.testing.assert_allclose(fit._log_likelihood()["y"][0], expected)


def test_plotting_positions():
    assert plotting_positions(br.Sample([3, 1, 2, 4]))[1] == pytest.approx([0.125, 0.375, 0.625, 0.875])
    assert plotting_positions(br.Sample([1, 2, 3, 4], [0, 1, 0, 1]))[1] == pytest.approx([1 / 8, 7 / 16])
    late = br.Sample([1, 3, 4], [0, 0, 1], truncation=[0, 0, 2])
    assert plotting_positions(late)[1] == pytest.approx([1 / 4, 5 / 8])
    inspected_once = br.Sample.from_intervals([0, 5, 0, 9], [5, INF, 9, INF], [1, 9, 4, 6])
    assert plotting_positions(inspected_once)[1] == pytest.approx([0.1, 0.4], abs=1e-4)


@pytest.mark.parametrize(
    "sample", [br.Sample([3, 5], name="$_^"), br.Sample.from_intervals([0, 4, 8], [4, 8, INF], [2, 3, 4])]
)
def test_plots_survive_heavy_tails_and_odd_names(sample):
    fit = br.DistributionAverage(sample, ["normal", "weibull"]).fit()
    for figure in (fit.plot_return_levels(), fit.plot_probability("lognormal"), fit.plot_weights()):
        figure.savefig(io.BytesIO(), dpi=30)
        assert np.isfinite([*figure.axes[0].get_xlim(), *figure.axes[0].get_ylim()]).all()


def test_usgs_codes():
    table = pd.DataFrame(
        {
            "site_no": [1234567] * 5,
            "peak_dt": ["1887-00-00", "1950-03-01", "1951-03-01", "1952-03-01", "1953-03-01"],
            "peak_va": [900, 100, None, 300, 400],
            "peak_cd": ["7,Bm", "4", None, "2,8", "Bd"],
        }
    )
    with pytest.warns(br.BayesrelWarning):
        kept, systematic = (br.Sample.from_usgs_peaks(table, systematic_only=each) for each in (False, True))
    assert (kept.lower.tolist(), kept.upper.tolist()) == ([900, -INF, 300, 400], [900, 100, INF, 400])
    assert systematic.upper.tolist() == [100, INF, 400]
    assert all(
        part in " ".join(kept.notes) for part in ("historic", "1887-00-00", "1951-03-01", "an estimate")
    )
    with pytest.raises(br.DataError, match=r"2 sites \(01234567"):
        br.Sample.from_usgs_peaks(table.assign(site_no=[1234567] * 4 + [7]))


def test_draws_under_right_haar_give_the_jeffreys_weights():
    fast = br.DistributionAverage(VALUES, ["normal", "gamma", "weibull"], prior="haar").fit()
    bridged = {name: (fast.family(name).log_evidence, 0.0) for name in fast.model.families}
    sampled = br.DistributionAverageFit(fast.model, "nuts", fast._settings, fast._draws, bridged)
    assert sampled.weights.tolist() == pytest.approx(fast.weights.tolist(), abs=0.01)


def test_a_posterior_pressed_against_its_bound_has_every_quantile():
    prior = {"location": P.Uniform(0, 30), "scale": P.Uniform(0, 5)}
    assert 29.9 < br.Distribution("gev", VALUES, prior=prior).fit().summary().loc["location", "upper"] < 30


def test_the_return_level_of_a_short_record_stays_in_the_frame():
    fit = br.DistributionAverage([9100, 3100, 4400, 3800, 5200]).fit()
    assert fit.plot_return_levels(longest=2000).axes[0].get_ylim()[1] > fit.return_level(2000)
