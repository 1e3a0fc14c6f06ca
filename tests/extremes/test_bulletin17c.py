"""The Bulletin's low outliers, expected moments and plotting positions."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesrel as br
from bayesrel.extremes.bulletin17c.expected_moments import expected_moments
from bayesrel.extremes.bulletin17c.pearson import partial_moments
from bayesrel.extremes.records.low_outliers import grubbs_beck, p_values

pytestmark = pytest.mark.filterwarnings("ignore::bayesrel.BayesrelWarning")

EXAMPLES = {
    "moose_river": (68, 68, 0, 0, (3.328623, 0.140288, 0.396626), 4957),
    "orestimba_creek": (52, 82, 30, 782, (3.022663, 0.682087, -0.929108), 13824),
    "back_creek": (54, 84, 2, 2000, (3.759834, 0.243406, 0.144443), 22480),
    "arkansas_pueblo": (81, 840, 0, 0, (3.885777, 0.245921, 0.817850), 39780),
    "bear_creek": (41, 50, 9, 1200, (3.278686, 0.233135, -0.925407), 4586),
    "santa_cruz": (55, 87, 10, 380, (3.069107, 0.489821, -0.462279), 10974),
    "american_river": (77, 2000, 0, 0, (4.653457, 0.376721, -0.101163), 317487),
}


@pytest.mark.parametrize("site", EXAMPLES)
def test_the_seven_examples(gauge, site):
    exact, years, outliers, threshold, moments, level = EXAMPLES[site]
    record = gauge(site)
    sample, estimate = record.sample, expected_moments(record)
    assert (sample.count[sample.lower == sample.upper].sum(), sample.count.sum()) == (exact, years)
    assert (len(record.low_outliers), record.low_outlier_threshold) == (outliers, threshold)
    assert estimate.parameters.tolist() == pytest.approx(moments, abs=3e-6)
    assert estimate.return_level(100) == pytest.approx(level, abs=1)
    assert estimate.exceedance(estimate.quantile([0.5, 0.99])) == pytest.approx([0.5, 0.01])


def test_moose_river_with_its_regional_skew(gauge):
    estimate = expected_moments(gauge("moose_river"), br.priors.Normal(0.44, 0.078**0.5))
    assert estimate.skew == pytest.approx(0.421, abs=5e-4)
    assert estimate.return_level(100) == pytest.approx(4984, abs=1)


def test_big_sandy_against_peakfq(gauge):
    estimate = expected_moments(gauge("big_sandy"), br.priors.Normal(-0.5, 0.55))
    assert estimate.station_skew_mse == pytest.approx(0.09437, rel=1e-3)
    assert estimate.parameters.tolist() == pytest.approx([3.717508, 0.291043, -0.156306], abs=1e-4)
    assert estimate.return_level(100) == pytest.approx(22959, abs=2)


@pytest.mark.parametrize("skew", [-1.5, -0.3, 0.0, 1e-7, 0.8, 2.4])
def test_partial_moments_against_integration(skew):
    law = stats.pearson3(skew)
    found = partial_moments(np.array([-0.6]), np.array([1.2]), skew, 6)[:, 0]
    assert found == pytest.approx(
        [law.expect(lambda z, k=k: z**k, lb=-0.6, ub=1.2) for k in range(7)], abs=1e-6
    )


def test_published_p_values(floods):
    peaks = pd.read_csv(floods / "usgs_08066300_peaks.csv")
    published, record = pd.read_csv(floods / "usgs_08066300_published_mgbt.csv"), br.PeakRecord(peaks)
    assert (len(record.low_outliers), record.low_outlier_threshold) == (1, 284)
    scores = record.grubbs_beck["statistic"].to_numpy()[: len(published)]
    assert scores == pytest.approx(published["omega"].to_numpy(), abs=1e-5)
    assert p_values(len(peaks), scores, np.inf) == pytest.approx(published["p_value"].to_numpy(), abs=5e-4)


def test_p_values_are_uniform_for_lognormal_peaks():
    rng = np.random.default_rng(0)
    chances = np.array([grubbs_beck(rng.lognormal(size=24))["p_value"] for _ in range(300)])
    assert (chances < 0.1).mean() == pytest.approx(0.1, abs=0.03)


@pytest.mark.parametrize("unit", [1e-9, 1e6])
def test_low_outliers_do_not_depend_on_the_unit(floods, unit):
    peaks = pd.read_csv(floods / "orestimba_creek_peaks.csv")["lower"].to_numpy()
    assert br.PeakRecord(peaks * unit).low_outlier_threshold == pytest.approx(782 * unit)


def test_positions_with_one_threshold(gauge):
    # Big Sandy: 3 of 84 years passed 18,000, and 44 gauged peaks share the rest.
    found = gauge("big_sandy").plotting_positions()["exceedance"].to_numpy()
    above = 3 / 84
    expected = [*(above * np.arange(1, 4) / 4), *(above + (1 - above) * np.arange(1, 45) / 45)]
    assert found == pytest.approx(expected)


def test_positions_with_two_thresholds():
    peaks = pd.DataFrame({"year": [3, 12, 21, 22, 23, 24], "peak": [120, 60, 70, 30, 20, 10]})
    peaks["record"] = 2 * ["historic"] + 4 * ["systematic"]
    found = br.PeakRecord(peaks, [(1, 10, 100), (11, 20, 50)]).plotting_positions()["exceedance"]
    first = 1 / 24
    second = first + (1 - first) * 2 / 14
    expected = [first / 2, *np.linspace(first, second, 4)[1:3], *np.linspace(second, 1, 5)[1:4]]
    assert found.tolist() == pytest.approx(expected)
