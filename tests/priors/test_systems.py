import math

import numpy as np
import pytest
from scipy import special, stats

import bayesrel as br
from bayesrel.priors import Beta, FixedReliability, FixedTime, NegativeLogGamma, VagueNormal

AGEING_PRIORS = [
    VagueNormal(3, 0.02),
    FixedTime(ages=(200, 300), means=(0.9, 0.5), overlap=0.1),
    FixedReliability(reliabilities=(0.9, 0.5), ages=(200, 300), overlap=0.05),
]


@pytest.mark.parametrize(("overlap", "age_sd", "sd"), [(0.05, 42.989, 0.15321), (0.001, 22.882, 0.07443)])
def test_reference_widths(overlap, age_sd, sd):
    assert FixedReliability((0.9, 0.5), (200, 300), overlap=overlap).sds == pytest.approx(
        [age_sd] * 2, abs=5e-4
    )
    assert FixedTime((200, 300), (0.9, 0.5), overlap=overlap).sds == pytest.approx([sd] * 2, abs=5e-6)


@pytest.mark.parametrize("means", [(0.9, 0.5), (0.9, 0.75), (0.999999, 0.999), (0.9999, 0.6)])
def test_the_largest_overlap_has_its_closed_form(means):
    """With both at Beta(1, b), -log(1 - R) is exponential with rate b."""
    first, second = ((1 - mean) / mean for mean in means)
    assert FixedTime.largest_overlap(means) == pytest.approx(first / (first + second), rel=1e-9)
    assert FixedTime.largest_overlap([1 - mean for mean in means]) == pytest.approx(
        first / (first + second), rel=1e-7
    )


@pytest.mark.parametrize("means", [(0.9, 0.5), (0.99, 0.98), (0.75, 0.25), (0.5, 0.05)])
@pytest.mark.parametrize("share", [0.1, 0.9, 1])
def test_the_overlap_is_the_chance_of_rising(means, share):
    overlap = share * FixedTime.largest_overlap(means)
    prior = FixedTime((10, 20), means, overlap=overlap)
    slopes = prior._draw(100_000, np.random.default_rng(0))[1]
    assert np.mean(slopes > 0) == pytest.approx(overlap, abs=4 * math.sqrt(overlap / 100_000))
    assert all(max(each.alpha, each.beta) > 1 - 1e-8 for each in prior.betas)


def test_ranges_are_one_sd_to_each_side():
    prior = FixedTime.from_ranges((200, 300), [(0.85, 0.95), (0.35, 0.65)])
    first, second = (stats.beta(each.alpha, each.beta) for each in prior.betas)
    assert [first.mean(), first.std(), second.mean(), second.std()] == pytest.approx([0.9, 0.05, 0.5, 0.15])
    assert prior.overlap == pytest.approx(second.expect(first.cdf), rel=1e-6)
    ranged = FixedReliability.from_ranges((0.9, 0.5), [(200, 300), (280, 520)])
    assert ranged.overlap == pytest.approx(stats.norm.cdf(-150 / 130))


@pytest.mark.parametrize("prior", AGEING_PRIORS, ids=lambda prior: type(prior).__name__)
def test_the_pymc_prior_and_the_fast_density_agree(prior):
    import pymc as pm

    with pm.Model() as model:
        variables = prior.to_pymc("seal")
    assert [each.name for each in variables] == ["seal_intercept", "seal_slope"]
    outputs = [model.logp(), *model.replace_rvs_by_values(variables)]
    evaluate = model.compile_fn(outputs, inputs=model.value_vars, mode="FAST_COMPILE")
    shapes = {each.name: model.values_to_rvs[each].type.shape for each in model.value_vars}

    def at(point):
        parts = np.split(point, len(shapes))
        return np.array(
            evaluate({name: part.reshape(shapes[name]) for name, part in zip(shapes, parts, strict=True)})
        )

    point = np.array([0.4, -0.01])
    logp, intercept, slope = at(point)
    jacobian = [(at(point + step) - at(point - step))[1:] / 2e-6 for step in 1e-6 * np.eye(2)]
    assert prior._log_density(intercept, slope) + math.log(abs(np.linalg.det(jacobian))) == pytest.approx(
        logp
    )


def test_the_pymc_fixed_time_prior_draws_log_odds_beyond_rounding():
    import pymc as pm

    with pm.Model() as model:
        AGEING_PRIORS[1].to_pymc("seal")
    logits = pm.draw(model["seal_log_odds"], 4000, random_seed=0, mode="FAST_COMPILE")[:, 0]
    assert special.expit(logits).mean(axis=0) == pytest.approx([0.9, 0.5], abs=0.02)
    assert 40 < logits.max() < math.inf


def test_moments():
    prior = NegativeLogGamma.from_moments(0.95, 0.03)
    hazard = stats.gamma(prior.shape, scale=prior.scale)
    moments = [hazard.expect(lambda g, k=k: np.exp(-k * g)) for k in (1, 2)]
    assert moments == pytest.approx([0.95, 0.95**2 + 0.03**2], rel=1e-7)
    beta = Beta.from_moments(0.95, 0.03)
    assert stats.beta.stats(beta.alpha, beta.beta) == pytest.approx((0.95, 0.03**2))


def test_rising_priors_are_for_those_who_ask():
    for prior in (
        FixedTime((50, 80), (0.3, 0.9), overlap=0.02, rising=True),
        FixedReliability((0.3, 0.9), (50, 80), overlap=0.02, rising=True),
    ):
        assert np.mean(prior._draw(100_000, np.random.default_rng(0))[1] < 0) == pytest.approx(
            0.02, abs=0.002
        )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: FixedTime((200, 300), (0.9, 0.5), overlap=0.11), r"cannot be attained.*largest is 0\.1\."),
        (lambda: FixedReliability((0.9, 0.5), (200, 300), overlap=0.5), "must be below 0.5"),
        (
            lambda: FixedTime.from_ranges((200, 300), [(0.8, 1), (0.05, 0.95)]),
            "No Beta with a single peak fits",
        ),
        (lambda: FixedTime.from_ranges((200, 300), [(0.95, 0.8), (0.4, 0.6)]), "lower < upper"),
        (lambda: FixedTime((200, 300), (0.5, 0.9), overlap=0.05), "rising=True"),
        (lambda: FixedTime((200, 200), (0.9, 0.5), overlap=0.05), "two different numbers"),
        (lambda: FixedTime((200, 300), (90, 50), overlap=0.05), "between 0 and 1"),
        (lambda: FixedTime((200, 300), (0.9, 0.5)), "width once"),
        (lambda: Beta.from_moments(0.9, 0.4), "must be below 0.3"),
        (lambda: NegativeLogGamma(1, 1).share("ab"), "list of component names"),
        (lambda: NegativeLogGamma(0, 1), "greater than 0"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(br.DataError, match=message):
        call()
