import gc
import os
from pathlib import Path

import dask
import matplotlib
import matplotlib.pyplot as plt
import pytest
from hypothesis import HealthCheck, settings

matplotlib.use("Agg")
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck
)
settings.load_profile("seeded")

# These start first, so that no worker is left with one of them when the others have finished.
LONGEST = "tests/test_paper.py", "tests/test_docs.py", "tests/execute/test_cluster.py"
# These are about how work is shared out, so they run on all cores, as a user's calls do.
THREADED = "tests/execute/", "tests/store/", "tests/analysis/test_promises.py", "tests/test_docs.py"


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: not item.nodeid.startswith(LONGEST))
    gc.freeze()  # What has been imported stays, so the garbage collector need not search it.


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    """One thread for each test. More would only contend, as there is a worker for each core."""
    with dask.config.set({} if item.nodeid.startswith(THREADED) else {"num_workers": 1}):
        return (yield)


@pytest.fixture
def real_data():
    """The folder of real files that may not be redistributed with the project."""
    folder = os.environ.get("XRTE_TEST_DATA")
    if not folder:
        pytest.skip("XRTE_TEST_DATA is not set")
    return Path(folder)


@pytest.fixture
def no_compute():
    """A context in which any dask computation fails the test."""

    def refuse(*args, **kwargs):
        raise AssertionError("a lazy call computed something")

    return lambda: dask.config.set(scheduler=refuse)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")
