"""`SystemReliability` against published values, closed forms and integration on a grid."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import bayesrel as br
from bayesrel.datasets.systems import five_component_tree, three_in_series
from bayesrel.priors import Beta, NegativeLogGamma
from bayesrel.systems import Structure, SystemReliability

SERIES = Structure.series("1", "2", "3")
PLANT = Structure.series("a", Structure.parallel("b", "c", name="pumps"))


def table(*rows):
    return pd.DataFrame(rows, columns=["unit", "passes", "trials"])


PLANT_TESTS = table(("a", 9, 10), ("b", 4, 4), ("pumps", 6, 7), ("system", 5, 9), ("a", 3, 3), ("c", 1, 3))


def on_a_grid(priors, more_passes=0):
    """Each unit's values and the posterior weights, on a midpoint grid of the priors' quantiles."""
    levels = (np.arange(90) + 0.5) / 90
    axes = [
        stats.beta.ppf(levels, p.alpha, p.beta)
        if isinstance(p, Beta)
        else np.exp(-stats.gamma.ppf(levels, p.shape, scale=p.scale))
        for p in priors.values()
    ]
    a, b, c = (each.ravel() for each in np.meshgrid(*axes))
    units = {"a": a, "b": b, "c": c, "pumps": b + c - b * c, "system": a * (b + c - b * c)}
    weights = units["system"] ** more_passes
    for unit, passes, trials in PLANT_TESTS.itertuples(index=False):
        weights = weights * units[unit] ** passes * (1 - units[unit]) ** (trials - passes)
    return units, weights / weights.sum()


BETAS = {"a": Beta(4, 1.5), "b": Beta(1, 0.5), "c": Beta(1, 1)}
MIXED = {"a": NegativeLogGamma(2, 0.1), "b": Beta(2, 1), "c": NegativeLogGamma(0.5, 1)}


def test_table_1_1():
    fit = SystemReliability(SERIES, three_in_series()).fit()
    summary = fit.summary()
    assert (fit.method, list(summary.index)) == ("exact", ["1", "2", "3", "system"])
    assert summary["mean"].tolist() == pytest.approx([0.842678, 0.834113, 0.848353, 0.595104], abs=5e-7)
    assert summary.loc["system", "sd"] == pytest.approx(0.097045, abs=5e-7)
    # The components are not independent: the product of their means is 0.5963.
    system = fit._draws.pooled("reliability")[:, -1]
    assert (system.mean(), system.std()) == pytest.approx((0.595104, 0.097045), abs=0.0015)


@pytest.mark.parametrize(
    ("priors", "method"),
    [(BETAS, "exact"), (BETAS, "quadrature"), (BETAS, "gibbs"), (MIXED, "quadrature"), (MIXED, "gibbs")],
)
def test_every_route_matches_a_grid(priors, method):
    fit = SystemReliability(PLANT, PLANT_TESTS, priors).fit(method)
    units, weights = on_a_grid(priors)
    for unit, row in fit.summary(0.8).iterrows():
        mean = weights @ units[unit]
        sd = math.sqrt(weights @ (units[unit] - mean) ** 2)
        assert (row["mean"], row["sd"]) == pytest.approx(
            (mean, sd), abs=sd * (0.004 if method == "exact" else 0.045)
        )
        below = [weights[units[unit] <= row[column]].sum() for column in ("lower", "median", "upper")]
        assert below == pytest.approx([0.1, 0.5, 0.9], abs=0.02)
    assert fit.chance_of_meeting(0.75) == pytest.approx(weights[units["system"] >= 0.75].sum(), abs=0.02)
    birnbaum = fit.importance(prob=0.8).loc["birnbaum", "b"]
    below = [weights[units["a"] * (1 - units["c"]) <= value].sum() for value in birnbaum]
    assert below == pytest.approx([0.1, 0.5, 0.9], abs=0.03)


@pytest.mark.parametrize("priors", [BETAS, MIXED])
def test_the_pymc_model_has_the_stated_density(priors):
    model = SystemReliability(PLANT, PLANT_TESTS, priors).to_pymc()
    r = {"a": 0.9, "b": 0.7, "c": 0.4, "pumps": 0.82, "system": 0.738}
    expected = stats.binom.logpmf(PLANT_TESTS.passes, PLANT_TESTS.trials, PLANT_TESTS.unit.map(r)).sum()
    point = {}
    for name, prior in priors.items():
        if isinstance(prior, Beta):
            point.setdefault("beta_log_odds", []).append(special.logit(r[name]))
            expected += stats.beta.logpdf(r[name], prior.alpha, prior.beta) + math.log(
                r[name] * (1 - r[name])
            )
        else:
            point.setdefault("log_gamma", []).append(math.log(-math.log(r[name]) / prior.scale))
            expected += stats.loggamma.logpdf(point["log_gamma"][-1], prior.shape)
    point = {model.rvs_to_values[model[name]]: np.array(value) for name, value in point.items()}
    outputs = [model.logp(), *model.replace_rvs_by_values([model["reliability"]])]
    logp, reliability = (each.eval(point, mode="FAST_COMPILE") for each in outputs)
    assert logp == pytest.approx(expected, rel=1e-10)
    assert reliability == pytest.approx(list(r.values()))


def test_repeated_components_with_system_tests():
    tree = five_component_tree()
    model = SystemReliability(tree, table(*[(name, 7, 8) for name in tree.components], ("system", 2, 5)))
    draws = np.random.default_rng(0).beta(8, 2, (5, 400_000))
    system = tree.reliability(dict(zip(tree.components, draws, strict=True)))
    expected = np.average([*draws, system], axis=1, weights=system**2 * (1 - system) ** 3)
    fit = model.fit("exact")
    np.testing.assert_allclose(fit.summary()["mean"], expected, atol=0.002)
    np.testing.assert_allclose(fit._draws.pooled("reliability").mean(axis=0), expected, atol=0.004)


def test_a_system_prior_shared_over_a_series_stays_negative_log_gamma():
    fit = SystemReliability(SERIES, table(("system", 20, 20)), {"system": NegativeLogGamma(2, 0.1)}).fit()
    assert fit.model.priors["2"] == NegativeLogGamma(2 / 3, 0.1)
    expected = np.exp(-stats.gamma.isf([0.025, 0.5, 0.975], 2, scale=1 / 30))
    assert fit.summary().loc["system", "lower":].tolist() == pytest.approx(expected, rel=1e-10)
    assert np.quantile(fit._draws.pooled("reliability")[:, -1], [0.025, 0.5, 0.975]) == pytest.approx(
        expected, abs=0.004
    )
    needed = next(n for n in range(999) if stats.gamma.cdf(-math.log(0.99), 2, scale=1 / (30 + n)) >= 0.9)
    assert fit.tests_to_demonstrate(0.99) == needed


def test_many_system_tests_move_on_to_tempering():
    """A uniform prior on the system gives it a Beta posterior, however its components share it."""
    model = SystemReliability(SERIES, table(("system", 3000, 10_000)), {"system": NegativeLogGamma(1, 1)})
    with pytest.warns(br.BayesrelWarning, match="quadrature route failed its own check"):
        fit = model.fit(draws=1000)
    assert fit.method == "gibbs"
    found = fit.summary().loc["system", ["lower", "median", "upper"]]
    assert stats.beta.cdf(found.tolist(), 3001, 7001) == pytest.approx([0.025, 0.5, 0.975], abs=0.025)


def test_a_series_of_5000_components():
    names = [f"c{i}" for i in range(5000)]
    model = SystemReliability(Structure.series(*names), table(("system", 10, 12)), Beta(50_000, 1))
    fit = model.fit(draws=100)
    # -log R is Gamma(5000, rate 50,000) in the prior, so E R^k is known.
    moments = (1 + np.arange(10, 14) / 50_000) ** -5000.0
    expected = (moments[1:] @ [1, -2, 1]) / (moments[:3] @ [1, -2, 1])
    assert fit.method == "exact"
    assert fit._draws.pooled("reliability")[:, -1].mean() == pytest.approx(expected, abs=3e-4)


def test_failure_probabilities_far_below_rounding():
    fit = SystemReliability(Structure.parallel("a", "b"), table(), Beta(1e10, 2)).fit()
    failing = fit.failure_probability()
    assert failing.loc["a", "upper"] == pytest.approx(stats.gamma.ppf(0.975, 2) / 1e10, rel=1e-6, abs=0)
    assert failing.loc["system", "mean"] == pytest.approx(4e-20, rel=1e-8, abs=0)
    assert "failure probability of" in fit._answer()[0]
    fit.plot().canvas.draw()


@pytest.mark.parametrize("requirement", [0.8, 0.95])
@pytest.mark.parametrize("priors", [BETAS, MIXED])
def test_the_number_of_tests_reaches_the_confidence_and_no_more(priors, requirement):
    count = (
        SystemReliability(PLANT, PLANT_TESTS, priors).fit().tests_to_demonstrate(requirement, confidence=0.8)
    )
    chances = []
    for passes in (count - 1, count):
        units, weights = on_a_grid(priors, passes)
        chances.append(weights[units["system"] >= requirement].sum())
    assert chances[0] - 0.015 < 0.8 < chances[1] + 0.015


def test_sampled_and_exact_demonstrations_agree_far_from_the_posterior():
    model = SystemReliability(Structure.series("a"), table(("a", 8, 10), ("system", 4, 5)))
    exact = model.fit().tests_to_demonstrate(0.9999)
    assert stats.beta.sf(0.9999, 13 + exact - 1, 4) < 0.9 <= stats.beta.sf(0.9999, 13 + exact, 4)
    assert model.fit("quadrature").tests_to_demonstrate(0.9999) == pytest.approx(exact, rel=0.02)
    assert model.fit().tests_to_demonstrate(0.5) == model.fit("quadrature").tests_to_demonstrate(0.5) == 0


def test_warnings():
    with pytest.warns(br.BayesrelWarning, match="no prior were given for '2', '3'"):
        SystemReliability(SERIES, table(("1", 5, 5)))
    with pytest.warns(br.BayesrelWarning, match="pooled"):
        SystemReliability(SERIES, three_in_series().assign(age=[0, 1, 2, 3]))
    with pytest.warns(br.BayesrelWarning, match="'system' conflict with the other tests"):
        SystemReliability(SERIES, table(*[(name, 500, 500) for name in "123"], ("system", 5, 15))).fit()
    fit = SystemReliability(SERIES, three_in_series()).fit()
    with pytest.warns(br.BayesrelWarning, match="limit of what 40,000 draws resolve"):
        assert fit.chance_of_meeting(0.99) == 0


def test_tables_as_people_write_them():
    written = pd.DataFrame(
        {"Unit": [1, 2.0, "3 ", "System"], "Passes": [8, 7, 3, 10], "Failures": [2, 2, 1, 2]}
    )
    pd.testing.assert_frame_equal(SystemReliability(SERIES, written).tests, three_in_series())
    assert list(written) == ["Unit", "Passes", "Failures"]


def test_pointwise_log_likelihood():
    idata = SystemReliability(SERIES, three_in_series()).fit(draws=5).idata
    tests = three_in_series()
    expected = stats.binom.logpmf(tests.passes, tests.trials, idata.posterior["reliability"].values)
    np.testing.assert_allclose(idata.log_likelihood["passes"], expected)


@pytest.mark.parametrize(
    ("tests", "priors", "message"),
    [
        (table(("pumsp", 1, 2)), None, "Did you mean 'pumps'"),
        (
            table(("a", 1, 1), ("b", 3, 2)),
            None,
            r"Row 1 of the tests has more passes \(3\) than trials \(2\)",
        ),
        (table(("a", 0.9, 10)), None, "whole numbers"),
        (table(("a", None, 10)), None, "missing value"),
        (table((None, 1, 1)), None, "names no unit"),
        (table(("a", 1, 3)).assign(failures=1), None, "do not add up"),
        (PLANT_TESTS.drop(columns="trials"), None, "no column 'trials'"),
        ("tests.csv", None, "must be a DataFrame"),
        (PLANT_TESTS, {"system": NegativeLogGamma(1, 1)}, "only a NegativeLogGamma on a series"),
        (PLANT_TESTS, {"A": Beta(1, 1)}, "Did you mean 'a'"),
        (PLANT_TESTS, {"a": 0.9}, "must be a priors.Beta"),
    ],
)
def test_bad_input_is_named(tests, priors, message):
    with pytest.raises(br.DataError, match=message):
        SystemReliability(PLANT, tests, priors)


def test_a_component_cannot_have_two_priors():
    with pytest.raises(br.DataError, match="'2' would have two priors"):
        SystemReliability(SERIES, table(), {"system": NegativeLogGamma(1, 1), "2": Beta(1, 1)})
