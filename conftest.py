"""Set-up that the tests and the docstring examples share."""

import os
import sys
from pathlib import Path

import pytest
from hypothesis import settings

os.environ["MPLBACKEND"] = "agg"
# Test workers run side by side, and threads inside each would only fight over the cores.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")

SHARED_DATA = Path(__file__).resolve().parent.parent / "shared" / "data"


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Tests that share a compiled model go to one worker: those of a battery case, or else of a file."""
    for item in items:
        is_case = item.path.parent.name == "battery" and hasattr(item, "callspec")
        item.add_marker(
            pytest.mark.xdist_group(item.callspec.id if is_case else item.nodeid.partition("::")[0])
        )


@pytest.fixture(scope="session")
def shared_data():
    """The folder of public test data, which is not part of the project."""
    if not SHARED_DATA.is_dir():
        pytest.skip("the public data folder ../shared/data is absent")
    return SHARED_DATA


@pytest.fixture(autouse=True)
def _leave_nothing_behind(request):
    if isinstance(request.node, pytest.DoctestItem):
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
    yield
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")
