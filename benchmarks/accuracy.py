"""The error of ERTE against exact values, by sample size and k: the study behind k="auto".

    python benchmarks/accuracy.py

Each entry is the root-mean-square error in bits, over runs and over three links: the paper's
linear Process 1, a square and a cube.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from measuring import print_table
from scipy.stats import norm

import xrte

ALPHAS = [0.5, 1, 3]
KS = [4, 8, 20, 48]
RUNS = {300: 100, 1000: 60, 3000: 30, 10_000: 10, 100_000: 3}
NOISE = 0.5
POWERS = {2: 0.4, 3: 0.2}
"""The coupling of each power of a white Gaussian source."""


def exact_power_link(power: int) -> xr.DataArray:
    """The target has no memory, so RTE = H(target) - H(noise), which is a 1-D integral."""
    grid, source = np.sinh(np.linspace(-5.5, 5.5, 3001)), np.linspace(-8, 8, 4001)
    given_source = norm.pdf(grid[:, None], POWERS[power] * source**power, NOISE)
    density = np.trapezoid(given_source * norm.pdf(source), source).clip(min=1e-300)
    entropies = [
        -np.trapezoid(density * np.log2(density), grid)
        if alpha == 1
        else np.log2(np.trapezoid(density**alpha, grid)) / (1 - alpha)
        for alpha in ALPHAS
    ]
    return entropies - xrte.exact.normal_entropy(covariance=[[NOISE**2]], alpha=ALPHAS)


def links(n: int) -> Iterator[tuple[xr.DataArray, xr.DataArray, Any]]:
    ds = xrte.processes.linear(n=n, runs=RUNS[n])
    yield ds.A, ds.B, xrte.exact.transfer(ds, "A", "B", alpha=ALPHAS)["rte"]
    white = xrte.processes.linear(eta=0, a=0, b=0, noise_std=NOISE, n=n, runs=RUNS[n], seed=1)
    for power, coupling in POWERS.items():
        yield white.A, white.B + coupling * white.A.shift(time=1) ** power, exact_power_link(power)


def errors(n: int) -> xr.DataArray:
    squares = [
        (xrte.transfer(source, target, alpha=ALPHAS, k=KS, surrogates=4).erte - exact) ** 2
        for source, target, exact in links(n)
    ]
    return np.sqrt(sum(square.mean("run") for square in squares) / len(squares))


def rows() -> Iterator[list[Any]]:
    for n in RUNS:
        table = errors(n)
        for alpha in ALPHAS:
            yield [f"{n:,}", alpha, *(f"{error:.3f}" for error in table.sel(alpha=alpha).values)]


if __name__ == "__main__":
    print_table("Error of ERTE", ["N", "α", *(f"k = {k}" for k in KS)], rows())
