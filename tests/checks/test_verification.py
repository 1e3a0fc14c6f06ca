import numpy as np
import pytest

import bayesrel as br
from bayesrel.checks.verification import judge
from bayesrel.core.draws import Draws
from bayesrel.core.fit import CrossCheck
from bayesrel.core.settings import Settings
from bayesrel.engines.nuts import Sampler, sample_nuts
from tests.battery.registry import fit_of, model_of

TESTS = br.datasets.astm_e739()


def curve(q):
    return br.FatigueCurve(TESTS["strain"], TESTS["cycles"], prior=br.priors.Power(q))


@pytest.fixture(scope="module")
def model():
    return curve(2)


@pytest.fixture(scope="module")
def draws(model):
    return sample_nuts(model, Settings(seed=1, draws=2000))


def test_the_right_answer_agrees(model):
    check = br.verify(model, seed=1)
    assert check.verdict == "agree"
    assert list(check.table.index[:3]) == ["Intercept", "slope", "sigma"]
    assert "probability at life(0.00053, 0.1)" in check.table.index
    assert list(check.table) == ["quantile", "fast", "nuts", "mcse", "z", "ess", "ess_tail", "r_hat"]
    assert check.divergences == check.idata.sample_stats["diverging"].sum() == 0


def test_a_dropped_jacobian_disagrees(model):
    pymc_model = model.to_pymc()
    pymc_model.potentials.remove(pymc_model["jacobian"])
    assert br.verify(model, pymc_model=pymc_model).verdict == "disagree"


@pytest.mark.parametrize("q", [1, 3])
def test_q_off_by_one_disagrees(q, draws):
    check = judge(curve(q).fit(), draws)
    assert check.verdict == "disagree"
    assert "sigma" in check.reason


def test_a_shifted_mean_disagrees():
    shifted = br.NormalMean(sample_mean=906, n=25, sigma=150, prior=br.priors.Normal(1000, 100))
    nuts = sample_nuts(model_of("regression-amplifier"), Settings(draws=2000))
    assert judge(shifted.fit(), nuts).verdict == "disagree"


def test_a_cross_check_counts(model, draws):
    verdicts = [
        judge(model.fit(), draws, [CrossCheck("evidence", 1, 2, error)]).verdict for error in (1, 0.1, np.nan)
    ]
    assert verdicts == ["agree", "disagree", "inconclusive"]


@pytest.mark.parametrize("options", [{"draws": 30}, {"chains": 1}])
def test_too_little_sampling_is_inconclusive(model, options):
    assert br.verify(model, **options).verdict == "inconclusive"


def test_chains_that_cannot_be_trusted_are_inconclusive(model, draws):
    apart = {**draws.values, "sigma": draws.values["sigma"] * np.array([[1], [1], [1], [2]])}
    diverging = {"diverging": np.arange(8000).reshape(4, -1) % 100 == 0}
    for spoilt in (Draws(apart, draws.layout), Draws(draws.values, draws.layout, diverging)):
        assert judge(model.fit(), spoilt).verdict == "inconclusive"


def test_nuts_cannot_verify_itself():
    assert br.verify(fit_of("regression-amplifier", "nuts")).verdict == "inconclusive"


def test_false_alarms_are_rare():
    model = model_of("regression-amplifier")
    verdicts = [br.verify(model, seed=seed, draws=1000, tune=200).verdict for seed in range(60)]
    assert verdicts.count("disagree") <= 1
    assert verdicts.count("agree") >= 55


def test_pymcs_own_sampler():
    check = br.verify(model_of("regression-amplifier"), sampler="pymc", draws=1000, chains=2, tune=300)
    assert check.verdict == "agree", check
    assert {"lp", "diverging", "tree_depth"} <= set(check.idata.sample_stats.data_vars)


def test_one_unlucky_run_is_not_a_disagreement(model, draws, monkeypatch):
    unlucky = Draws({**draws.values, "sigma": draws.values["sigma"] * 1.1}, draws.layout)
    runs, seen = [draws, unlucky], []
    monkeypatch.setattr(Sampler, "sample", lambda self, settings: seen.append(settings) or runs.pop())
    check = br.verify(model)
    assert (check.verdict, "the first disagreed" in check.reason) == ("agree", True)
    assert (seen[1].draws, seen[1].seed != seen[0].seed) == (4000, True)
