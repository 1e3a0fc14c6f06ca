import math

import numpy as np
import pytest
from scipy import special, stats

import bayesrel as br
from bayesrel.priors import LogNormal, Normal, Uniform

MARGIN = {"r": Normal(50, 5), "s": Normal(35, 7)}
FIVE = [22.1, 9.4, 13.0, 3.2, 18.7]


def margin(r, s):
    return r - s


def validation(readings=FIVE, error=1, network=margin, inputs=MARGIN, **options):
    return br.PopulationValidation(
        network, inputs, measurements={"g": readings}, errors={"g": error}, **options
    )


def on_a_grid(model, log_density):
    """The log factor, from the exact density of a reading at each bias and scatter."""
    z = np.linspace(-6, 6, 301)
    bias, scatter = (
        model.bias.mean + model.bias.sd * z,
        model.scatter.median * np.exp(model.scatter.sigma * z),
    )
    weights = special.softmax(-(z**2) / 2)
    logs = log_density(model._readings, bias[:, None, None], scatter[:, None]).sum(axis=-1)
    return log_density(model._readings, 0, 1).sum() - special.logsumexp(logs, b=np.outer(weights, weights))


def assert_factor(model, log_density):
    fit = model.fit()
    assert fit.log_bayes_factor_error < 0.06
    assert fit.log_bayes_factor == pytest.approx(
        on_a_grid(model, log_density), abs=4 * fit.log_bayes_factor_error
    )
    return fit


@pytest.mark.parametrize(
    ("readings", "error", "accepted"),
    [
        (FIVE, 1, True),
        ([18.0], 1e-6, True),
        ([31, 28, 40, 25], [1, 2, 9, 30], False),
        ([-12, 44, 15, 38], 1, False),
    ],
)
def test_a_normal_node(readings, error, accepted):
    def log_density(y, bias, scatter):
        return stats.norm.logpdf(y, 15 + bias, np.hypot(scatter * 74**0.5, error))

    assert assert_factor(validation(readings, error), log_density).decide().pooled_accepted == accepted


def test_a_skewed_node_that_no_one_direction_drives():
    exact, inputs = stats.chi2(6), {name: Normal(0, 1) for name in "abcdef"}
    model = validation([2.1, 4.0, 6.5, 12.0], 1e-3, lambda **x: sum(each**2 for each in x.values()), inputs)
    middle = exact.median()
    assert_factor(
        model, lambda y, bias, scatter: exact.logpdf(middle + (y - middle - bias) / scatter) - np.log(scatter)
    )


def test_units_do_not_matter():
    inputs = {name: Normal(prior.mean * 1e-12, prior.sd * 1e-12) for name, prior in MARGIN.items()}
    tiny = validation(np.array(FIVE) * 1e-12, 1e-12, inputs=inputs).fit()
    assert tiny.log_bayes_factor == pytest.approx(validation().fit().log_bayes_factor, abs=1e-3)


def test_the_point_test_warns_and_its_advice_accepts_the_network():
    with pytest.warns(br.BayesrelWarning, match=r"about 81% .* use PopulationValidation"):
        point = br.ResponseValidation(margin, MARGIN, measurements={"g": 22.1}, errors={"g": 1}).fit(
            draws=5000
        )
    population = validation([22.1]).fit()
    assert (point.decide().pooled_accepted, population.decide().pooled_accepted) == (False, True)
    assert f"factor is {population.bayes_factor:.3g}" in point.check().doubts[0]


@pytest.mark.filterwarnings("ignore:The .* route failed")
@pytest.mark.parametrize(
    "options",
    [
        {"readings": [300.0, 310.0], "bias": Normal(0, 200)},
        {"readings": [0.2, 0.7, 1.6], "error": 0.01, "network": lambda x: x, "inputs": {"x": Uniform(0, 1)}},
    ],
)
def test_a_reading_beyond_the_draws_gives_a_bound_that_rejects(options):
    with pytest.warns(br.BayesrelWarning, match="upper bound"):
        fit = validation(**options).fit()
    assert fit.is_bound
    assert not fit.decide(prior_odds=1000).pooled_accepted


def test_the_failure_probability_is_that_of_the_corrected_network():
    fit = validation(bias=Normal(-10, 1e-3), scatter=LogNormal(2, 1e-4)).fit()
    assert fit.failure_probability([-30, 0]) == pytest.approx(
        stats.norm.cdf([-30, 0], 5, 2 * 74**0.5), rel=0.02
    )


def test_check_doubts_readings_that_no_bias_or_scatter_explains():
    rng = np.random.default_rng(0)
    assert validation(rng.normal(15, 8.6, 40)).fit().check().verdict == "ok"
    skewed = rng.lognormal(2, 1, 40)
    with pytest.warns(br.BayesrelWarning, match="more simulations"):
        validation(skewed).fit()
    assert "both fail" in validation(skewed, simulations=800_000).fit().check().doubts[0]


def test_fits_of_several_conditions_are_decided_together(tmp_path):
    fits = [validation().fit(), validation([40, 45]).fit()]
    fits[0].save(tmp_path / "fit.nc")
    loaded = br.load(tmp_path / "fit.nc")
    decision = br.Likelihoods.from_fits([loaded, fits[1]]).decide()
    assert decision.table["bayes_factor"].tolist() == pytest.approx([fit.bayes_factor for fit in fits])
    assert loaded.check().verdict == "ok"
    with pytest.raises(br.BayesrelError, match="needs the network"):
        loaded.model.to_pymc()


def test_each_kind_of_network_gives_every_unit_its_own_inputs():
    import pymc as pm
    import pytensor

    with pm.Model() as written:
        pm.Deterministic("g", pm.Normal("r", 50, 5) - pm.Normal("s", 35, 7))
    scores = np.array([[0.0, 1, -1], [2, 0, 1]])
    for network, inputs in ((margin, MARGIN), (lambda r, s: math.fsum([r, -s]), MARGIN), (written, None)):
        with pm.Model() as model:
            values = validation(network=network, inputs=inputs, simulations=10_000)._network.declare_units(
                2, 3
            )
        outputs = [values, *pytensor.grad((values * np.arange(3.0)).sum(), model.free_RVs)]
        found, *slopes = pytensor.function(model.free_RVs, outputs, mode="FAST_COMPILE")(
            *(scores if inputs else [scores.T])
        )
        assert found == pytest.approx(15 + np.array([5, -7]) @ scores)
        assert (slopes if inputs else slopes[0].T) == pytest.approx(np.outer([5, -7], range(3)))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bias": 3}, "priors.Normal"),
        ({"readings": np.zeros(1001)}, "1,000 units"),
        ({"network": lambda r, s: np.minimum(r - s, 0)}, "no scatter"),
        ({"error": 0}, "must be positive"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(br.DataError, match=message):
        validation(**options)


def test_two_nodes_are_refused_with_the_way_out():
    with pytest.raises(br.DataError, match="each node in a model of its own"):
        br.PopulationValidation(margin, MARGIN, measurements={"g": 1, "r": 2}, errors={"g": 1, "r": 1})
