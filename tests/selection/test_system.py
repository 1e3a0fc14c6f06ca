import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special

import bayesrel as br
from bayesrel.datasets.systems import five_component_tree
from bayesrel.selection.likelihood import Likelihood, maximise
from bayesrel.studies.selection_designs import COMPONENTS, simulate_system
from tests.selection import brute_force

nan = np.nan


def works(a, b, c, d, e):
    return all([a or b, a or d, a or c or e, b or c or e, c or d or e])


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(0)
    data = simulate_system(rng, rows=150, predictors=6, hidden=0.2)
    return data.X, data.outcomes.mask(rng.random(data.outcomes.shape) < 0.15)


@pytest.fixture(scope="module")
def fit(data):
    X, outcomes = data
    kept = outcomes.notna().any(axis=1).to_numpy()
    return br.SparseSystem(five_component_tree(), {k: v[kept] for k, v in X.items()}, outcomes[kept]).fit(
        chains=2
    )


def enumerated(model, eta):
    """The log likelihood, from log odds in the structure's order of components."""
    order = [model.structure.components.index(name) for name in COMPONENTS]
    return sum(
        np.log(brute_force.system_likelihood(works, special.expit(own[order]), row[order], row[-1]))
        for own, row in zip(eta.T, model._outcomes, strict=True)
    )


def test_finds_each_components_predictors(fit):
    important = {("BE1", 1), ("BE4", 5)}
    assert set(fit.path().order[:2]) == important
    assert important <= set(fit.select(refit=False).selected) & set(fit.select().selected)
    assert fit.summary()["lower"]["BE1: 1"] > 0


def test_likelihood_sums_over_all_states_of_the_unseen_components(fit):
    eta = np.random.default_rng(1).normal(0, 2, fit.model._trials.shape)
    assert Likelihood(fit.model._problem(True)).pointwise(eta).sum() == pytest.approx(
        enumerated(fit.model, eta)
    )


def test_refit_finds_the_maximum_that_a_general_optimiser_finds(fit):
    likelihood = Likelihood(problem := fit.model._problem(True))
    free, zeros = np.union1d(problem.starts[:-1], [2, 10]), np.zeros(len(problem.design))

    def loss(values):
        coefficients = zeros.copy()
        coefficients[free] = values
        return -likelihood.pointwise(problem.log_odds(coefficients)).sum()

    peer = optimize.minimize(loss, np.zeros(len(free)))
    assert maximise(likelihood, free, zeros).coefficients[free] == pytest.approx(peer.x, abs=1e-4)


def test_predicts_with_the_exact_structure_function(data, fit):
    new = {name: X[:1] for name, X in data[0].items()}
    components = fit.model.structure.components
    slopes = fit._draws.pooled("beta").reshape(-1, 5, 6)
    eta = fit._draws.pooled("intercept") + np.einsum("dcj,cj->dc", slopes, [new[c][0] for c in components])
    each = special.expit(eta.T)[[components.index(name) for name in COMPONENTS]]
    exact = brute_force.system_likelihood(works, each, [nan] * 5, 1)
    assert fit.predict(new)["mean"][0] == pytest.approx(exact.mean())
    assert fit.predict({"BE3": new["BE3"]}, unit="BE3")["mean"][0] == pytest.approx(each[2].mean())
    with pytest.raises(br.DataError, match="no predictors for"):
        fit.predict({"BE3": new["BE3"]})


PAIR = br.Structure.series("a", br.Structure.parallel("b", "c", name="pumps"))
AGES = {"a": pd.DataFrame({"age": [1.0, 2, 3, 4]})}


def outcomes_with(row):
    return pd.DataFrame([[1, 1, 0, 1], [0, 1, 1, 0], row, [1, 0, 1, nan]], columns=["a", "b", "c", "system"])


@pytest.mark.parametrize("row", [[0, nan, nan, 1], [nan, 0, 0, 1], [1, 1, nan, 0], [1, 1, 1, 0]])
def test_a_contradicting_row_is_refused_by_its_number(row):
    with pytest.raises(br.DataError, match=r"^Row 2 contradicts"):
        br.SparseSystem(PAIR, AGES, outcomes_with(row))


def test_predictors_may_be_missing_only_where_a_component_takes_no_part():
    X = {"a": pd.DataFrame({"age": [1.0, 2, nan, 4]})}
    assert np.isfinite(br.SparseSystem(PAIR, X, outcomes_with([nan, 1, 1, nan])).fit().summary()).all(
        axis=None
    )
    with pytest.raises(br.DataError, match="row 2"):
        br.SparseSystem(PAIR, X, outcomes_with([nan, 1, 1, 0]))


def test_a_component_that_was_never_seen_gets_a_notice():
    with pytest.warns(br.BayesrelWarning, match="No outcome of c"):
        br.SparseSystem(PAIR, AGES, outcomes_with([1, 1, 1, 1]).drop(columns="c"))


@pytest.mark.parametrize(
    ("X", "outcomes", "message"),
    [
        (AGES, outcomes_with([1, 1, 1, 1]).rename(columns={"system": "System"}), "Did you mean 'system'"),
        (AGES, outcomes_with([1, 1, 1, 1]).rename(columns={"c": "pumps"}), "'pumps' failed, which it"),
        (AGES, outcomes_with([2, 1, 1, 1]), "1 or 0"),
        (AGES, outcomes_with([1, 1, 1, 1]) * 0 + 1, "one outcome class"),
        ({"A": AGES["a"]}, outcomes_with([1, 1, 1, 1]), "Did you mean 'a'"),
        ({"a": [1, 2]}, outcomes_with([1, 1, 1, 1]), "2 rows"),
    ],
)
def test_bad_input_names_its_cause(X, outcomes, message):
    with pytest.raises(br.DataError, match=message):
        br.SparseSystem(PAIR, X, outcomes)
