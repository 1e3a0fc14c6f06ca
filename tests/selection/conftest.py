import numpy as np
import pandas as pd
import pytest
from scipy import special

import bayesrel as br
from bayesrel.studies.selection_designs import correlated


@pytest.fixture(scope="package")
def welds():
    """Predictors in their own units, of which "b" and "e" matter, and the outcomes."""
    rng = np.random.default_rng(5)
    z = correlated(150, 8, 0.5, rng)
    y = (rng.random(150) < special.expit(0.4 + 1.6 * z[:, 1] - 1.4 * z[:, 4])).astype(int)
    return pd.DataFrame(z * np.geomspace(0.01, 100, 8) + np.arange(8), columns=list("abcdefgh")), y


@pytest.fixture(scope="package")
def weld_fit(welds):
    return br.SparseLogistic(*welds).fit()
