"""Outcomes of subsystems that share a component, against a sum over every state."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special

import bayesrel as br
from bayesrel.selection.likelihood import Likelihood, maximise
from tests.selection import brute_force

STRUCTURE = br.Structure.from_text("series(parallel(a, b, name=left), parallel(b, c, name=right))")
UNITS = ["a", "b", "c", "left", "right", "system"]
PRIOR = br.priors.NormalGamma(0.2, 0.2)


def outcomes_of(a, b, c):
    return np.array([a, b, c, a | b, b | c, (a | b) & (b | c)], dtype=float)


def simulated(rows):
    rng = np.random.default_rng(2)
    x = rng.normal(size=(3, rows))
    table = outcomes_of(*rng.random((3, rows)) < special.expit(x * [[1], [0], [-1]])).T
    hidden = rng.random(table.shape) < [0.7, 0.7, 0.7, 0.2, 0.2, 0.5]
    hidden[hidden.all(axis=1), -1] = False
    outcomes = pd.DataFrame(np.where(hidden, np.nan, table), columns=UNITS)
    X = dict(zip("abc", x, strict=True))
    return br.SparseSystem(STRUCTURE, X, outcomes, prior=PRIOR, standardize=False), x, outcomes.to_numpy()


def enumerated(eta, table):
    """The log likelihood, for log odds of shape (component, ..., row)."""
    total = 0.0
    for states in itertools.product([0, 1], repeat=3):
        fits = (np.isnan(table) | (table == outcomes_of(*states))).all(axis=1)
        total = total + fits * np.prod(
            [special.expit(e if s else -e) for e, s in zip(eta, states, strict=True)], 0
        )
    return np.log(total).sum(axis=-1)


def test_the_likelihood_and_its_maximum():
    model, x, table = simulated(150)
    likelihood = Likelihood(model._problem(standardize=False))
    peer = optimize.minimize(lambda b: -enumerated(b[::2, None] + b[1::2, None] * x, table), np.zeros(6))
    ours = maximise(likelihood, np.arange(6), np.zeros(6))
    assert ours.log_likelihood == pytest.approx(-peer.fun)
    assert ours.coefficients == pytest.approx(peer.x, abs=1e-3)


def test_the_sampler(tmp_path):
    model, x, table = simulated(12)
    rng = np.random.default_rng(0)
    points = np.array([brute_force.prior_draws(PRIOR, 60_000, 1, rng) for _ in range(3)])
    log_weights = enumerated(points[..., :1] + points[..., 1:] * x[:, None], table)
    fit, flat = model.fit(draws=3000), np.hstack([points[..., 0].T, points[..., 1].T])
    assert brute_force.largest_z(brute_force.chains_of(fit), flat, log_weights) < 4
    assert fit.failure_probability(unit="left") == pytest.approx(1 - fit.predict(unit="left")["mean"])
    fit.save(tmp_path / "fit.nc")
    assert br.load(tmp_path / "fit.nc").model._data_table().equals(model._data_table())


def test_the_pymc_model():
    model, x, table = simulated(12)
    built = model.to_pymc()
    point = built.initial_point() | {
        "beta_position": np.array([1.0, -2, 3]),
        "intercept_standardised": np.array([0.3, 1, -1]),
    }
    outputs = [built.datalogp - built.potentiallogp, *built.replace_rvs_by_values([built["beta"]])]
    value, slopes = built.compile_fn(
        outputs, inputs=built.value_vars, mode="FAST_COMPILE", on_unused_input="ignore"
    )(point)
    assert value == pytest.approx(
        enumerated(point["intercept_standardised"][:, None] + slopes[:, None] * x, table)
    )


def test_outcomes_that_contradict_only_each_other_are_refused():
    outcomes = pd.DataFrame({"left": [1, 0, 1], "right": 1, "system": [1, 0, 0]})
    with pytest.raises(br.DataError, match=r"Row 2 contradicts.*no state of the components"):
        br.SparseSystem(STRUCTURE, {"a": [1, 2, 3]}, outcomes)
