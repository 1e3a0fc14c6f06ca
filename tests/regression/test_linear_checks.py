import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesrel as br
from bayesrel.core.draws import Draws

X = np.arange(1.0, 21)
LINE = pd.DataFrame({"x": X, "z": np.cos(X), "y": 2 * X + np.sin(X), "lab": list("ab" * 5 + "bc" * 5)})


def fitted(formula, data, prior=br.priors.Power(2)):  # noqa: B008
    return br.LinearRegression(formula, data, prior).fit()


@pytest.mark.parametrize(
    ("first", "second"),
    [
        *((each, each) for each in ("center(x)", "scale(x)", "poly(x, 2)", "bs(x, df=3)", "lab")),
        ("x + z", "z + x"),
        ("center(x)", "x"),
        ("center(x)", "center(z)"),
    ],
)
def test_a_prior_whose_coefficients_meant_something_else_is_refused(first, second):
    prior = fitted(f"y ~ {first}", LINE[:10]).as_prior()
    with pytest.raises(br.DataError, match="update"):
        fitted(f"y ~ {second}", LINE[10:], prior)


def test_both_ways_out_of_that_refusal_work(tmp_path):
    first = fitted("y ~ center(x)", LINE[:10])
    second = fitted("y ~ I(x - 5.5)", LINE[10:], first.as_prior())
    second.save(tmp_path / "fit.nc")
    for fit in (first.update(LINE[10:]), second, br.load(tmp_path / "fit.nc")):
        assert fit.predict({"x": 15})["median"].item() == pytest.approx(
            np.polyval(np.polyfit(X, LINE.y, 1), 15)
        )


def test_a_bend_is_doubted_until_the_advice_is_followed():
    data = {"x": X, "y": (X - 8) ** 2 / 10 + np.random.default_rng(0).normal(size=20)}
    assert "I(x**2)" in " ".join(fitted("y ~ x", data).check().doubts)
    assert fitted("y ~ x + I(x**2)", data).check().verdict == "ok"


@pytest.mark.parametrize("as_text", [False, True])
def test_a_drift_with_a_date_is_found_also_after_saving_and_updating(as_text, tmp_path):
    rng, days = np.random.default_rng(0), pd.date_range("2020-01-01", periods=20)
    x = rng.permutation(X)
    data = pd.DataFrame(
        {"x": x, "y": x + X / 3 + rng.normal(size=20), "day": days.astype(str) if as_text else days}
    )
    fitted("y ~ x", data[:12]).update(data[12:]).save(tmp_path / "fit.nc")
    checks = br.load(tmp_path / "fit.nc").check()
    assert checks.table.loc["trend with day", "verdict"] == "doubtful"


def test_a_prior_that_decides_is_doubted():
    prior = br.priors.NormalInverseGamma([0, 3], [100, 1e-4], 2, 1)
    checks = fitted("y ~ x", LINE, prior).check()
    assert checks.priors.set_index("answer").loc["x", "other"] == pytest.approx(np.polyfit(X, LINE.y, 1)[0])
    assert checks.table.loc["x under prior=priors.Power(2)", "verdict"] == "doubtful"
    assert fitted("y ~ x", LINE[:2], prior).check().verdict == "doubtful"


def test_a_wrong_prediction_fails_its_cross_check(monkeypatch):
    fit = fitted("y ~ x", LINE)
    draws = Draws(fit._draws.values, fit._draws.layout)

    def distances():
        return [abs(each.fast - each.nuts) / each.error for each in fit._cross_checks(None, draws)]

    assert max(distances()) < 4
    right = br.LinearRegressionFit.predict
    monkeypatch.setattr(
        br.LinearRegressionFit, "predict", lambda *given, **named: right(*given, **named) + 0.2
    )
    assert min(distances()) > 6


def test_a_normal_mean_doubts_a_small_sigma_and_a_conflicting_prior():
    data = np.random.default_rng(0).normal(900, 150, 25)
    assert br.NormalMean(data, sigma=150).fit().check().verdict == "ok"
    table = br.NormalMean(data, sigma=75, prior=br.priors.Normal(1000, 10)).fit().check().table
    assert table.loc["scatter against sigma", "p_value"] == pytest.approx(
        stats.chi2.sf(25 * data.var() / 75**2, 24)
    )
    assert set(table.index[table["verdict"] == "doubtful"]) == {
        "scatter against sigma",
        "prior against data",
        "the mean under prior=None",
    }


def test_a_normal_mean_has_a_pointwise_likelihood():
    fit = br.NormalMean([880, 910, 905], sigma=150).fit()
    expected = stats.norm.logpdf([880, 910, 905], fit._draws.values["mean"][..., None], 150)
    np.testing.assert_allclose(fit._log_likelihood()["y"], expected)
