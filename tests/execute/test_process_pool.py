"""Helper processes change no number, and a map is finished even if they fail."""

import os
import signal
from concurrent.futures import Future

import dask
import numpy as np
import pytest
import xarray as xr

import xrte
from xrte.execute import process_pool


@pytest.fixture
def sent(monkeypatch):
    """The batches that went to a helper. Each is waited for, so a small map uses one too."""
    batches, send = [], process_pool.send

    def waited_for(helper, plan, cells):
        future = send(helper, plan, cells)
        batches.append(future.exception() or len(cells))
        return future

    monkeypatch.setattr(process_pool, "send", waited_for)
    monkeypatch.setattr(process_pool, "helpers_for", lambda plan, n_cells, workers: workers)
    return batches


def small_map():
    ds = xrte.processes.linear(n=200, runs=12)
    with dask.config.set(num_workers=1):
        return xrte.transfer(ds.A, ds.B.where(ds.run != 3), surrogates=9)


@pytest.fixture(scope="module")
def expected():
    return small_map()


def test_a_helper_gives_the_same_bits_and_one_that_was_killed_is_replaced(expected, sent):
    xr.testing.assert_identical(small_map(), expected)
    assert sum(sent) == 12
    os.kill(process_pool._executors[0].submit(os.getpid).result(), signal.SIGKILL)
    for _ in range(2):
        xr.testing.assert_identical(small_map(), expected)
    assert not isinstance(sent[-1], Exception)


@pytest.mark.parametrize("working", [0, 1])
def test_the_caller_computes_what_a_helper_fails_to(expected, monkeypatch, working):
    calls = []

    def failing(helper, plan, cells):
        future = Future()
        if len(calls) < working:
            future.set_result(np.zeros(len(cells), plan.dtype))
        else:
            future.set_exception(OSError("no process can be started"))
        calls.append(future)
        return future

    monkeypatch.setattr(process_pool, "send", failing)
    monkeypatch.setattr(process_pool, "helpers_for", lambda *_: 1)
    xr.testing.assert_identical(small_map(), expected)
    assert len(calls) == working + 1
