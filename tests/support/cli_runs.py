"""Running the command in tests."""

import pandas as pd
import pytest
from typer.testing import CliRunner

import xrte
from xrte import cli

PAIR = "transfer data.nc --source A --target B"
FAST = "--estimator gaussian --alpha 1"


def run(line, *more):
    """Run the command in this process. Nothing but an exit may leave it."""
    return CliRunner().invoke(cli.app, [*line.split(), *more], catch_exceptions=False)


def saved(line, *more, name="out.nc"):
    outcome = run(line, *more, "--output", name)
    assert outcome.exit_code == 0, outcome.stderr
    with xrte.read(name) as result:
        return result.load()


def refused(line, *more):
    """The one line with which the command fails."""
    outcome = run(line, *more)
    assert (outcome.exit_code, outcome.stdout) == (1, "")
    [message] = outcome.stderr.splitlines()
    return message


@pytest.fixture(autouse=True, name="data")
def example_data(tmp_path, monkeypatch):
    """Monthly series in which A and D drive B, saved as data.nc in a new working folder."""
    monkeypatch.chdir(tmp_path)
    data = xrte.processes.two_linear(n=300).reset_coords(drop=True)
    data = data.assign_coords(time=pd.date_range("1990-01", periods=300, freq="MS"))
    data.to_netcdf("data.nc")
    return data
