"""Structures against enumeration of every state of their components."""

import itertools
import json
import math
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayesrel as br
from bayesrel.core.codec import Encoder, decode
from bayesrel.systems import Structure
from bayesrel.systems.logic import graph
from bayesrel.systems.logic.gates import Gate

series, parallel, k_of_n = Structure.series, Structure.parallel, Structure.k_of_n
BRIDGE = [{"1", "2"}, {"1", "4"}, {"1", "3", "5"}, {"2", "3", "5"}, {"3", "4", "5"}]


@st.composite
def gate_tables(draw):
    """Random logic with repeated components, shared gates, negation and constants."""
    keys, gates = list("abcdef"), {}
    for number in range(draw(st.integers(1, 7))):
        inputs = (keys[-1], *draw(st.lists(st.sampled_from(keys[:-1]), max_size=3, unique=True)))
        operator = draw(st.sampled_from(["at_least"] * 5 + ["not", "xor"]))
        inputs = inputs[:1] if operator == "not" else inputs
        gates[number] = Gate(operator, inputs, draw(st.integers(1, len(inputs))))
        keys.append(number)
    return gates


def works(gates, failed):
    state = {name: name not in failed for name in "abcdef"}
    for key, (operator, inputs, least) in gates.items():
        up = sum(state[each] for each in inputs)
        state[key] = {"at_least": up >= least, "not": up == 0, "xor": (len(inputs) - up) % 2 == 0}[operator]
    return state[key]


def enumerate_failures(gates):
    structure = Structure._from_gates(gates, len(gates) - 1)
    names = structure.components
    states = [frozenset(each) for size in range(7) for each in itertools.combinations(names, size)]
    return structure, states, {failed for failed in states if not works(gates, failed)}


def chance(states, fails):
    return math.fsum(
        math.prod(value if name in failed else 1 - value for name, value in fails.items())
        for failed in states
    )


failure_chances = st.lists(st.sampled_from([1e-13, 1e-6, 0.03, 0.4, 0.9]), min_size=6, max_size=6)


@settings(max_examples=150)
@given(gate_tables(), failure_chances)
def test_probabilities_cut_sets_and_coherence_match_enumeration(gates, values):
    structure, states, failing = enumerate_failures(gates)
    fails = dict(zip(structure.components, values, strict=False))
    assert structure.failure_probability(fails) == pytest.approx(chance(failing, fails), rel=1e-12, abs=0)
    reliability = structure.reliability({name: 1 - value for name, value in fails.items()})
    assert reliability == pytest.approx(chance(set(states) - failing, fails), abs=1e-14)
    minimal = {each for each in failing if not any(other < each for other in failing)}
    assert set(structure.cut_sets()) == minimal
    assert structure.count_cut_sets() == len(minimal)
    assert set(structure.cut_sets(max_order=2)) == {each for each in minimal if len(each) <= 2}
    assert structure.count_cut_sets(max_order=2) == sum(len(each) <= 2 for each in minimal)
    assert structure.is_coherent == all(each | {name} in failing for each in failing for name in fails)


@given(gate_tables(), failure_chances)
def test_importance_matches_enumeration(gates, values):
    structure, _, failing = enumerate_failures(gates)
    fails = dict(zip(structure.components, values, strict=False))
    overall = np.float64(chance(failing, fails))
    for name, row in structure.importance(fails).iterrows():
        failed, working = (chance(failing, fails | {name: value}) for value in (1, 0))
        assert row.birnbaum == pytest.approx(failed - working, abs=1e-14 * max(failed, working))
        if overall > 0:
            assert row.fussell_vesely == pytest.approx(1 - working / overall, abs=1e-12, rel=1e-9)
            assert row.risk_achievement == pytest.approx(failed / overall, rel=1e-11)
            assert row.risk_reduction == pytest.approx(overall / working if working else np.inf, rel=1e-11)


def test_birnbaum_keeps_its_digits_when_the_system_almost_surely_fails():
    table = series(*[f"c{i}" for i in range(101)]).importance(0.5)
    np.testing.assert_allclose(table["birnbaum"], 0.5**100, rtol=1e-12)


@pytest.mark.parametrize(
    "structure",
    [
        series("a", parallel("b", "c"), "d"),
        parallel(*"abcdefghijkl"),
        Structure.from_cut_sets(BRIDGE),
        k_of_n(4, *"abcdefghij"),
    ],
    ids=["paths", "chain", "repeated", "scan"],
)
def test_the_graph_and_its_gradient_are_exact_far_into_the_tails(structure, monkeypatch):
    import pytensor
    import pytensor.tensor as pt

    monkeypatch.setattr(graph, "_MOST_PATH_CELLS", 100)
    count = len(structure.components)
    logits = np.random.default_rng(0).normal(size=(4, count)) + np.array([[0], [30], [900], [-900]])
    logits = np.vstack([logits, np.zeros(count)])
    x = pt.matrix()
    logs = structure.log_probabilities(-pt.softplus(-x), -pt.softplus(x))
    outputs = [*logs, pytensor.grad((2 * logs[0] + logs[1]).sum(), x)]
    with pytensor.config.change_flags(cxx=""):
        log_works, log_fails, gradient = pytensor.function([x], outputs, mode="FAST_COMPILE")(logits)

    def reference(at):
        return np.concatenate(structure._diagram_of("system").log_probabilities(at.T))

    np.testing.assert_allclose([log_works, log_fails], reference(logits), atol=1e-12, rtol=1e-12)
    for column, step in enumerate(1e-4 * np.eye(count)):
        slope = [2, 1] @ (reference(logits + step) - reference(logits - step)) / 2e-4
        np.testing.assert_allclose(gradient[:, column], slope, atol=1e-6)


def test_log_probabilities_do_not_underflow():
    log_works, log_fails = (
        series("a", "b")._diagram_of("system").log_probabilities(np.array([[2e3, -2e3]] * 2))
    )
    np.testing.assert_allclose([log_fails[0, 0], log_works[0, 1]], [math.log(2) - 2000, -4000])


def test_repeated_components_give_the_exact_value_and_not_the_bound():
    bridge = Structure.from_cut_sets(BRIDGE)
    assert (bridge.reliability(0.9), bridge.reliability(0.5)) == pytest.approx((0.97848, 0.5), abs=1e-12)
    assert parallel(series("A", "B"), series("A", "C")).failure_probability(0.1) == pytest.approx(0.109)


def test_draws_subsystems_and_tables():
    plant = series("a", parallel("b", "c", name="pumps"))
    draws = pd.DataFrame(np.random.default_rng(0).random((700_000, 3)), columns=["c", "b", "a"])
    pumps = 1 - (1 - draws.b) * (1 - draws.c)
    np.testing.assert_allclose(plant.reliability(draws), draws.a * pumps, atol=1e-15)
    assert plant.reliability({"b": 0.8, "c": 0.5}, unit="pumps") == pytest.approx(0.9)
    assert plant.cut_sets(unit="pumps") == [{"b", "c"}]


def test_a_series_of_5000_components():
    long = series(*[f"c{i}" for i in range(5000)])
    assert long.failure_probability(1e-13) == pytest.approx(-math.expm1(5000 * math.log1p(-1e-13)), rel=1e-11)
    assert long.count_cut_sets() == len(long.cut_sets()) == 5000
    np.testing.assert_allclose(long.importance(1e-4)["birnbaum"], (1 - 1e-4) ** 4999)


def test_the_widest_structure_does_not_exhaust_the_stack():
    names = [f"c{i}" for i in range(50_000)]
    gates = {0: Gate("at_least", tuple(names), len(names)), 1: Gate("not", (0,))}
    assert Structure._from_gates(gates, 1).failure_probability(1e-5) == pytest.approx((1 - 1e-5) ** 50_000)
    with pytest.raises(br.DataError, match="limit is 50,000"):
        series(*names, "one more")


def test_the_deepest_structure_is_saved_and_pickled_flat():
    deep = series("c0")
    for level in range(1, 1000):
        deep = (series if level % 2 else parallel)(deep, f"c{level}")
    saved = decode(json.loads(json.dumps(Encoder().encode(deep))), None, {})
    for copy in (saved, pickle.loads(pickle.dumps(deep))):
        assert (copy.components, copy.reliability(0.7)) == (deep.components, deep.reliability(0.7))
    with pytest.raises(br.DataError, match="1,000 levels"):
        series(deep, "one more")


def test_text_reads_back_what_is_displayed():
    plant = series("main valve", k_of_n(2, "a,1", "b", "c'", name="pumps (new)"), parallel("b", "7"))
    again = Structure.from_text(repr(plant).removeprefix("Structure: "))
    assert (again.units, again.cut_sets()) == (plant.units, plant.cut_sets())
    assert Structure.from_text("# plant\nSeries(\n a,  # inlet\n b,\n)\n").cut_sets() == [{"a"}, {"b"}]


def test_a_part_listed_twice_is_warned_of():
    with pytest.warns(br.BayesrelWarning, match="'pump' is listed twice"):
        assert parallel("pump", "pump").reliability(0.9) == 0.9


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: series(), "at least one part"),
        (lambda: series(["a", "b"]), "star"),
        (lambda: series("a", "system"), "stands for the whole"),
        (lambda: series(series("a", name="system"), "b"), "stands for the whole"),
        (lambda: series("p", parallel("a", "b", name="p")), "both a component and a subsystem"),
        (lambda: series(series("a", name="p"), series("b", name="p")), "two different definitions"),
        (lambda: series(series("a", name="p"), "b", name="p"), "two different definitions"),
        (lambda: k_of_n(3, "a", "b"), "k is 3"),
        (lambda: Structure.from_cut_sets(["ab"]), "one or more names"),
        (lambda: Structure.from_cut_sets([]), "no components"),
        (lambda: series("pump", "b").reliability({"pmup": 0.9, "b": 0.9}), "Did you mean 'pump'"),
        (lambda: series("a", "b").reliability({"a": 0.9}), "No reliability is given for 'b'"),
        (lambda: series("a", "b").reliability({"a": 90, "b": 0.9}), "between 0 and 1"),
        (lambda: series("a", "b").reliability({"a": [0.9] * 2, "b": [0.9] * 3}), "differ in shape"),
        (lambda: series("a", "b").failure_probability(), "No failure probability"),
        (lambda: k_of_n(15, *[f"c{i}" for i in range(30)]).cut_sets(), "145,422,675 minimal cut sets"),
        (lambda: Structure.from_text("series(a, b"), "found the end"),
        (lambda: Structure.from_text("series(a\n b)"), "'b' on line 2"),
        (lambda: Structure.from_text("paralel(a, b)"), "Did you mean 'parallel'"),
        (lambda: Structure.from_text("k_of_n(a, b)"), "starts with the number"),
        (lambda: Structure.from_text("series(" * 5000), "1,000 levels"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(br.DataError, match=message):
        call()
