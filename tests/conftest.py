import os
from pathlib import Path

import dask
import matplotlib
import pytest
from hypothesis import HealthCheck, settings

matplotlib.use("Agg")
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck
)
settings.load_profile("seeded")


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
