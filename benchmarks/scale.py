"""Jobs at the limits: a global grid, early stopping, and input far larger than memory.

    python benchmarks/scale.py [global_grid] [stopping] [streaming] [--gigabytes 20]

The last writes that many GB to the temporary folder, and dask needs as much again.
"""

import argparse
import tempfile
import time
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import dask.array
import numpy as np
import xarray as xr
from measuring import machine, print_table, race

import xrte

Rows = Iterator[list[Any]]

WORKER_MEMORY = 1e9


def global_grid() -> Rows:
    """85 years of months on ERA5's grid, in a file for each year."""
    months, cells = 1020, 721 * 1440
    values = dask.array.zeros((months, 721, 1440), chunks=(12, -1, -1), dtype="float32")
    field = xr.DataArray(values, dims=["time", "lat", "lon"])
    sample = xrte.processes.linear(n=months, runs=100)
    estimate = partial(xrte.transfer, sample.A[0], sample.B, progress=False)
    (seconds,) = race([estimate], 3)

    start = time.perf_counter()
    tasks = len(dict(xrte.transfer(sample.A[0], field).__dask_graph__()))
    yield ["Building and materialising the graph", f"{time.perf_counter() - start:.1f} s"]
    yield ["Tasks in it", f"{tasks:,}"]
    yield ["Time on these cores, from 100 cells", f"{seconds * cells / 100 / 3600:.1f} hours"]


def stopping() -> Rows:
    ds = xrte.processes.linear(eta=0, n=372, runs=100)
    estimate = partial(ds.rte.transfer, "A", "B", alpha=1, surrogates=999, progress=False)
    full, stopped = race([estimate, partial(estimate, stop_after=10)], 1)
    used = float(estimate(stop_after=10).n_surrogates.mean())
    yield [
        "`stop_after=10` against all 999 surrogates, with no link",
        f"{full / stopped:.1f}× faster",
    ]
    yield ["Surrogates used, on average", f"{used:.0f}"]


def streaming(gigabytes: int) -> Rows:
    """Files of 100 MB, cut along time, on small workers with dask's default settings."""
    from distributed import Client, LocalCluster

    rng, n_files = np.random.default_rng(0), 10 * gigabytes
    steps, cells, land = 250, 50_000, slice(0, None, 4)
    source = xr.DataArray(rng.normal(size=n_files * steps), dims="time")
    with tempfile.TemporaryDirectory() as folder:
        driven = np.roll(source.values, 1).reshape(n_files, steps, 1)
        for number in range(n_files):
            values = np.full((steps, cells), np.nan)
            values[:, land] = driven[number] + rng.normal(size=values[:, land].shape)
            stamps = number * steps + np.arange(steps)
            part = xr.Dataset({"field": (["time", "cell"], values)}, {"time": stamps})
            part.to_netcdf(Path(folder, f"{number:03}.nc"))

        cluster = LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            memory_limit=WORKER_MEMORY,
            host="127.0.0.1",
            dashboard_address=None,
            local_directory=folder,
        )
        with cluster, Client(cluster) as client:
            workers, start = set(client.nthreads()), time.perf_counter()
            field = xrte.read(Path(folder, "*.nc")).field
            # The cheapest estimator, since what is on trial is the movement of the data.
            lazy = xrte.transfer(source, field, estimator="gaussian", alpha=1, surrogates=0)
            result = lazy.rte.write(Path(folder, "result.zarr")).compute()
            yield ["Input over a worker's memory limit", f"{field.nbytes / WORKER_MEMORY:.0f}×"]
            yield ["Time to write the result", f"{time.perf_counter() - start:.0f} s"]
            yield ["Workers restarted", len(workers - set(client.nthreads()))]
            peak = max(client.run(peak_memory).values())
            yield ["Most memory that a worker held", f"{peak / 1e6:.0f} MB"]
        yield ["Cells with a value", f"{int(result['rte'].count()):,} of {cells:,}"]
        yield ["Largest error against the exact 0.5 bits", f"{abs(result['rte'] - 0.5).max():.3f}"]


def peak_memory(dask_worker: Any) -> int:
    """The most among a worker's own samples, which it takes twice a second."""
    return max(dask_worker.monitor.quantities["memory"])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", default=["global_grid", "stopping", "streaming"])
    parser.add_argument("--gigabytes", type=int, default=20)
    asked = parser.parse_args()
    sections = {
        "global_grid": global_grid,
        "stopping": stopping,
        "streaming": partial(streaming, asked.gigabytes),
    }
    warnings.simplefilter("ignore", xrte.StatusWarning)
    print(machine())
    for name in asked.sections:
        print_table(name.replace("_", " ").capitalize(), ["What", "Result"], sections[name]())
