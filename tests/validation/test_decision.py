import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayesrel as br
from bayesrel.datasets.validation import rotor_blade_likelihoods

PAPER = br.Costs(accept_valid=1, accept_invalid=2, reject_valid=2, reject_invalid=1)
STRICT = br.Costs(accept_valid=1, accept_invalid=2, reject_valid=1.4, reject_invalid=1.2)


def table_3():
    table = rotor_blade_likelihoods()
    return br.Likelihoods(table["valid"], table["invalid"])


@pytest.mark.parametrize(
    ("costs", "threshold", "accepted", "least", "most"),
    [(PAPER, 1, [2, 3, 5, 6], 8.165, 11.194), (STRICT, 2, [2, 3], 8.167, 9.793)],
)
def test_the_blade_of_table_3(costs, threshold, accepted, least, most):
    decision = table_3().decide(costs)
    assert decision.threshold == pytest.approx(threshold)
    assert decision.table.query("accepted").index.tolist() == accepted
    assert decision.risk == pytest.approx(least, abs=6e-4)
    assert decision.risk_of(~decision.accepted) == pytest.approx(most, abs=6e-4)
    assert decision.risk_range()["greatest"].max() == pytest.approx(most, abs=6e-4)
    assert 100 * decision.confidence[[1, 2, 4, 5]] == pytest.approx([84.5, 67.8, 61.5, 54.5], abs=0.06)


sizes = st.floats(1e-3, 10)


@given(st.lists(st.tuples(sizes, sizes), min_size=1, max_size=6), st.floats(-2, 2), sizes, sizes, sizes)
def test_risks_match_a_search_of_every_assignment(pairs, right, regret, other_regret, odds):
    costs = br.Costs(
        accept_valid=right, reject_valid=right + regret, reject_invalid=0.5, accept_invalid=0.5 + other_regret
    )
    decision = br.Likelihoods(*zip(*pairs, strict=True)).decide(costs, prior_odds=odds)
    by_count = {}
    for flags in itertools.product([False, True], repeat=len(pairs)):
        risk = sum(
            (costs.accept_valid if flag else costs.reject_valid) * valid * odds / (1 + odds)
            + (costs.accept_invalid if flag else costs.reject_invalid) * invalid / (1 + odds)
            for flag, (valid, invalid) in zip(flags, pairs, strict=True)
        )
        assert decision.risk_of(flags) == pytest.approx(risk, abs=1e-9)
        by_count.setdefault(sum(flags), []).append(risk)
    expected = [(min(by_count[count]), max(by_count[count])) for count in sorted(by_count)]
    np.testing.assert_allclose(decision.risk_range(), expected, atol=1e-9)
    assert decision.risk == pytest.approx(np.min(expected), abs=1e-9)


def test_simpler_rules_are_special_cases_and_never_cheaper():
    rules = {"bayes-risk": 0.5, "maximum-likelihood": 1, "least-error": 0.25, "maximum-posterior": 0.25}
    likelihoods = br.Likelihoods([0.2, 0.3, 0.7, 1.5], [1, 1, 1, 1])
    decisions = {rule: likelihoods.decide(STRICT, prior_odds=4, rule=rule) for rule in rules}
    assert {rule: each.threshold for rule, each in decisions.items()} == pytest.approx(rules)
    assert (
        decisions["maximum-posterior"].accepted.tolist()
        == (decisions["bayes-risk"].confidence > 0.5).tolist()
    )
    assert min(decisions, key=lambda rule: decisions[rule].risk) == "bayes-risk"


def test_pooling_and_expected_costs():
    decision = br.Likelihoods([0.6, 0.1], [0.1, 0.2]).decide(br.Costs(accept_invalid=10, reject_valid=2))
    assert decision.pooled_confidence == pytest.approx(0.75)
    assert decision.expected_costs.to_dict() == pytest.approx({"accept": 2.5, "reject": 1.5})
    assert not decision.pooled_accepted


def test_likelihoods_beyond_a_float_still_decide():
    likelihoods = br.Likelihoods.from_logs([-5000, -9000, -math.inf], [-5002, -1000, -3])
    assert likelihoods.decide().accepted.tolist() == [True, False, False]
    assert 0 < likelihoods.bayes_factors[1] < 1e-300
    assert likelihoods.bayes_factors[2] == 0


def test_a_tiny_least_risk_is_not_lost_beside_a_large_one():
    decision = br.Likelihoods([1, 1e-40], [1e-30, 1]).decide()
    assert decision.risk_range()["least"][1] == pytest.approx(0.5e-30, rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: br.Costs(accept_valid=1, reject_valid=1), "wrong decision must cost more"),
        (lambda: br.Costs(accept_invalid=1, reject_invalid=2), "accept_invalid is 1"),
        (lambda: br.Costs(accept_invalid=math.nan), "finite"),
        (lambda: table_3().decide(prior_odds=0), "prior_odds"),
        (lambda: table_3().decide((1, 2, 2, 1)), "Costs"),
        (lambda: table_3().decide(rule="least-eror"), "least-error"),
        (lambda: table_3().decide().risk_of([True]), "Unequal"),
        (lambda: br.Likelihoods([-1], [1]), "from_logs"),
        (lambda: br.Likelihoods([0], [0]), "Both likelihoods"),
        (lambda: br.Likelihoods([0, 1], [1, 0]).pooled_bayes_factor, "cannot be pooled"),
        (lambda: br.Likelihoods([1, 1], [1, 1], labels=["a", "a"]), "twice"),
        (lambda: br.Likelihoods.from_fits([1.0]), "ResponseValidation"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(br.DataError, match=message):
        call()


def test_plot_shows_all_256_assignments():
    lines = {line.get_label(): line for line in table_3().decide(PAPER).plot().axes[0].lines}
    assert len(lines["Every assignment"].get_xdata()) == 256
