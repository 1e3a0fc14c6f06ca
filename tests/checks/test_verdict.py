import math

import pytest

from bayesrel.checks.verdict import judge
from bayesrel.core.findings import Findings, ModelTest, PriorShift


def with_p_values(*p_values):
    return judge(
        Findings(50, [ModelTest(f"t{i}", 0.0, p, f"Doubt {i}. Try more.") for i, p in enumerate(p_values)])
    )


def test_the_tests_share_one_false_alarm_rate():
    assert with_p_values(0.03).verdict == "doubtful"
    assert with_p_values(0.03, 0.5).verdict == "ok"
    assert with_p_values(0.5, 0.5).table["limit"].tolist() == pytest.approx([1 - math.sqrt(0.95)] * 2)
    assert with_p_values(math.nan).verdict == "doubtful"


def test_the_worst_doubt_comes_first_and_advice_is_given_once():
    assert with_p_values(0.01, 0.001)._in_words()[1:] == ["Doubt: Doubt 1. Try more.", "Doubt: Doubt 0."]


@pytest.mark.parametrize(
    ("other", "upper", "scale", "verdict"),
    [
        (25, 100, "linear", "ok"),
        (30, 100, "linear", "doubtful"),
        (3, 100, "log", "doubtful"),
        (14, math.inf, "linear", "doubtful"),
    ],
)
def test_a_move_is_held_against_the_interval(other, upper, scale, verdict):
    shift = PriorShift("the life", "another", 10, 1, upper, other, "State one.", scale)
    assert judge(Findings(9, shifts=[shift])).verdict == verdict


def test_ok_claims_no_more_than_was_shown():
    assert "only a gross misfit" in judge(Findings(9, [ModelTest("shape", 0, 0.5, "")])).reason
    assert repr(judge(Findings(0))).startswith("Not checked.")
