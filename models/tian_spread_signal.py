"""Nine important predictors among 200 correlated ones, from 200 pass/fail results.

The spread signal of Chapter 2 of Tian's thesis, on one simulated data set.
"""

import numpy as np
import pymc as pm

import bayesrel as br
from bayesrel.studies.selection_designs import simulate

DATA = simulate("spread", np.random.default_rng(0), rows=200, predictors=200, correlation=0.8)


def make_model() -> br.SparseLogistic:
    prior = br.priors.NormalGamma.calibrated(predictors=200, important=9)
    return br.SparseLogistic(DATA.X, DATA.y, prior=prior)


def build_model() -> pm.Model:
    return make_model().to_pymc()


if __name__ == "__main__":
    print(make_model().fit().select("bic"))
    print("The important predictors are", np.flatnonzero(DATA.beta).tolist())
