"""Cells run a block at a time, on threads alone, and no cell affects another."""

import multiprocessing
import subprocess
import threading

import dask
import pytest
import xarray as xr

import xrte
from xrte.core.plans.plan import Plan
from xrte.execute import blocks


@pytest.fixture(scope="module")
def data():
    ds = xrte.processes.linear(n=200, runs=12, eta=0.1)
    gaps = (ds.run % 4 == 1) & (ds.time % 17 == ds.run)
    return ds.assign(B=ds.B.where((ds.run != 3) & ~gaps))


@pytest.mark.parametrize("options", [{"confidence": 0.9}, {"surrogates": 99, "stop_after": 3}])
def test_a_cell_has_the_same_bits_in_any_block(data, monkeypatch, options):
    with dask.config.set(num_workers=1):
        together = xrte.transfer(data.A, data.B, **options)
    xr.testing.assert_equal(
        xrte.transfer(data.A, data.B.chunk(run=5), **options).compute(), together
    )
    monkeypatch.setattr(blocks, "_BLOCK_VALUES", 1)
    xr.testing.assert_identical(xrte.transfer(data.A, data.B, **options), together)


def test_a_block_makes_only_the_surrogates_that_each_cell_needs(data, monkeypatch):
    drawn, evaluate = [], Plan.evaluate
    monkeypatch.setattr(Plan, "evaluate", lambda *a: drawn.append(a[2].name) or evaluate(*a))
    with dask.config.set(num_workers=1):
        result = xrte.transfer(data.A, data.B, alpha=1, surrogates=32, stop_after=3)
    second_batches = int((result.n_surrogates > 16).sum())
    assert 0 < second_batches < 11
    assert drawn.count("draws") == 12 + second_batches


def test_a_large_map_starts_no_process(monkeypatch):
    monkeypatch.setattr(Plan, "seconds", 0.09)
    monkeypatch.setattr(subprocess, "Popen", None)
    before = multiprocessing.active_children()
    with dask.config.set(num_workers=2):
        xrte.processes.linear(n=50, runs=60).rte.transfer("A", "B", surrogates=0)
    assert multiprocessing.active_children() == before


def test_one_thread_prepares_its_block_while_another_makes_surrogates(data, monkeypatch):
    """The first thread to reach its surrogates waits there for the other, which needs the turn."""
    prepare, evaluate, meeting = Plan.prepare, Plan.evaluate, threading.Barrier(2, timeout=60)
    in_turn, met = [], set()

    def evaluating(plan, cell, job):
        if job.name == "draws" and threading.get_ident() not in met:
            met.add(threading.get_ident())
            meeting.wait()
        return evaluate(plan, cell, job)

    def preparing(*arguments):
        in_turn.append(blocks._TURN.locked())
        return prepare(*arguments)

    monkeypatch.setattr(Plan, "evaluate", evaluating)
    monkeypatch.setattr(Plan, "prepare", preparing)
    with dask.config.set(num_workers=2):
        xrte.transfer(data.A, data.B)
    assert len(met) == 2
    assert all(in_turn[:7])  # The first two blocks.
