"""Rows are matched by position, so pandas columns that were sorted apart must not pass."""

import pandas as pd
import pytest

import bayesrel as br

LOAD = pd.Series([400.0, 300, 200, 150, 100])
LIFE = pd.Series([2e4, 3e4, 2e5, 2.5e5, 9e5])
FLAG = pd.Series([0, 0, 0, 0, 1])
COUNT = pd.Series([1, 2, 3, 4, 5])
CHANCE = COUNT / 10


def curve():
    return br.FatigueCurve(LOAD, LIFE).fit()


CALLS = {
    "censored": lambda order: br.Sample(LIFE, order(FLAG)),
    "count": lambda order: br.Sample(LIFE, count=order(COUNT)),
    "truncation": lambda order: br.Sample(LIFE, truncation=order(LOAD)),
    "upper": lambda order: br.Sample.from_intervals(LOAD, order(LIFE)),
    "cycles": lambda order: br.FatigueCurve(LOAD, order(LIFE)),
    "runout": lambda order: br.FatigueCurve(LOAD.to_numpy(), LIFE, order(FLAG)),
    "life": lambda order: curve().life(LOAD, order(CHANCE)),
    "pof": lambda order: curve().pof(LOAD, order(LIFE)),
    "life_bound": lambda order: curve().life_bound(LOAD, reliability=order(CHANCE)),
    "columns": lambda order: br.LinearRegression("y ~ x", {"x": LOAD, "y": order(LIFE)}),
    "trials": lambda order: br.PassFailValidation(0.1, FLAG, order(COUNT)),
    "predicted": lambda order: br.PassFailValidation(order(CHANCE), FLAG, 9),
    "likelihoods": lambda order: br.Likelihoods(CHANCE, order(COUNT)),
    "logs": lambda order: br.Likelihoods.from_logs(CHANCE, order(COUNT)),
    "accepted": lambda order: br.Likelihoods(CHANCE, COUNT).decide().risk_of(order(FLAG.set_axis(COUNT))),
    "components": lambda order: br.Structure.series("a", "b").reliability({"a": CHANCE, "b": order(CHANCE)}),
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_only_shuffled_labels_are_refused(call):
    call(lambda column: column)
    call(lambda column: column.set_axis(list("vwxyz")))
    with pytest.raises(br.DataError, match="different orders"):
        call(lambda column: column[::-1])
