"""A user's own model, against closed forms."""

import numpy as np
import pytest
from scipy import special, stats

import bayesrel as br
from bayesrel.core import compat


class Linear(br.ParametricModel):
    """Normal errors under the flat prior, whose predictive distribution is Student's."""

    def __init__(self, rows, terms):
        rng = np.random.default_rng([rows, terms])
        self.design = np.column_stack([np.ones(rows), rng.normal(size=(rows, terms - 1))])
        self.y = 1e6 + 3e4 * rng.normal(size=rows)

    def parameters(self):
        return [
            br.Parameter("b", labels=range(self.design.shape[1])),
            br.Parameter("sigma", lower=0, start=1e6),
        ]

    def observed(self):
        return self.y

    def log_likelihood(self, p):
        return -(((self.y - p["b"] @ self.design.T) / p["sigma"]) ** 2) / 2 - np.log(p["sigma"])

    def log_tail(self, p, y, upper, new=None):
        z = (y - p["b"] @ (self.design if new is None else new[None]).T) / p["sigma"]
        return special.log_ndtr(-z if upper else z)

    def declare(self, p):
        raise NotImplementedError

    def exact_predictive(self, new):
        b, (sse,), *_ = np.linalg.lstsq(self.design, self.y)
        df = len(self.y) - len(b)
        leverage = new @ np.linalg.solve(self.design.T @ self.design, new)
        return stats.t(df, b @ new, np.sqrt(sse / df * (1 + leverage)))


class Exponential(br.ParametricModel):
    def __init__(self, lives=(2.0, 3.0, 5.0, 11.0), prior=None, slip=1.0):
        self.lives, self.prior, self.slip = np.array(lives), prior or br.priors.Gamma(2, 3), slip

    def parameters(self):
        return [br.Parameter("rate", self.prior)]

    def observed(self):
        return self.lives

    def log_likelihood(self, p):
        return np.log(p["rate"]) - p["rate"] * self.lives

    def log_tail(self, p, y, upper, new=None):
        return -p["rate"] * y if upper else np.log(-np.expm1(-p["rate"] * y))

    def derived(self, p):
        return {"mean life": 1 / p["rate"]}

    def declare(self, p):
        import pymc as pm

        pm.Deterministic("mean life", 1 / p["rate"])
        pm.Exponential("y", self.slip * p["rate"], observed=self.lives)


@pytest.mark.parametrize(
    ("rows", "terms", "method"), [(5, 2, "quadrature"), (5, 2, "smc"), (7, 3, "laplace"), (9, 4, "laplace")]
)
def test_predictions_hold_to_one_percent_far_into_the_tail(rows, terms, method):
    model, new = Linear(rows, terms), np.ones(terms)
    predicted, exact = model.fit(method).predictive(new), model.exact_predictive(new)
    tails = np.array([0.1, 1e-6])
    assert exact.cdf(predicted.quantile(tails)) == pytest.approx(tails, rel=0.01)
    assert predicted.exceedance(exact.isf(1e-6)) == pytest.approx(1e-6, rel=0.01)


def test_fifteen_parameters():
    model, new = Linear(40, 14), np.eye(14)[0]
    fit = model.fit()
    assert fit.method == "laplace"
    assert model.exact_predictive(new).cdf(fit.predictive(new).quantile(0.01)) == pytest.approx(
        0.01, rel=0.015
    )


@pytest.mark.parametrize("method", ["quadrature", "laplace", "smc"])
def test_every_route_gives_the_conjugate_answer(method):
    fit, exact = Exponential().fit(method), stats.gamma(6, scale=1 / 24)
    expected = [exact.mean(), exact.std(), *exact.ppf([0.025, 0.5, 0.975])]
    assert fit.summary().loc["rate"].tolist() == pytest.approx(expected, rel=0.005)
    evidence = 2 * np.log(3) + special.gammaln(6) - 6 * np.log(24)
    assert fit.log_evidence == pytest.approx(evidence, abs=0.003)
    limits = fit.predictive().quantile_interval(0.1).iloc[0]
    assert limits.tolist() == pytest.approx(-np.log(0.9) / exact.isf([0.025, 0.5, 0.975]), rel=0.005)
    assert fit.maximum_likelihood.parameters["mean life"] == pytest.approx(21 / 4, rel=1e-4)
    assert fit.maximum_likelihood.standard_errors["mean life"] == pytest.approx(21 / 8, rel=1e-3)


def test_a_moment_that_does_not_exist_is_not_given():
    row = Exponential([4.0], br.priors.Gamma(0.5, 1)).fit().summary().loc["mean life"]
    assert row["mean"] == pytest.approx(10, rel=0.01)
    assert np.isnan(row["sd"])


def test_idata_has_the_log_likelihood_of_its_own_draws():
    model = Exponential()
    idata = model.fit().idata
    rate = compat.group_of(idata, "posterior")["rate"].values
    expected = stats.expon.logpdf(model.lives, scale=1 / rate[..., None])
    assert compat.group_of(idata, "log_likelihood")["y"].values == pytest.approx(expected)


def test_verify_catches_a_slip_too_small_for_the_quantiles_to_show():
    assert br.verify(Exponential(), seed=1).verdict == "agree"
    check = br.verify(Exponential(slip=1.01), seed=1)
    assert check.verdict == "disagree"
    assert "log density" in check.reason


def test_check_says_when_the_prior_decides():
    assert Exponential().fit().check().verdict == "ok"
    checks = Exponential(prior=br.priors.LogNormal(5, 0.3)).fit().check()
    assert any("twice as wide" in doubt for doubt in checks.doubts)


def test_check_finds_a_wrong_family_and_a_wrong_tail():
    class WrongTail(Exponential):
        def log_tail(self, p, y, upper, new=None):
            return super().log_tail(p, y**1.1, upper)

    fit = WrongTail().fit()
    assert "do not describe the same distribution" in fit.check().doubts[0]
    with pytest.warns(br.BayesrelWarning, match="predictions are wrong"):
        fit.predictive()
    wearing_out = Exponential(10 * np.random.default_rng(0).weibull(3, 40)).fit().check()
    assert wearing_out.table.loc["shape", "verdict"] == "doubtful"
    assert Linear(30, 2).fit().check().verdict == "ok"


class Survivors(Exponential):
    def parameters(self):
        return [
            br.Parameter("rate", lower=0),
            *(br.Parameter(f"x{i}", br.priors.Normal(0, 1)) for i in range(self.extra)),
        ]

    def log_likelihood(self, p):
        return -p["rate"] * self.lives


@pytest.mark.parametrize("extra", [0, 4])
def test_an_improper_posterior_is_refused(extra):
    model = Survivors()
    model.extra = extra
    with pytest.raises(br.ImproperPosteriorError, match="proper prior on rate"):
        model.fit()


def test_a_failed_route_hands_over_to_the_next():
    class Bounded(Linear):
        def log_likelihood(self, p):
            errors = np.abs(self.y - p["b"] @ self.design.T)
            return np.where(errors < p["sigma"], -np.log(p["sigma"]), -np.inf)

        def parameters(self):
            return [
                br.Parameter("b", labels=range(3), start=[1e6, 0, 0]),
                br.Parameter("sigma", lower=0, start=1e6),
            ]

    with pytest.warns(br.BayesrelWarning, match="laplace route failed"):
        fit = Bounded(12, 3).fit()
    assert fit.method == "smc"


def test_mistakes_in_a_model_are_named(tmp_path):
    class Summed(Exponential):
        def log_likelihood(self, p):
            return super().log_likelihood(p).sum(axis=1)

    with pytest.raises(br.DataError, match=r"must give \(points, rows\)"):
        Summed().fit()
    with pytest.raises(br.DataError, match="must be a Normal"):
        br.Parameter("rate", 3)
    with pytest.raises(br.SavedFitError, match="never code"):
        Exponential().fit().save(tmp_path / "own.nc")
