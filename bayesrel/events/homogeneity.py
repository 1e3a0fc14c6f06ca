"""Do rows of counts share one rate or probability?"""

import numpy as np
from scipy import special

from bayesrel.checks.goodness.calibration import p_value
from bayesrel.core.arrays import Floats

_CELLS, _FEWEST_SETS, _MOST_SETS = 1_000_000, 100, 4000


def pearson_test(
    events: Floats, exposure: Floats, rng: np.random.Generator, *, on_demand: bool = False
) -> tuple[float, float]:
    """Pearson's statistic over its degrees of freedom, and its p-value given the total of events."""
    events, exposure = events[exposure > 0], exposure[exposure > 0]
    total, shares, df = int(events.sum()), exposure / exposure.sum(), len(events) - 1
    expected = total * shares
    variance = expected * (1 - on_demand * total / exposure.sum())
    if df == 0 or not variance.all():
        return 0.0, 1.0
    statistic = float(((events - expected) ** 2 / variance).sum())
    if variance.min() >= 5:
        return statistic / df, float(special.chdtrc(df, statistic))
    sets = int(np.clip(_CELLS // len(events), _FEWEST_SETS, _MOST_SETS))
    if on_demand and exposure.sum() < 1e9:
        simulated = rng.multivariate_hypergeometric(exposure.astype(np.int64), total, sets)
    else:
        simulated = rng.multinomial(total, shares, sets)
    return statistic / df, p_value(statistic, ((simulated - expected) ** 2 / variance).sum(axis=1))
