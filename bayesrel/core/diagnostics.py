"""Whether Markov chains can be trusted."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.core import compat
from bayesrel.core.arrays import Floats

# The limits of Vehtari et al., "Rank-normalization, folding, and localization".
LARGEST_R_HAT = 1.01
SMALLEST_ESS = 400


def chain_diagnostics(rows: Mapping[Any, Floats]) -> pd.DataFrame:
    """Bulk ESS, tail ESS and R-hat of arrays of shape (chain, draw)."""
    table = [
        (compat.ess_bulk(chains), compat.ess_tail(chains), compat.r_hat(chains)) for chains in rows.values()
    ]
    return pd.DataFrame(table, index=list(rows), columns=["ess", "ess_tail", "r_hat"])


def chain_problems(diagnostics: pd.DataFrame) -> list[str]:
    """Say in words what is wrong with the chains, if anything."""
    problems = []
    r_hat = diagnostics["r_hat"]
    ess = diagnostics[["ess", "ess_tail"]].min(axis=1, skipna=False).fillna(0.0)
    if r_hat.isna().all():
        problems.append("R-hat cannot be computed (it needs two or more chains that move)")
    elif r_hat.max() > LARGEST_R_HAT:
        problems.append(f"R-hat is {r_hat.max():.3f} for {r_hat.idxmax()}, above {LARGEST_R_HAT}")
    if ess.min() < SMALLEST_ESS:
        problems.append(
            f"the effective sample size is {np.floor(ess.min()):.0f} for {ess.idxmin()}, below {SMALLEST_ESS}"
        )
    return problems
