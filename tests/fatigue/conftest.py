from pathlib import Path

import pandas as pd
import pytest

SAMPLES = Path(__file__).with_name("samples")


@pytest.fixture(scope="session")
def endurance():
    """Twelve failures on a line, and six run-outs far beyond it."""
    return tuple(pd.read_csv(SAMPLES / "endurance_limit.csv").to_numpy().T)


@pytest.fixture
def published(shared_data):
    def read(name):
        load, cycles, failed = pd.read_csv(shared_data / f"{name}.csv").to_numpy().T
        return load, cycles, failed == 0

    return read
