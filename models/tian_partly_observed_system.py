"""Which of 50 predictors drive five components, when 30% of the tests show only the system's outcome.

The system of Chapter 3 of Tian's thesis, on one simulated data set.
"""

import numpy as np
import pymc as pm

import bayesrel as br
from bayesrel.studies.selection_designs import simulate_system

DATA = simulate_system(np.random.default_rng(0), rows=200, important=2, hidden=0.3)


def make_model() -> br.SparseSystem:
    prior = br.priors.NormalGamma(shape=0.09, rate=0.3)
    return br.SparseSystem(br.datasets.five_component_tree(), DATA.X, DATA.outcomes, prior=prior)


def build_model() -> pm.Model:
    return make_model().to_pymc()


if __name__ == "__main__":
    print(make_model().fit(chains=2).select("bic", refit=False))
    print("The important predictors are", sorted(DATA.important))
