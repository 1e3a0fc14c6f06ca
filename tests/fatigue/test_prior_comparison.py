import numpy as np
import pytest
from scipy import integrate, stats

import bayesrel as br

TESTS = br.datasets.astm_e739()
CURVE = br.FatigueCurve(TESTS["strain"], TESTS["cycles"])
LINE = br.LinearRegression("y ~ x", br.datasets.ten_points())


def test_reference_evidences():
    exact, laplace = (
        br.compare_priors(CURVE, held_out=[5], method=each).table for each in ("exact", "laplace")
    )
    expected = [
        (exact["fitting"], [-4.44903, -3.31224, -2.05167, -0.69173, 0.75116, 2.26525]),
        (laplace["fitting"], [-5.45065, -4.16983, -2.80228, -1.35953, 0.14950, 1.71766]),
        (exact["predictive"], [-0.18808, -0.13069, -0.09771, -0.08114, -0.07634, -0.08039]),
    ]
    for found, values in expected:
        np.testing.assert_allclose(found, values, atol=6e-6)


def test_the_best_q_of_the_paper_depends_on_the_range():
    paper = br.compare_priors(CURVE, held_out=[5], sigma_range=(0.1, 1), recipe="paper", method="laplace")
    assert paper.best() == 2
    assert paper.sensitivity([(0.1, 1), (0.01, 10), (0.01, 1)])["best"].tolist() == [2, 1, 0]
    assert [line.get_label() for line in paper.plot().axes[0].lines] == ["Fitting", "Predictive", "Joint"]


@pytest.mark.parametrize("q", [0, 2, 3.5])
def test_the_consistent_recipe_against_numerical_integration(q):
    y = np.array([1.0, 1.4, 0.7, 1.9, 1.1])
    model = br.LinearRegression("y ~ 1", {"y": y})
    means, variances = np.linspace(-2, 4.4, 801), np.linspace(0.3**2, 0.6**2, 401)
    likelihood = stats.norm(means[:, None, None], np.sqrt(variances)[:, None]).pdf(y).prod(axis=2)
    prior = variances ** (-q / 2) / integrate.simpson(variances ** (-q / 2), x=variances)
    expected = integrate.simpson(integrate.simpson(likelihood * prior, x=variances), x=means)
    found = br.compare_priors(model, q, sigma_range=(0.3, 0.6)).table["fitting"].item()
    assert found == pytest.approx(np.log(expected), abs=1e-7)


def test_bayes_factors_do_not_depend_on_units():
    scaled = br.LinearRegression("y ~ x", br.datasets.ten_points() * 1000)
    factors = br.compare_priors(LINE, sigma_range=(0.05, 2)).bayes_factors()
    np.testing.assert_allclose(br.compare_priors(scaled, sigma_range=(50, 2000)).bayes_factors(), factors)


def test_grid_of_fitted_by_future_points():
    grid = br.compare_priors(LINE).grid(fitted=[4, 6, 9], future=[0, 2])
    assert grid.index.droplevel("q").unique().tolist() == [(4, 0), (4, 2), (6, 0), (6, 2), (9, 0)]
    data = br.datasets.ten_points()
    joint = br.LinearRegression("y ~ x", data[:6], br.priors.Power(1)).fit().predict_joint(data[6:8])
    assert grid.loc[(6, 2, 1), "predictive"] == pytest.approx(joint.logpdf(data["y"][6:8].to_numpy()))
    assert grid.loc[(6, 0, 1), "joint"] == grid.loc[(6, 2, 1), "fitting"]
    assert np.isnan(grid.loc[(4, 2, 0), "fitting"])


def test_unnormalised_evidence_gives_no_bayes_factor():
    comparison = br.compare_priors(CURVE, held_out=[5])
    assert comparison.best("predictive") == 4
    with pytest.raises(br.DataError, match="depend on the units"):
        comparison.bayes_factors()


@pytest.mark.parametrize(
    "options",
    [
        {"held_out": [9]},
        {"held_out": [True]},
        {"held_out": range(8)},
        {"sigma_range": (1, 0.1)},
        {"recipe": "x"},
    ],
)
def test_bad_options(options):
    with pytest.raises(br.DataError):
        br.compare_priors(CURVE, **options)
