import functools
import warnings

import pandas as pd
import pytest

import bayesrel as br


@pytest.fixture(scope="session")
def floods(shared_data):
    return shared_data / "floods"


@pytest.fixture(scope="session")
def gauge(floods):
    """The record of one of Bulletin 17C's sites, or of Kamp."""
    periods = pd.read_csv(floods / "perception_thresholds.csv")

    @functools.cache
    def record(site):
        with warnings.catch_warnings(action="ignore", category=br.BayesrelWarning):
            return br.PeakRecord(pd.read_csv(floods / f"{site}_peaks.csv"), periods[periods["site"] == site])

    return record


@pytest.fixture(scope="session")
def daily(floods):
    return functools.cache(lambda name: br.read_series(floods / f"{name}_daily.csv"))
