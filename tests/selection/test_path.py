import numpy as np
import pandas as pd
import pytest
import xarray
from scipy import stats

import bayesrel as br
from bayesrel.core import compat
from bayesrel.studies.selection_designs import correlated


def test_every_knot_solves_the_criterion_over_many_orders_of_magnitude():
    rng = np.random.default_rng(0)
    draws = correlated(3000, 40, -0.85, rng)
    draws = (draws + rng.normal(0, 2, 40)) * np.geomspace(1, 1e-6, 40)
    path = br.credible_path(draws)
    mean, sd = draws.mean(axis=0), draws.std(axis=0, ddof=1)
    precision = np.linalg.inv(np.corrcoef(draws.T)) / np.outer(sd, sd)
    solutions = path.coefficients.reindex(columns=range(40), fill_value=0.0).to_numpy()
    assert path.steps["size"].iloc[-1] == 40
    for solution, step in zip(solutions[:-1], path.steps.itertuples(), strict=False):
        pull = 2 * mean**2 * (precision @ (mean - solution)) / step.penalty
        assert np.abs(pull).max() < 1 + 1e-3
        assert pull[solution != 0] == pytest.approx(np.sign(solution[solution != 0]), abs=1e-3)
        assert step.distance == pytest.approx((mean - solution) @ precision @ (mean - solution), rel=1e-3)


def test_a_predictor_that_leaves_is_out_of_the_model():
    for seed in range(20):
        rng = np.random.default_rng(seed)
        path = br.credible_path(rng.normal(size=(500, 6)) @ rng.normal(size=(6, 6)) + rng.normal(0, 3, 6))
        current = set()
        for step in path.steps.itertuples():
            current = (current | {step.enters}) - {step.leaves, None}
            assert current == set(path.model(step.Index))
        if path.steps["leaves"].notna().any():
            return
    pytest.fail("No path dropped a predictor.")


def test_levels_of_a_normal_posterior_are_chi_squared():
    steps = br.credible_path(np.random.default_rng(0).normal([2, 1.5, 1, 0.5], 1, (20_000, 4))).steps
    assert steps["level"].to_numpy() == pytest.approx(stats.chi2(4).cdf(steps["distance"]), abs=0.01)
    assert steps["level"].is_monotonic_decreasing


@pytest.mark.parametrize("count", [20, 2000])
def test_a_singular_covariance_still_gives_the_strong_predictors_first(count):
    draws = np.random.default_rng(0).normal(size=(count, 300)) * 0.1
    draws[:, :3] += [3, -2, 2]
    draws[:, 10], draws[:, 11], draws[:, 12] = draws[:, 9], 0.0, draws[:, 7] + draws[:, 8]
    path = br.credible_path(draws)
    assert set(path.order[:3]) == {0, 1, 2}
    assert sorted(path.order) == list(range(300))
    assert np.isfinite(path.steps[["penalty", "distance", "level"]]).all(axis=None)


def test_draws_that_are_all_zero_give_the_empty_model():
    assert br.credible_path(np.zeros((50, 3))).sparsest() == []


def test_any_arviz_posterior_serves_with_scales(welds, weld_fit):
    posterior = compat.group_of(weld_fit.idata, "posterior").rename({"beta": "slopes"})
    foreign = compat.to_idata({"posterior": posterior.transpose("predictor", "draw", "chain")})
    path = br.credible_path(foreign, "slopes", scales=welds[0].std(ddof=0).iloc[::-1])
    pd.testing.assert_frame_equal(path.steps, weld_fit.path().steps, atol=1e-3)
    with pytest.raises(br.DataError, match="slopes"):
        br.credible_path(foreign)


def test_a_variable_with_two_dimensions_gives_pairs():
    values = np.random.default_rng(0).normal([[0, 0], [5, 0]], 1, (2, 200, 2, 2))
    posterior = xarray.Dataset({"beta": (("chain", "draw", "part", "x"), values)}, {"part": ["a", "b"]})
    assert br.credible_path(posterior).order[0] == ("b", 0)


@pytest.mark.parametrize("draws", [None, np.ones(5), np.ones((2, 3)), np.full((9, 2), np.nan)])
def test_unusable_draws_are_refused(draws):
    with pytest.raises(br.DataError):
        br.credible_path(draws)
