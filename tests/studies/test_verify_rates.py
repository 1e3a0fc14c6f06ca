import numpy as np
import pandas as pd
import pytest
from scipy import integrate

import bayesrel as br
from bayesrel.studies.verify_rates import rates, wrong_paths


@pytest.fixture(scope="module")
def fit():
    return br.LinearRegression("y ~ x", br.datasets.ten_points()).fit()


def test_a_shifted_path_moves_one_variable_by_the_stated_amount(fit):
    right, wrong = fit.summary(), wrong_paths(fit)["mean off by 0.1 sd"].summary()
    moved = (wrong - right)[["lower", "median", "upper"]].div(right["sd"], axis=0)
    np.testing.assert_allclose(moved, [[0.1] * 3, [0] * 3, [0] * 3], atol=1e-12)
    assert fit.summary().equals(right)


def test_the_dropped_jacobian_is_what_a_grid_in_log_sigma_would_give(fit):
    data = br.datasets.ten_points()
    squares = np.polyfit(data["x"], data["y"], 1, full=True)[1][0]
    log_sigma = np.linspace(-5, 3, 20001)
    # The density of sigma squared under Power(2), with two coefficients integrated out, and no Jacobian.
    density = np.exp(-(len(data) - 2 + 2) * log_sigma - squares / 2 * np.exp(-2 * log_sigma))
    cdf = integrate.cumulative_trapezoid(density, log_sigma, initial=0)
    median = np.exp(np.interp(0.5, cdf / cdf[-1], log_sigma))
    assert wrong_paths(fit)["dropped Jacobian"].summary().loc["sigma", "median"] == pytest.approx(median)


def test_rates_count_every_verdict():
    verdicts = ["agree"] * 5 + ["inconclusive"] * 2 + ["disagree"]
    rows = pd.DataFrame({"model": "m", "NUTS draws": "4", "fast path": "p", "verdict": verdicts})
    rows["first run disagrees"] = [False] * 4 + [True, False, True, True]
    shares = rates(rows).loc[0, ["runs", "first run disagrees", "inconclusive", "disagree"]]
    assert shares.tolist() == [8, 3 / 8, 2 / 8, 1 / 8]
