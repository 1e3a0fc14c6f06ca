"""Open-PSA expressions, units and common causes, against closed forms and values from SCRAM 0.16.2."""

import json
import math
import pickle

import numpy as np
import pytest
from scipy import stats

import bayesrel as br
from bayesrel.core.codec import Encoder, decode
from bayesrel.systems import Structure

TIME = "<system-mission-time/>"


def x(tag, *arguments):
    parts = (each if isinstance(each, str) else f'<float value="{each}"/>' for each in arguments)
    return f"<{tag}>{''.join(parts)}</{tag}>"


def p(name):
    return f'<parameter name="{name}"/>'


def model(*laws, **parameters):
    """Events e0, e1 ... that must all occur. A parameter is an expression, or that with a unit."""
    events = "".join(f'<basic-event name="e{i}"/>' for i in range(len(laws)))
    text = f'<define-gate name="top"><and>{events}</and></define-gate>'
    text += "".join(
        f'<define-basic-event name="e{i}">{law}</define-basic-event>' for i, law in enumerate(laws)
    )
    for name, given in parameters.items():
        value, unit = (given[0], f' unit="{given[1]}"') if isinstance(given, tuple) else (given, "")
        text += f'<define-parameter name="{name}"{unit}>{x("v", value)[3:-4]}</define-parameter>'
    return f'<opsa-mef><define-fault-tree name="t">{text}</define-fault-tree></opsa-mef>'


@pytest.fixture
def read(tmp_path):
    def structure(text, **options):
        (tmp_path / "model.xml").write_text(text)
        return Structure.from_open_psa(tmp_path / "model.xml", **options)

    return structure


UNARY = ("acos", "asin", "atan", "cos", "cosh", "exp", "sin", "sinh", "tan", "tanh", "sqrt", "ceil", "floor")
ARITHMETIC = [
    *((x("div", x(name, 0.6), 4), getattr(math, name)(0.6) / 4) for name in UNARY),
    (x("add", x("log", 1.5), x("log10", 2), x("abs", x("neg", 0.1))), math.log(1.5) + math.log10(2) + 0.1),
    (x("sub", 1, 0.2, 0.3), 0.5),
    (x("div", "<pi/>", 2, '<int value="5"/>'), math.pi / 10),
    (x("mul", x("mod", 7, 4), x("pow", 0.5, 3), 2), 0.75),
    (x("mean", x("min", 0.3, 0.1, 0.2), x("max", 0.3, 0.5), 0), 0.2),
    (
        x("ite", x("and", x("lt", 1, 2), x("leq", 2, 2), x("df", 1, 2), x("not", x("eq", 1, 2))), 0.1, 0.2),
        0.1,
    ),
    (x("ite", x("or", x("gt", 2, 2), x("geq", 1, 2), '<bool value="false"/>'), 0.1, 0.2), 0.2),
    (x("switch", x("case", x("eq", 1, 2), 0.1), x("case", x("eq", 2, 2), 0.2), x("case", 1, 0.3), 0.4), 0.2),
    (x("switch", x("case", x("eq", 1, 2), 0.1), 0.4), 0.4),
    (x("sub", 1, x("exp", x("mul", x("neg", 1e-5), TIME))), -math.expm1(-0.0876)),
    (x("Weibull", 20000, 1.5, 760, TIME), -math.expm1(-(0.4**1.5))),
    (x("Weibull", 20000, 1.5, 9000, TIME), 0),
    (x("GLM", 0.1, 1e-4, 3e-4, TIME), 0.25 - 0.15 * math.exp(-4e-4 * 8760)),
    (x("periodic-test", 1e-4, 1000, 500, TIME), -math.expm1(-0.026)),
    (x("periodic-test", 1e-4, 730, 0, TIME), -math.expm1(-0.073)),
]
FROM_SCRAM = [
    (x("periodic-test", 7e-4, 4e-4, 120, 4740, TIME), 0.645377),
    (x("periodic-test", 4e-4, 4e-4, 1000, 100, TIME), 0.543541),
    (x("periodic-test", 7e-4, 6e-4, 4e-4, 120, 4740, 0.01, 20, 1, 0.9, 0.01, TIME), 0.668316),
    (x("periodic-test", 1e-5, 6e-4, 0.02, 1000, 750, 0.01, 20, 0, 0.9, 0, TIME), 1),
    (x("periodic-test", 1e-5, 6e-4, 0.02, 1000, 750, 0.01, 20, 1, 0.9, 0, TIME), 0.0288847),
]


@pytest.mark.filterwarnings("ignore:In <periodic-test>")
@pytest.mark.parametrize(("law", "expected"), ARITHMETIC + FROM_SCRAM, ids=lambda each: str(each)[:14])
def test_each_operator(read, law, expected):
    assert read(model(law)).failure_probability() == pytest.approx(expected, rel=5e-6)


def test_tiny_chances_keep_their_digits(read):
    laws = x("exponential", 1e-18, 10), x("GLM", 0, 1e-18, 0, 10), x("periodic-test", 1e-18, 1e6, 100, 0, 310)
    assert list(read(model(*laws)).failure_probabilities.values()) == pytest.approx(
        [1e-17] * 3, rel=1e-6, abs=0
    )


def test_a_branch_that_is_not_taken_does_no_harm(read):
    assert read(model(x("ite", x("gt", 0, 0), x("div", 1, 0), 0.3))).failure_probability() == 0.3


DEVIATES = [
    (x("uniform-deviate", 0.1, 0.4), stats.uniform(0.1, 0.3)),
    (x("normal-deviate", 0.3, 0.02), stats.norm(0.3, 0.02)),
    (x("lognormal-deviate", -7, 0.5), stats.lognorm(0.5, scale=math.exp(-7))),
    (
        x("lognormal-deviate", 1e-3, math.exp(stats.norm.ppf(0.9)), 0.9),
        stats.lognorm(1, scale=1e-3 * math.exp(-0.5)),
    ),
    (x("gamma-deviate", 0.5, 1e-3), stats.gamma(0.5, scale=1e-3)),
    (x("beta-deviate", 2, 30), stats.beta(2, 30)),
    (x("beta-deviate", x("uniform-deviate", 2, 2), 30), stats.beta(2, 30)),
    (x("gamma-deviate", x("uniform-deviate", 2, 2), 1e-3), stats.gamma(2, scale=1e-3)),
    (
        x("histogram", 0, x("bin", 0.1, 1), x("bin", 0.5, 3)),
        stats.rv_histogram(([1, 3], [0, 0.1, 0.5]), density=False),
    ),
]


@pytest.mark.parametrize(("law", "exact"), DEVIATES, ids=lambda each: str(each)[1:6])
def test_each_deviate(read, law, exact):
    structure = read(model(law), histograms="scram")
    assert structure.failure_probability() == pytest.approx(exact.mean())
    assert stats.kstest(structure._laws.evaluate(size=20_000).events["e0"], exact.cdf).statistic < 0.015


def test_a_histogram_follows_the_specification_and_says_that_scram_does_not(read):
    text = model(x("histogram", 0, x("bin", 0.25, 0.1), x("bin", 1, 0.3)))
    with pytest.warns(br.BayesrelWarning, match=r"mean is 0\.25\. SCRAM .* mean 0\.5\."):
        read(text)
    draws = read(text, histograms="specification")._laws.evaluate(size=20_000).events["e0"]
    assert (set(draws), (draws == 0.1).mean()) == ({0.1, 0.3}, pytest.approx(0.25, abs=0.012))


def test_a_parameter_shares_its_draws_and_a_copy_does_not(read):
    rate = x("gamma-deviate", 2, 1e-5)
    structure = read(
        model(*(x("exponential", each, TIME) for each in (p("r"), p("s"), rate, rate)), r=rate, s=p("r"))
    )
    values = structure._laws.evaluate(np.array([[100], [2000]]), 5000, seed=3)
    np.testing.assert_allclose(values.events["e0"], -np.expm1(-values.deviates["r"] * [[100], [2000]]))
    np.testing.assert_array_equal(values.events["e0"], values.events["e1"])
    assert abs(np.corrcoef(list(values.deviates.values())) - np.eye(3)).max() < 0.06
    np.testing.assert_array_equal(
        structure._laws.evaluate(100, 5000, seed=3).events["e2"], values.events["e2"][0]
    )
    assert read(model(x("exponential", 1e-3, TIME)), mission_time=24).failure_probability() == -math.expm1(
        -0.024
    )


@pytest.mark.parametrize(
    "law", [x("normal-deviate", 0.1, 0.1), x("exponential", x("normal-deviate", 1, 1), 1)]
)
def test_draws_out_of_range_are_moved_with_a_notice(read, law):
    with pytest.warns(br.BayesrelWarning, match="Up to 16% of the draws of 'e0'"):
        assert read(model(law))._laws.evaluate(size=100_000).events["e0"].min() == 0


def test_a_long_chain_of_parameters(read):
    chain = {f"p{i}": x("mul", p(f"p{i + 1}"), 1) for i in range(1500)}
    assert read(model(p("p0"), **chain, p1500=0.2)).failure_probability() == 0.2


@pytest.mark.parametrize(
    ("law", "parameters"),
    [
        (x("exponential", p("r"), TIME), {"r": (0.1, "years-1")}),
        (x("exponential", x("mul", 2, p("r")), p("t")), {"r": (0.1, "years-1"), "t": (0.5, "years")}),
        (x("exponential", p("r"), p("t")), {"r": (0.05 / 8760, "hours-1"), "t": (2, "years")}),
        (x("exponential", p("r"), 1e5), {"r": (1000, "fit")}),
        (x("exponential", p("r"), TIME), {"r": (x("lognormal-deviate", 0.1, 3, 0.95), "years-1")}),
        (x("exponential", x("add", p("r"), p("s")), TIME), {"r": (0.01240, "years-1"), "s": (1e4, "fit")}),
        (x("sub", 1, x("exp", x("neg", x("mul", p("r"), TIME)))), {"r": (0.1, "years-1")}),
        (x("Weibull", p("t"), 1, 0, '<system-mission-time unit="years"/>'), {"t": (10, "years")}),
    ],
)
def test_years_and_fit_are_converted(read, law, parameters):
    with pytest.warns(br.BayesrelWarning, match="converted to hours"):
        assert read(model(law, **parameters)).failure_probability() == pytest.approx(-math.expm1(-0.1))


def test_a_file_that_converts_for_itself_is_not_converted_twice(read):
    structure = read(
        model(x("exponential", p("h"), TIME), r=(0.1, "years-1"), h=(x("div", p("r"), 8760), "hours-1"))
    )
    assert structure.failure_probability() == pytest.approx(-math.expm1(-0.1))


def test_a_rate_times_a_bare_number_gets_a_notice(read):
    with pytest.warns(br.BayesrelWarning, match="a rate stands where a pure number is needed"):
        assert read(model(x("mul", p("r"), 24), r=(1e-3, "hours-1"))).failure_probability() == 0.024


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (model(p("r"), r=(1e-3, "hours-1")), "a rate stands where a pure number is needed"),
        (model(p("s"), s=p("r"), r=(1e-3, "fit")), "write <exponential>"),
        (model(x("exponential", TIME, p("r")), r=(1e-3, "hours-1")), "a time stands where a rate"),
        (model(x("exponential", p("r"), 1), r=(0.1, "years-1")), "without a unit"),
        (model(x("mul", p("r"), 0.5), r=(0.1, "years-1")), "without a unit"),
        (model('<parameter name="r" unit="hours"/>', r=(0.1, "years")), "is in years, but"),
        (model(p("r"), r=(0.1, "days-1")), "Unknown unit"),
        (model(x("exponential", -1, 1)), "<exponential> needs a rate .* and has -1, 1"),
        (model(x("exponential", x("div", 1, 0), 1)), "<div> needs a divisor"),
        (model(x("ite", x("lt", x("log", -1), 1), 0.1, 0.2)), "<log> needs"),
        (model(x("lognormal-deviate", 1e-3, 0.5, 0.95)), "error factor of at least 1"),
        (model(x("periodic-test", 1, 1, 1)), "takes 4 or 5 or 11 arguments, and has 3"),
        (model(x("periodic-test", 0, 0, 1, 10, 0, 0, 20, 1, 1, 0, 5)), "no shorter than the test"),
        (model(p("a"), a=x("neg", p("b")), b=p("a")), "a -> b -> a"),
        (model('<test-initiating-event name="i"/>'), "needs an event tree"),
        (model(x("eval", 1)), "<eval> in basic event 'e0' is not supported"),
    ],
    ids=lambda each: each[:20] if len(each) < 60 else "",
)
def test_what_cannot_be_a_probability_is_refused(read, text, message):
    with pytest.raises(br.DataError, match=message):
        read(text)


def grouped(kind, *factors, size=4, total=0.1):
    """Two of the members must fail."""
    members = "".join(f'<basic-event name="m{i}"/>' for i in range(size))
    gate = f'<define-gate name="top"><atleast min="2">{members}</atleast></define-gate>'
    listed = x("factors", *(x("factor", each) for each in factors))
    group = (
        f'<define-CCF-group name="g" model="{kind}">{x("members", members)}{x("distribution", total)}{listed}'
    )
    tree = f'<define-fault-tree name="t">{gate}</define-fault-tree>'
    return f"<opsa-mef>{tree}{group}</define-CCF-group></opsa-mef>"


GROUPS_FROM_SCRAM = [
    (grouped("beta-factor", 0.2), 0.0537383),
    (grouped("MGL", 0.1, 0.2, 0.3), 0.0604966),
    (grouped("MGL", 0.1, 0.2), 0.0606847),
    (grouped("alpha-factor", 0.9, 0.05, 0.03, 0.02), 0.0645596),
    (grouped("phi-factor", 0.9, 0.05, 0.03, 0.02), 0.0842487),
]


@pytest.mark.parametrize(("text", "expected"), GROUPS_FROM_SCRAM, ids=range(5))
def test_each_common_cause_model(read, text, expected):
    assert read(text).failure_probability() == pytest.approx(expected, rel=5e-6)


@pytest.mark.parametrize(
    ("factors", "expected", "cut_sets"),
    [
        ({"alpha": [0.7, 0.2, 0.1]}, 0.0529814, 34),
        ({"alpha": [0.7, 0.2, 0.1], "staggered": True}, 0.0309178, 34),
        ({"beta": 0.2}, 0.0430804, 10),
        ({"beta": 0}, 0.006859, 8),
    ],
)
def test_three_trains_with_groups_from_python(factors, expected, cut_sets):
    plant = Structure.parallel(*(Structure.series(f"pump{i}", f"valve{i}") for i in "123"))
    for kind in ("pump", "valve"):
        plant = plant.with_common_cause([kind + i for i in "123"], **factors)
    assert (plant.failure_probability(0.1), plant.reliability(0.9)) == pytest.approx(
        (expected, 1 - expected), rel=5e-6
    )
    assert plant.count_cut_sets() == cut_sets


def test_unlike_members_keep_their_totals_with_a_notice():
    pumps = Structure.parallel("a", "b").with_common_cause(["a", "b"], beta=0.1)
    with pytest.warns(br.BayesrelWarning, match="differ in probability"):
        table = pumps.ranked_cut_sets({"a": 0.01, "b": 0.03})
    assert table["cut_set"].tolist() == [("[a b]",), ("[a]", "[b]")]
    assert table["probability"].tolist() == pytest.approx([0.001, 0.009 * 0.029])


def test_laws_and_groups_survive_saving_and_composing(read):
    bank = read(grouped("beta-factor", x("beta-deviate", 2, 18), total=x("exponential", 1e-5, TIME)))
    saved = decode(json.loads(json.dumps(Encoder().encode(bank))), None, {})

    def draws(structure, unit):
        values = structure._laws.evaluate(1000, 5)
        return structure._failure_draws(
            structure._event_columns(values.events, values.factors, unit)[0], unit
        )

    beta, total = bank._laws.evaluate(size=5).deviates["g factor"], -math.expm1(-0.01)
    exact = 1 - (1 - beta * total) * stats.binom.cdf(1, 4, (1 - beta) * total)
    for copy in (bank, saved, pickle.loads(pickle.dumps(bank)), Structure.series(bank, "valve")):
        np.testing.assert_allclose(draws(copy, "top"), exact)


PAIR = Structure.parallel("a", "b", "c")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: PAIR.with_common_cause(["a", "b"]), "one of beta"),
        (lambda: PAIR.with_common_cause(["a"], beta=0.1), "two or more"),
        (lambda: PAIR.with_common_cause(["a", "x"], beta=0.1), "Unknown component 'x'"),
        (lambda: PAIR.with_common_cause(["a", "b"], beta=10), "between 0 and 1"),
        (lambda: PAIR.with_common_cause(["a", "b"], mgl=[0.1, 0.2]), "give 1"),
        (lambda: PAIR.with_common_cause(["a", "b", "c"], alpha=[0.04, 0.01]), "single failure"),
        (
            lambda: PAIR.with_common_cause(["a", "b"], beta=0.1).with_common_cause(["b", "c"], beta=0.1),
            "two common",
        ),
        (
            lambda: (
                br.SystemReliability(
                    PAIR.with_common_cause(["a", "b"], beta=0.1),
                    {"unit": [*"abc"], "passes": [1] * 3, "trials": [1] * 3},
                )
                .fit()
                .summary()
            ),
            "common-cause groups",
        ),
    ],
)
def test_bad_groups_are_named(call, message):
    with pytest.raises(br.DataError, match=message):
        call()
