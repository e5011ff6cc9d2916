"""Estimates agree with the paper's table, and the script that reproduces the paper runs."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pages import run_script

import xrte

PAPER = Path(__file__).parents[1] / "examples/paper"
# The paper's protocol. A shorter series would not do, since the bias at a small α depends on it.
LENGTH, RUNS, K = 100_000, 30, 50
# The largest standard deviation of REA, in points, over 16 runs of 10,000 steps of each link below.
SCATTER = pd.Series({0.5: 1.3, 0.8: 0.6, 1: 0.7, 2: 1.3})


def test_the_paper_is_reproduced_at_a_tiny_size(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(PAPER)
    run_script(PAPER / "run.py", "--size", "tiny", "--output", tmp_path)
    assert len(list(tmp_path.glob("tiny/*.png"))) == 21
    cells = pd.read_csv(tmp_path / "tiny/rea.csv")
    assert len(cells) == cells.ours.count() == 154


@pytest.mark.parametrize(
    ("process", "source", "condition", "coupling"),
    [(1, "A", "", 0.5), (4, "C", "", 0.2), (4, "A", "C", 0.5)],
)
def test_one_run_gives_the_published_rea(process, source, condition, coupling):
    table = pd.read_csv(PAPER / "published_rea.csv", comment="#").fillna({"condition": ""})
    table = table.set_index(["process", "source", "condition", "coupling", "k"])
    published = table.rename(columns=float).loc[process, source, condition, coupling, K]
    if process == 1:
        ds = xrte.processes.linear(eta=0.5, n=LENGTH)
    else:
        ds = xrte.processes.mixed(eta=0.5, kappa=0.2, n=LENGTH)
    options = {"condition": condition or None, "alpha": list(SCATTER.index), "k": K, **xrte.PAPER}
    ours = 100 * ds.rte.transfer(source, "B", **options).rea.to_series()
    # The paper rounds its mean to a whole number. Beyond that, three standard errors are allowed.
    tolerance = 0.5 + 3 * SCATTER * np.sqrt(10_000 / LENGTH * (1 + 1 / RUNS))
    np.testing.assert_array_less(abs(ours - published[SCATTER.index]), tolerance)
