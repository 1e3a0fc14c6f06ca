"""Notices and checks, on the inputs that once went wrong in silence."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayesrel as br

P = br.priors
SAMPLES = Path(__file__).parent / "samples"
FEW = [31, 44, 38, 52, 71]


def read(name):
    return br.Sample.from_table(SAMPLES / f"{name}.csv")


def numbers(text):
    return [float(each.replace(",", "")) for each in re.findall(r"is ([\d,.]+) rather", text)]


def test_jeffreys_with_few_values_gives_the_answer_under_right_haar():
    with pytest.warns(br.BayesrelWarning, match='only 5 values.*prior="haar"'):
        fit = br.DistributionAverage(FEW, "lives").fit()
    haar = br.DistributionAverage(FEW, "lives", prior="haar").fit()
    assert numbers(fit.notes[0]) == pytest.approx([haar.return_level(100), haar.quantile(0.01)], rel=0.05)
    quiet = [
        br.Distribution("weibull", FEW, prior="jeffreys"),
        br.Distribution("weibull", FEW, prior={"shape": P.Uniform(2, 5)}),
        br.Distribution("gamma", FEW),
        br.Distribution("weibull", np.arange(1, 12)),
    ]
    assert not any(each.fit().notes for each in quiet)


def test_a_shape_prior_that_holds_the_tail():
    with pytest.warns(br.BayesrelWarning, match="holds the gev shape at 0.65.*peaks at 1.18"):
        fit = br.Distribution("gev", read("heavy_tail")).fit()
    assert fit.maximum_likelihood.return_level(100) == pytest.approx(148_911, rel=2e-4)
    advised = eval(re.search(r"prior=(\{.*\})", fit.notes[0])[1], {"priors": P})
    flat = br.Distribution("gev", read("heavy_tail"), prior=advised).fit()
    assert numbers(fit.notes[0]) == pytest.approx([flat.return_level(100)], rel=0.02)
    checks = fit.check()
    assert "flat prior on the gev shape" in checks.doubts[0]
    assert checks.priors["other"].max() == pytest.approx(flat.return_level(100), rel=2e-3)


def test_a_family_without_a_peak_leaves_the_others_their_estimates():
    fit = br.DistributionAverage([10, 17, 19, 19.6, 19.9, 20], ["gev", "normal"], prior="haar")
    with pytest.warns(br.BayesrelWarning, match="has no peak"):
        fit = fit.fit()
    with pytest.warns(br.BayesrelWarning, match="leaves out the gev"):
        level = fit.maximum_likelihood.return_level(100)
    assert level == pytest.approx(fit.family("normal").maximum_likelihood.return_level(100))
    assert fit.comparison()["laplace_weight"].tolist() == pytest.approx([np.nan, 1], nan_ok=True)


def test_a_zero_that_removes_every_positive_family():
    with pytest.warns(br.BayesrelWarning, match="unsafe.*censor_below=140"):
        fit = br.DistributionAverage(read("one_zero_flow")).fit()
    assert "unsafe" in fit.check().doubts[0]
    with pytest.raises(br.DataError, match="--censor-below 140"):
        br.DistributionAverage(read("one_zero_flow"), "lives")
    censored = br.Sample.from_table(SAMPLES / "one_zero_flow.csv", censor_below=140)
    assert br.Distribution("lognormal", censored).fit().return_level(100) == pytest.approx(41_755, abs=1)


def test_a_negative_life_never_comes_without_a_notice(shared_data):
    with pytest.warns(br.BayesrelWarning, match="unsafe"):
        fit = br.DistributionAverage(read("failure_at_zero"), prior="jeffreys").fit()
    cage = br.DistributionAverage(
        br.Sample.from_table(shared_data / "bearing_cage.csv"), prior="jeffreys"
    ).fit()
    for ask in (
        lambda: fit.quantile(0.1),
        lambda: fit.maximum_likelihood.quantile(0.001),
        lambda: cage.quantile_interval(1e-4)["lower"].item(),
    ):
        with pytest.warns(br.BayesrelWarning, match="the normal and the gumbel allow negative.*lives"):
            assert ask() < 0
    assert br.Distribution("normal", [-3, 1, 4], prior="haar").fit().quantile(0.1) < 0


def test_check_passes_a_right_model_and_doubts_a_wrong_one():
    values = np.random.default_rng(0).gumbel(100, 20, 200)
    assert br.DistributionAverage(values).fit().check().verdict == "ok"
    assert "--families all" in br.Distribution("normal", values).fit().check().doubts[0]


def test_check_finds_a_trend_in_time_and_none_in_sorted_values():
    values = np.random.default_rng(0).gumbel(100, 20, 80) + 0.6 * np.arange(80)
    shuffled = pd.Series(values, index=1940 + np.arange(80)).sample(frac=1, random_state=0)
    for record in (values, shuffled):
        assert "DistributionRegression" in " ".join(br.Distribution("gumbel", record).fit().check().doubts)
    assert not any(
        "trend" in name for name in br.Distribution("gumbel", np.sort(values)).fit().check().table.index
    )


@pytest.mark.parametrize(
    ("prior", "doubt"),
    [
        ({"shape": P.Uniform(1, 3), "scale": P.LogUniform(100, 1e5)}, "priors twice as wide"),
        ({"shape": P.Fixed(4), "scale": P.Uniform(5000, 5500)}, "fixed values"),
    ],
)
def test_check_sees_when_a_stated_prior_decides(prior, doubt):
    from bayesrel.checks.verdict import check

    fit = br.Distribution("weibull", read("no_failures"), prior=prior).fit()
    assert doubt in " ".join(check(fit, question={"quantile": [0.001, 0.9], "forecast": [500]}).doubts)


def test_the_answers_under_other_priors_are_those_of_a_refit():
    values, families = np.random.default_rng(3).gumbel(100, 30, 40), ["gev", "loglogistic", "logpearson3"]
    flat = {"gev": {"shape": P.Uniform(-1, 1)}, "logpearson3": {"skew": P.Uniform(-2, 2)}}
    found = br.DistributionAverage(values, families).fit().check().priors
    refits = [br.DistributionAverage(values, families, prior=each).fit() for each in ("haar", flat)]
    assert found["other"][:2].tolist() == pytest.approx([each.return_level(100) for each in refits], rel=2e-3)


def test_one_failure_leaves_the_answer_to_the_prior():
    with pytest.warns(br.BayesrelWarning, match="only 1 failure.*State what you know"):
        fit = br.Distribution("weibull", br.Sample([30, 50], [0, 1], [1, 20])).fit()
    assert "The prior decides" in fit.check().doubts[0]
