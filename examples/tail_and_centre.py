"""What the Rényi order shows where the noise is normal, and of constant spread.

T drives B only when it is extreme, and M only when it is ordinary. A small α weights rare values
and a large α common ones, so the transfer from T falls with α, while that from M rises.
"""

import argparse
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

import xrte

ALPHA = np.geomspace(0.3, 3, 26)
# For each source: the other one, on which it is conditioned, and its name on the figure.
SOURCES = {
    "T": ("M", "Source that acts only when it is extreme"),
    "M": ("T", "Source that acts only when it is ordinary"),
}


def estimate(n: int, runs: int) -> xr.Dataset:
    ds = xrte.processes.tail_and_centre(n=n, runs=runs)
    results = [
        ds.rte.transfer(source, "B", condition=other, alpha=ALPHA, surrogates=3)
        for source, (other, _) in SOURCES.items()
    ]
    names = [name for _, name in SOURCES.values()]
    return xr.concat(results, "driver", data_vars="all").assign_coords(driver=names)


def draw(result: xr.Dataset) -> Figure:
    figure = Figure(figsize=(7.2, 4), layout="constrained")
    ax = xrte.plot(result, ax=figure.subplots())
    ax.set_title("With normal noise, the curve over α tells the two drivers apart")
    ax.set_xscale("log")
    ax.set_xticks(
        [0.3, 0.5, 1, 2, 3], ["0.3\nrare values", "0.5", "1\nShannon", "2", "3\ncommon values"]
    )
    ax.minorticks_off()
    ax.set_ylabel("Conditional ERTE (bit)")
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=Path("output"), help="the figure's folder")
    parser.add_argument("--small", action="store_true", help="use little data, to run in seconds")
    arguments = parser.parse_args()

    result = estimate(n=2_000, runs=3) if arguments.small else estimate(n=10_000, runs=30)
    arguments.output.mkdir(parents=True, exist_ok=True)
    draw(result).savefig(arguments.output / "tail_and_centre.png", dpi=150)
    print(result.erte.median("run").isel(alpha=[0, -1]).to_pandas().round(2))


if __name__ == "__main__":
    main()
