"""A sweep over coupling, order and run on a dask cluster, beside the exact values.

The process is linear and Gaussian, so its transfer entropy is known, and is the same at every α.
To use another cluster, give `Client` its address in place of the LocalCluster.
"""

import argparse
from pathlib import Path

import numpy as np
import xarray as xr
from dask.distributed import Client, LocalCluster
from matplotlib.figure import Figure

import xrte

ALPHA = [0.5, 1, 2]


def sweep(n: int, runs: int, couplings: int) -> xr.Dataset:
    """The lazy estimates, and the exact values. The workers simulate the series themselves."""
    eta = np.linspace(0, 1, couplings)
    ds = xrte.processes.linear(eta=eta, n=n, runs=runs, chunks={"run": 1})
    estimates = xrte.transfer(ds.A, ds.B, alpha=ALPHA, surrogates=3)
    return estimates.assign(exact=xrte.exact.transfer(ds, "A", "B", alpha=ALPHA)["rte"])


def draw(result: xr.Dataset) -> Figure:
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    values, errors = figure.subplots(1, 2, sharex=True)
    values.plot(result.eta, result.exact.sel(alpha=1), color="black", label="exact, at any α")
    errors.axhline(0, color="black")
    for alpha, marker in zip(ALPHA, "o+x", strict=True):
        order = result.sel(alpha=alpha)
        values.plot(order.eta, order.erte.mean("run"), marker, label=f"α = {alpha:g}")
        error = order.erte - order.exact
        mean, spread = error.mean("run"), error.std("run", ddof=1)
        errors.plot(order.eta, mean, marker=marker)
        errors.fill_between(order.eta, mean - spread, mean + spread, alpha=0.2)
    values.set(title=f"Mean of {result.run.size} runs", xlabel="Coupling η", ylabel="ERTE (bit)")
    errors.set(title="Error, ± one run's spread", xlabel="Coupling η", ylabel="ERTE − exact (bit)")
    values.legend(frameon=False)
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=Path("output"), help="the figure's folder")
    parser.add_argument("--small", action="store_true", help="use little data, to run in seconds")
    arguments = parser.parse_args()
    arguments.output.mkdir(parents=True, exist_ok=True)

    lazy = sweep(n=500, runs=2, couplings=3) if arguments.small else sweep(5_000, 10, 11)
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        Client(cluster),
    ):
        result = lazy.compute()

    image = arguments.output / "cluster_sweep.png"
    draw(result).savefig(image, dpi=120)
    error = (result.erte - result.exact).mean("run").transpose("eta", "alpha")
    print("Mean ERTE minus the exact value, in bits:", error.to_pandas().round(3), sep="\n")
    print(f"Figure: {image}")


# Each worker process imports this file, and must not start a cluster of its own.
if __name__ == "__main__":
    main()
