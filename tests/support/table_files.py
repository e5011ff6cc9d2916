"""What the tests of reading tables share."""

import tempfile
from pathlib import Path

import numpy as np
import xarray as xr

from xrte.io.read import read


def dataset(times, **variables):
    return xr.Dataset(
        {name: ("time", np.array(values, dtype=float)) for name, values in variables.items()},
        {} if times is None else {"time": np.array(times, dtype="datetime64[ns]")},
    )


def load(content, **options):
    """Read bytes, text or a list of lines from a file named index.csv."""
    content = "\n".join(content) if isinstance(content, list) else content
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "index.csv")
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read(path, **options)


DAYS = ["2020-01-02", "2020-01-13", "2020-02-03"]
CLEAN = "Date,Gold,Öl\n2020-01-02,1520.5,61.25\n2020-01-13,1548.25,\n2020-02-03,1576,-0.5\n"
HEADER, *ROWS = CLEAN.splitlines(keepends=True)
EXPECTED = dataset(DAYS, Gold=[1520.5, 1548.25, 1576], Öl=[61.25, np.nan, -0.5])


def with_dates(*dates):
    text = CLEAN
    for day, date in zip(DAYS, dates, strict=True):
        text = text.replace(day, f'"{date}"')
    return text
