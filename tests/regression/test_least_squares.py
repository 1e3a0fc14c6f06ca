import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import bayesrel as br
from bayesrel.parametric.formula import Design
from bayesrel.regression.least_squares import least_squares

DEGREES = {"Norris": 1, "Pontius": 2, "Filip": 10} | {f"Wampler{number}": 5 for number in range(1, 6)}
FORMULAS = {
    name: "y ~ " + " + ".join(f"I(x**{power})" for power in range(1, degree + 1))
    for name, degree in DEGREES.items()
} | {"NoInt1": "y ~ x - 1", "Longley": "y ~ ."}


def correct_digits(values, certified):
    return -np.log10(max(np.max(np.abs(np.asarray(values) / certified - 1)), 1e-15))


@pytest.mark.parametrize("name", FORMULAS)
def test_nist_digits(name, shared_data):
    data = pd.read_csv(shared_data / "nist" / f"{name}.csv")
    certified = pd.read_csv(shared_data / "nist" / "certified.csv")
    certified = certified[(certified["dataset"] == name) & certified["quantity"].str.fullmatch(r"B\d+")]
    design = Design(FORMULAS[name], data)
    with warnings.catch_warnings(action="ignore"):
        peer = sm.OLS(design.response, design.matrix).fit()
    ours = least_squares(design.matrix, design.response, design.names).coefficients
    needed = max(7 * (name == "Filip"), correct_digits(peer.params, certified["certified"].to_numpy()) - 1)
    assert correct_digits(ours, certified["certified"].to_numpy()) >= needed

    if name in ("Wampler1", "Wampler2"):
        with pytest.raises(br.ImproperPosteriorError, match="perfect fit"):
            br.LinearRegression(FORMULAS[name], data)
    else:
        errors = br.LinearRegression(FORMULAS[name], data).fit().least_squares()["standard_error"]
        needed = max(7, correct_digits(peer.bse, certified["certified_sd"].to_numpy()) - 1)
        assert correct_digits(errors, certified["certified_sd"].to_numpy()) >= needed


@pytest.mark.parametrize("rows", [5, 300, 200_000])
def test_rounding_hides_neither_collinearity_nor_a_perfect_fit(rows):
    a, b, y = np.random.default_rng(0).normal(3, 1, (3, rows))
    data = {"a": a, "b": b, "c": 0.1 * a + b / 3, "y": y}
    with pytest.raises(br.DataError, match="'a', 'b', 'c' are collinear"):
        br.LinearRegression("y ~ a + b + c", data)
    with pytest.raises(br.ImproperPosteriorError, match="perfect fit"):
        br.LinearRegression("c ~ a + b", data)
