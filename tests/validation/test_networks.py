"""Each way of writing a network gives the same prior, to the fast path and to PyMC."""

import math
import pickle

import numpy as np
import pytest
from scipy import special, stats

import bayesrel as br
from bayesrel.core import compat
from bayesrel.engines.nuts import compiling
from bayesrel.priors import Beta, Normal
from bayesrel.priors.parameter import Gamma, LogNormal, LogUniform, Uniform
from bayesrel.validation.networks import inputs
from bayesrel.validation.networks.function_network import FunctionNetwork
from tests.battery.registry import fit_of

pm = compat.import_pymc()
STANDARD = {"x": Normal(1, 2), "y": Normal(0, 1)}
READING = {"measurements": {"x": 1.5}, "errors": {"x": 0.5}}
PRIORS = [Normal(3, 2), LogNormal(5, 0.4), Uniform(2, 7), LogUniform(2, 70), Gamma(3, 0.5), Beta(2, 5)]


@pytest.mark.parametrize("prior", PRIORS, ids=repr)
def test_inputs_follow_their_priors_on_both_routes(prior):
    scores, reference = np.array([-6, -1, 0, 0.5, 9]), inputs.frozen(prior)
    expected = np.where(scores > 0, reference.isf(special.ndtr(-scores)), reference.ppf(special.ndtr(scores)))
    np.testing.assert_allclose(inputs.from_standard(prior, scores), expected, rtol=1e-9)
    with compiling():
        _, nodes = FunctionNetwork(lambda x: x, {"x": prior}, "g").to_pymc()
        draws = pm.draw(nodes, 1500, random_seed=0, mode="FAST_COMPILE")[:, 0]
    assert stats.kstest(draws, reference.cdf).pvalue > 0.001


def with_numpy(x, y):
    return np.where(x > y, np.hypot(x, y), 2.0 ** np.minimum(y, 1) / 3) - abs(y)


def with_math(x, y):
    return (math.hypot(x, y) if x > y else 2 ** min(y, 1) / 3) - abs(y)


def with_a_reduction(x, y):
    """On arrays this runs, but mixes the draws."""
    return np.where(x > y, np.hypot(x, y), 2.0 ** np.min([np.min(y), 1]) / 3) - abs(y)


@pytest.mark.parametrize("function", [with_numpy, with_math, with_a_reduction])
def test_any_function_gives_the_right_values_and_pymc_density(function):
    model = br.ResponseValidation(function, STANDARD, measurements={"g": 1}, errors={"g": 0.5})
    points = np.random.default_rng(1).normal(size=(50, 2))
    np.testing.assert_allclose(
        model._network.values(points)[:, 2], with_numpy(1 + 2 * points[:, 0], points[:, 1])
    )
    assert model._network.takes_arrays == (function is with_numpy)

    def expected(first, second):
        return stats.norm.logpdf([first, second]).sum() + stats.norm.logpdf(
            1, with_math(1 + 2 * first, second), 0.5
        )

    with compiling():
        built, point = model.to_pymc(), {"input_0": 0.3, "input_1": -0.4}
        assert built.compile_logp(mode="FAST_COMPILE")(point) == pytest.approx(expected(0.3, -0.4))
        slope = built.compile_dlogp(mode="FAST_COMPILE")(point)[0]
    assert slope == pytest.approx((expected(0.3001, -0.4) - expected(0.2999, -0.4)) / 2e-4, rel=1e-5)


def hierarchy():
    with pm.Model() as model:
        x = pm.Normal("x", 1, 2)
        parts = pm.Normal("parts", x, 1, shape=2)
        pair = pm.MvNormal("pair", np.zeros(2), cov=np.array([[1, 0.5], [0.5, 1]]))
        pm.Deterministic("g", parts.sum() + pair.sum())
        pm.Weibull("life", 2, 10)
    return model


def test_a_pymc_network_with_parents_vectors_and_correlation():
    network = hierarchy()
    model = br.ResponseValidation(network, **READING)
    assert model.nodes == ("x", "parts[0]", "parts[1]", "pair[0]", "pair[1]", "life", "g")
    fit = model.fit()
    variance = 1 / (1 / 4 + 4)
    updated = stats.norm(2 * variance * (1 / 4 + 6), math.sqrt(4 * variance + 5))
    truth = updated.logpdf(2) - stats.norm.logpdf(2, 2, math.sqrt(21))
    assert fit.log_bayes_factor == pytest.approx(truth, abs=4 * fit.log_bayes_factor_error)
    assert fit.summary().loc["life", "median"] == pytest.approx(10 * math.log(2) ** 0.5, rel=0.03)
    assert pickle.loads(pickle.dumps(fit)).model.fit().log_bayes_factor == fit.log_bayes_factor
    assert [each.name for each in model.to_pymc().observed_RVs] == ["measured"]
    assert "node_value" not in network.named_vars


def test_a_pymc_network_without_quantiles_is_left_to_nuts():
    with pm.Model() as network:
        pm.Deterministic("g", pm.SkewNormal("x", alpha=2) + pm.Normal("y"))
    assert br.ResponseValidation(network, predicted=1, **READING).methods == ("nuts",)
    with pytest.raises(br.DataError, match="only NUTS"):
        br.ResponseValidation(network, **READING)


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        (lambda: pm.Normal("seen", observed=1.0), "is observed"),
        (lambda: pm.Flat("wide"), "improper"),
        (lambda: pm.Bernoulli("flag", 0.5), "discrete"),
        (lambda: pm.Normal("measured"), "reserved"),
    ],
)
def test_a_pymc_network_must_be_a_continuous_proper_prior(extra, message):
    with pm.Model() as network:
        pm.Deterministic("g", 2 * pm.Normal("x"))
        extra()
    with pytest.raises(br.DataError, match=message):
        br.ResponseValidation(network, **READING)


def test_nuts_gives_the_blades_factor():
    fast, nuts = fit_of("validation-blade"), fit_of("validation-blade", "nuts")
    error = math.hypot(fast.log_bayes_factor_error, nuts.log_bayes_factor_error)
    assert nuts.log_bayes_factor == pytest.approx(fast.log_bayes_factor, abs=4 * error)
    (check,) = fast._cross_checks(None, nuts._draws)
    assert (check.name, check.nuts) == ("log Bayes factor", pytest.approx(nuts.log_bayes_factor, abs=0.05))
