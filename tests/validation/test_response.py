import math

import numpy as np
import pytest
from scipy import stats

import bayesrel as br
from bayesrel.priors import Normal, Uniform
from bayesrel.studies import validation_cases as cases
from bayesrel.validation.response import ratio
from bayesrel.validation.sampling import kernel_density

STANDARD = {"x": Normal(0, 1), "y": Normal(0, 1)}
far_readings_allowed = pytest.mark.filterwarnings(
    "ignore:The measured", "ignore:.*range of a float", "ignore:.*as sharply"
)


def add(x, y):
    return x + y


def validation(network=add, inputs=STANDARD, **options):
    return br.ResponseValidation(
        network, inputs, **{"measurements": {"x": 1}, "errors": {"x": 0.5}} | options
    )


def assert_factor(fit, truth, largest_error=0.03):
    assert fit.log_bayes_factor_error < largest_error
    assert fit.log_bayes_factor == pytest.approx(truth, abs=4 * fit.log_bayes_factor_error)


@far_readings_allowed
@pytest.mark.parametrize("name", cases.CASES)
def test_known_factors(name):
    model, truth = cases.CASES[name]()
    assert_factor(model.fit("importance"), truth)


def test_every_node_is_updated_as_in_the_linear_gaussian_case():
    summary = validation().fit().summary()
    assert summary.index.tolist() == ["x", "y", "g"]
    np.testing.assert_allclose(summary["mean"], [0.8, 0, 0.8], atol=0.05)
    np.testing.assert_allclose(summary["sd"], np.sqrt([0.2, 1, 1.2]), rtol=0.04)


def test_the_blade_prior():
    fit = cases.blade()[0].fit(draws=10_000)
    g = fit.prior_summary(0.9).loc["g"]
    assert g[["lower", "median", "upper"]].tolist() == pytest.approx([0.578, 0.8206, 0.907], abs=0.007)
    assert np.mean(fit._prior[:, -1] < 0) == pytest.approx(0.0094, abs=0.0012)
    assert math.isnan(g["sd"]), "the resonance gives g a tail whose variance no sample can establish"
    assert fit.log_bayes_factor_error < 0.005


def test_a_far_reading_is_pointed_out_and_never_gives_zero():
    model, truth = cases.linear(reading=100)
    with pytest.warns(br.BayesrelWarning) as caught:
        fit = model.fit()
    assert [("range of a float" in str(w.message), "far outside" in str(w.message)) for w in caught] == [
        (True, False),
        (False, True),
    ]
    assert fit.bayes_factor > 0
    assert f"e{math.floor(truth / math.log(10))}" in repr(fit)
    assert not fit.decide().accepted[0]
    fit.plot().canvas.draw()


@pytest.mark.parametrize("unit", [1e-15, 1e12])
def test_units_do_not_matter(unit):
    inputs = {name: Normal(1000 * unit, unit) for name in "xy"}
    scaled = validation(inputs=inputs, measurements={"x": 1001 * unit}, errors={"x": unit / 2})
    assert_factor(scaled.fit(), stats.norm.logpdf(0, 0.8, 1.2**0.5) - stats.norm.logpdf(0, 0, 2**0.5))


def test_repeats_on_a_node_count_as_their_weighted_mean():
    repeated = validation(measurements={"x": [0.6, 1.1]}, errors={"x": [1, 0.5]}).fit()
    single = validation(measurements={"x": 1.0}, errors={"x": 0.2**0.5}).fit()
    assert repeated.log_bayes_factor == pytest.approx(single.log_bayes_factor, abs=1e-6)
    with pytest.warns(br.BayesrelWarning, match="each unit its own"):
        validation(measurements={"x": [-1, 1]}, errors={"x": 0.01})


def test_a_jump_in_the_response_is_not_a_crossing():
    fit = validation(lambda x, y: x + 3 * (y > 0), measurements={"y": 1}, errors={"y": 1}, predicted=1).fit()
    low, high, above = stats.norm.pdf(1), stats.norm.pdf(-2), stats.norm.sf(0, 0.5, 0.5**0.5)
    assert_factor(fit, math.log((low * (1 - above) + high * above) / ((low + high) / 2)))


def test_a_near_exact_reading_of_a_curved_node():
    network = lambda x, y, z: {"length": np.hypot(x + 3, y), "g": np.hypot(x + 3, y) + z}  # noqa: E731
    inputs = STANDARD | {"z": Normal(0, 1)}
    fit = validation(
        network, inputs, measurements={"length": 4}, errors={"length": 1e-6}, predicted=3.5
    ).fit()
    prior = stats.rice(3).expect(lambda length: stats.norm.pdf(3.5, length), lb=0, ub=12)
    assert_factor(fit, stats.norm.logpdf(3.5, 4) - math.log(prior), largest_error=0.08)


def test_one_input():
    fit = validation(lambda x: np.exp(x), {"x": Normal(0, 1)}, predicted=2).fit()
    assert_factor(fit, stats.norm.logpdf(1, math.log(2), 0.5) - stats.norm.logpdf(1, 0, 1.25**0.5))


@far_readings_allowed
def test_an_alternative_with_the_response_measured():
    options = {"predicted": 0.5, "alternative": Normal(2, 3)}
    fit = validation(measurements={"g": 1}, errors={"g": 0.4}, **options).fit()
    assert_factor(fit, stats.norm.logpdf(1, 0.5, 0.4) - stats.norm.logpdf(1, 2, math.hypot(3, 0.4)))

    fit = validation(measurements={"g": 1, "x": 1}, errors={"g": 0.4, "x": 0.5}, **options).fit()
    loading, noise = np.array([1, 0.5]), np.diag([0.16, 0.75])
    valid = stats.multivariate_normal.logpdf([1, 1], 0.5 * loading, noise)
    invalid = stats.multivariate_normal.logpdf([1, 1], 2 * loading, noise + 9 * np.outer(loading, loading))
    assert_factor(fit, valid - invalid)


def test_a_loaded_fit_needs_the_network_only_to_compute_anew(tmp_path):
    fit = validation(lambda x, y: {"a/b $": x * y, "chain": x + y}, response="chain", predicted=1).fit()
    fit.save(tmp_path / "fit.nc")
    loaded = br.load(tmp_path / "fit.nc")
    assert repr(loaded) == repr(fit)
    assert repr(loaded.model) == repr(fit.model)
    assert loaded.prior_summary().equals(fit.prior_summary())
    assert loaded.decide().table.equals(fit.decide().table)
    for figure in (loaded.plot(threshold=1.2), loaded.plot_nodes()):
        figure.canvas.draw()
    loaded.save(tmp_path / "again.nc")
    for needs_code in (loaded.model.fit, loaded.model.to_pymc, lambda: br.verify(loaded)):
        with pytest.raises(br.BayesrelError, match="needs the network"):
            needs_code()


def test_units_are_decided_together_from_their_densities():
    fits = {name: validation(measurements={"x": x}).fit() for name, x in (("near", 0.1), ("far", 2.5))}
    likelihoods = br.Likelihoods.from_fits(fits)
    assert likelihoods.pooled_bayes_factor == pytest.approx(math.prod(f.bayes_factor for f in fits.values()))
    decision = likelihoods.decide()
    assert decision.table["accepted"].to_dict() == {"near": True, "far": False}
    expected = (stats.norm.pdf(0, 0, 2**0.5) + stats.norm.pdf(0, 2, 1.2**0.5)) / 2
    assert decision.risk == pytest.approx(expected, rel=0.03)
    with pytest.warns(br.BayesrelWarning, match="together"):
        likelihoods.decide(br.Costs(accept_invalid=likelihoods.pooled_bayes_factor))
    with pytest.warns(br.BayesrelWarning, match="another seed"):
        fits["near"].decide(br.Costs(accept_invalid=fits["near"].bayes_factor * 1.001))


def test_a_failed_density_becomes_a_stated_bound(monkeypatch):
    integral = ratio.level_integral

    def only_the_prior(target, *arguments):
        if len(target.measured):
            raise br.ApproximationError("Its weights are too few.")
        return integral(target, *arguments)

    monkeypatch.setattr(ratio, "level_integral", only_the_prior)
    model, truth = cases.linear(reading=5.5)
    with pytest.warns(br.BayesrelWarning, match="upper bound"):
        fit = model.fit()
    assert fit.is_bound
    assert truth < fit.log_bayes_factor < math.log(0.1)
    assert "Reject the model. The Bayes factor is at most" in repr(fit.decide())
    with pytest.raises(br.DataError, match="nothing can be decided"):
        fit.decide(prior_odds=1e6)


@pytest.mark.parametrize(
    ("distribution", "point"),
    [(stats.norm(), 0), (stats.lognorm(1), 0.3), (stats.expon(), 0.2), (stats.laplace(), 0.1)],
)
def test_the_kernel_estimate_is_within_its_stated_error(distribution, point):
    rng = np.random.default_rng(0)
    found = [
        kernel_density.log_density_at(distribution.rvs(8000, rng), point, independent=True)
        for _ in range(100)
    ]
    logs, errors = np.transpose(found)
    assert np.sqrt(np.mean(((logs - distribution.logpdf(point)) / errors) ** 2)) < 1.4


def test_the_kernel_declines_beyond_the_draws():
    draws = np.random.default_rng(0).normal(size=4000)
    assert kernel_density.log_density_at(draws, 3.2, independent=True) is None
    assert stats.norm.logpdf(3.2) < kernel_density.log_density_bound(draws, 3.2, 4000) < math.log(0.05)
    assert kernel_density.log_density_bound(draws, 0.0, 4000) is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"measurements": {"X": 1}}, "Unknown node 'X'. Did you mean 'x'"),
        ({"errors": {"x": 1, "z": 1}}, "Unknown node 'z'"),
        ({"errors": None}, "has no error"),
        ({"errors": {"y": 1}}, "has no error"),
        ({"errors": {"x": 0}}, "must be positive"),
        ({"errors": {"x": [1, 2]}}, "one each"),
        ({"measurements": {}}, "at least one"),
        ({"measurements": {"x": math.nan}}, "missing"),
        ({"network": lambda x, y: {"h": x}}, "Unknown response"),
        ({"network": lambda x, z: x}, "keywords"),
        ({"network": lambda x, y: [x, y]}, "one number"),
        ({"network": lambda x, y: {"g": y, "x": x + 1}}, "also an input"),
        ({"network": lambda x, y: x + np.random.default_rng().normal()}, "noise"),
        ({"network": lambda x, y: np.sqrt(x + 2) + y}, "gives nan"),
        ({"network": lambda x, y: np.maximum(x + y, 0)}, "no density"),
        ({"network": lambda x, y: np.round(x + y, 3), "predicted": 0.1234}, "not a smooth"),
        ({"network": lambda x, y: x**2 + y**2, "predicted": -1}, "never crosses"),
        (
            {"network": lambda x, y: x**2 + y**2, "predicted": 1, "alternative": Uniform(-1, 3)},
            "cannot reach",
        ),
        ({"inputs": {"x": stats.norm(), "y": 1}}, "priors.Normal"),
        ({"inputs": {"x": 1, "y": 1}}, "0 random inputs"),
        ({"network": "x + y"}, "function or a pm.Model"),
        ({"alternative": 3}, "alternative must be"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(br.DataError, match=message):
        validation(**options).fit()
