"""A small grouped table, and ways to fit it."""

import numpy as np
import pandas as pd

import bayesrel as br


def readings(groups=12, each=4):
    """Groups with their rows interleaved."""
    gauge = np.tile(np.arange(groups), each)
    level = gauge + np.random.default_rng(0).normal(size=gauge.size)
    return pd.DataFrame({"gauge": [f"g{number:02}" for number in gauge], "level": level})


def build(rows):
    return br.NormalMean(rows["level"], sigma=2.0)


def drawn(fit):
    """Figures that depend on the fit's seed."""
    return {"mean": fit.model.sample_mean, "draw": fit._draws.pooled("mean")[0], "n": fit.model.n}


def assert_same(one, other):
    pd.testing.assert_frame_equal(one.table, other.table, check_exact=True)
    pd.testing.assert_frame_equal(one.groups, other.groups)
    pd.testing.assert_series_equal(one.failures, other.failures)
    pd.testing.assert_series_equal(one.notes, other.notes)
