"""The PyMC builders, evaluated in NumPy so that nothing is compiled."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import bayesrel as br
from bayesrel.distributions.posteriors.bridging import family_log_density
from bayesrel.engines.importance import importance_sample
from bayesrel.engines.mode import find_peak
from bayesrel.engines.nuts import compiling, sampler_for
from bayesrel.engines.quadrature import Accuracy, Span, integrate
from bayesrel.families.forms import BUILT_IN
from tests.battery.registry import fit_of
from tests.distributions.marks import SMALL_SAMPLES

pytestmark = SMALL_SAMPLES
P = br.priors
MIXED = br.Sample.from_intervals(
    [3, 5, 8, 9, 0, 4], [3, 5, 8, np.inf, 2.5, 7], [2, 4, 2, 3, 1, 4], truncation=[0, 0, 2, 6, 0, 1]
)


def pymc_log_evidence(model, prefix=""):
    """The integral of the builder's density, and the error of that figure."""
    pymc_model = model.to_pymc()
    density = family_log_density(pymc_model, prefix, len(model.sample.count))
    dimension = sum(each.name.startswith(prefix) for each in pymc_model.free_RVs)
    if dimension < 3:
        rule = integrate(density, [lambda _: Span(0.0, 1.0)] * dimension, Accuracy(0.7, 20, 1e-3))
        return rule.log_integral, 1e-5
    peak = find_peak(density, np.full(3, 0.1))
    log_weights = importance_sample(
        density, peak.mode, peak.root, 3000, np.random.default_rng(0), df=5
    ).log_weights
    weights = np.exp(log_weights - log_weights.max())
    return log_weights.max() + np.log(weights.mean()), 4 * stats.sem(weights) / weights.mean()


CASES = [(family, None) for family in BUILT_IN] + [
    ("gumbel", "haar"),
    ("weibull", {"shape": P.Gamma(4, 2), "scale": P.Normal(5, 4)}),
    ("normal", {"mean": P.LogNormal(5, 1), "sd": P.BoundedJeffreys(1, 4)}),
    ("lognormal", {"mu": P.Uniform(1, 2), "sigma": P.LogUniform(0.1, 0.7)}),
    ("rayleigh", {"scale": P.BoundedJeffreys(2, 7)}),
    ("gev", {"shape": P.Normal(0.1, 0.2)}),
    ("lognormal", "flat"),
    ("gumbel", {"scale": P.Fixed(2)}),
    ("gamma", {"shape": P.Fixed(3)}),
    ("gev", {"shape": P.Fixed(0.2)}),
]


@pytest.mark.parametrize(("family", "prior"), CASES)
def test_the_builders_density_integrates_to_the_same_evidence(family, prior):
    model = br.Distribution(family, MIXED, location=0.5, prior=prior)
    log_evidence, error = pymc_log_evidence(model)
    assert error < 0.06
    assert log_evidence == pytest.approx(model.fit().log_evidence, abs=error)


@pytest.mark.parametrize(
    ("family", "options"),
    [
        ("weibull", {"prior": {"B10": P.LogUniform(2, 4)}, "reference": "haar"}),
        ("gamma", {"prior": {"B1": P.LogNormal(2, 0.3)}, "expert": P.QuantileEstimate(0.99, 14, 2)}),
        ("logpearson3", {"prior": "haar", "expert": P.QuantileEstimate(0.998, 20, 4), "location": 0.5}),
    ],
)
def test_priors_on_quantiles_give_the_same_evidence_on_both_routes(family, options):
    model = br.Distribution(family, MIXED, **options)
    log_evidence, error = pymc_log_evidence(model)
    assert error < 0.06
    assert log_evidence == pytest.approx(model.fit().log_evidence, abs=error)


def test_bounded_gamma_within_an_average():
    prior = {
        "gamma": {"shape": P.BoundedJeffreys(1, 6), "scale": P.BoundedJeffreys(1, 50)},
        "exponential": {"scale": P.Uniform(0, 90)},
    }
    model = br.DistributionAverage([31, 44, 38, 52], list(prior), prior=prior)
    assert pymc_log_evidence(model, "gamma_")[0] == pytest.approx(model.fit().log_evidence["gamma"], abs=1e-5)


def test_a_users_family_on_both_routes():
    import pymc as pm

    frechet = br.Family("frechet", stats.gumbel_r, lambda: pm.Gumbel.dist(0, 1), logarithmic=True)
    model = br.Distribution(frechet, MIXED)
    assert pymc_log_evidence(model)[0] == pytest.approx(model.fit().log_evidence, abs=1e-5)


@pytest.mark.parametrize(
    ("family", "shape"),
    [("weibull", 0), ("normal", 0), ("gamma", 0.01), ("gamma", 3), ("gamma", 5e3), ("logpearson3", 1e-3)],
)
def test_tails_stay_finite_and_right_far_out(family, shape):
    import pytensor
    import pytensor.tensor as pt

    from bayesrel.families.pymc.standards import pymc_standard_of

    form, shapes = BUILT_IN[family], np.array([float(shape)])
    with np.errstate(all="ignore"):
        z = np.array(
            [form.standard.quantile(p, shapes, up).item() for p in (1e-250, 0.2) for up in (False, True)]
        )
        z = np.append(z, 2 * z[:2] - z[2:]) if family != "gamma" else np.append(z, z[1] + 2)
        expected = [form.standard.log_tail(z, shapes, upper) for upper in (False, True)]
    law, x, k = pymc_standard_of(form.pymc_standard), pt.dvector(), pt.dscalar()
    tails = [law.below(x, k), law.above(x, k)]
    slopes = pytensor.grad(tails[0].sum() + tails[1].sum(), [x, k], disconnected_inputs="ignore")
    with compiling(), np.errstate(all="ignore"):
        mode = pytensor.compile.mode.Mode(linker="py", optimizer=None)
        values = pytensor.function([x, k], [*tails, *slopes], mode=mode, on_unused_input="ignore")(
            z, shapes[0]
        )
    np.testing.assert_allclose(values[:2], expected, rtol=1e-6, atol=1e-7)
    assert all(np.isfinite(slope).all() for slope in values[2:])


def test_nuts_gives_the_same_weights_and_doubts_its_far_tail():
    fast, nuts = fit_of("distributions-sea_levels"), fit_of("distributions-sea_levels", "nuts")
    assert nuts.log_evidence.tolist() == pytest.approx(fast.log_evidence.tolist(), abs=0.02)
    assert nuts.return_level(100) == pytest.approx(fast.return_level(100), rel=2e-3)
    with pytest.warns(br.BayesrelWarning, match="too few draws"):
        nuts.family("normal").return_level(1e15)


def test_verify_notices_a_wrong_evidence():
    fit = fit_of("distributions-fans").model.fit()
    fit._posterior.log_evidence += 0.05
    check = br.verify(fit, seed=1, draws=1000)
    assert check.verdict == "disagree"
    assert check.table["z"].abs().idxmax() == "log_evidence"


def test_verify_notices_a_wrong_jeffreys_constant(monkeypatch):
    """The PyMC model is built after the fault is planted, so it must not read the same constant."""
    model = fit_of("distributions-sea_levels").model
    right = model.fit().weights["normal"]
    monkeypatch.setitem(BUILT_IN, "normal", replace(BUILT_IN["normal"], jeffreys=np.sqrt(2) * 1.2))
    wrong = br.DistributionAverage(model.sample, model.families, model.location).fit()
    assert wrong.weights["normal"] > 1.01 * right
    built, found = pymc_log_evidence(wrong.model, "normal_")[0], wrong.log_evidence["normal"]
    assert found - built == pytest.approx(np.log(1.2), abs=1e-4)
    # The compiled model of the battery has the same density, as was just shown.
    monkeypatch.setattr("bayesrel.checks.verification.sampler_for", lambda _: sampler_for(model))
    check = br.verify(wrong, seed=1, draws=1000)
    assert check.verdict == "disagree"
    assert abs(check.table.loc["weight of normal", "z"]) > check.threshold


@pytest.mark.parametrize("method", ["return_level", "quantile_interval", "hazard_interval"])
def test_verify_notices_a_wrong_answer(method, monkeypatch):
    fit = fit_of("distributions-fans").model.fit()
    right = getattr(fit, method)
    monkeypatch.setitem(vars(fit), method, lambda *given: 1.3 * right(*given))
    check = br.verify(fit, seed=1, draws=1000)
    assert check.verdict == "disagree"
    assert method in check.table["z"].abs().idxmax()
