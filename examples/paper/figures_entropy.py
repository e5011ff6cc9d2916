"""The entropy estimator against the closed forms, as N, k, d and ν vary."""

from collections.abc import Callable, Iterator
from functools import partial

import drawing
import xarray as xr
from experiments import Experiments
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator
from protocol import ALPHA

import xrte

_EXACT: dict[str, Callable[..., xr.DataArray]] = {
    "normal": partial(xrte.exact.normal_entropy, alpha=ALPHA),
    "cauchy": partial(xrte.exact.student_t_entropy, nu=1, alpha=ALPHA),
}


def figures(experiments: Experiments) -> Iterator[tuple[str, Figure]]:
    n = f"N = {experiments.size.n:,}"
    for name, exact in _EXACT.items():
        title = name.capitalize()
        by_size, by_k = experiments.entropy_by_size(name), experiments.entropy_by_k(name)
        for suffix, result, fixed in [("size", by_size, "k = 10"), ("k", by_k, n)]:
            figure, (ax,) = drawing.stacked(1)
            _entropies(ax, result, exact(d=3), f"{title}, d = 3, {fixed}")
            yield f"{name}_by_{suffix}", figure

        result = experiments.entropy_by_dimension(name)
        truth = xr.concat([exact(d=d) for d in result.d.values], result.d)
        figure, _ = _with_ratios(result, truth, f"{title}, k = 10, {n}")
        yield f"{name}_by_dimension", figure

    result = experiments.entropy_by_tail()
    truth = xrte.exact.student_t_entropy(nu=result.nu.values, d=3, alpha=result.alpha.values)
    title = f"Student t, d = 3, k = 1, N = {experiments.size.largest:,}"
    figure, ratios = _with_ratios(result, truth, title)
    ratios.set_xscale("log")
    ratios.set_xticks([0.05, 0.1, 0.2, 0.5, 1, 2])
    ratios.xaxis.set_major_formatter("{x:g}")
    yield "student_t_by_nu", figure


def _entropies(ax: Axes, result: xr.Dataset, exact: xr.DataArray, title: str) -> None:
    # Heavy tails at a small α would flatten everything else on a linear scale.
    if result.entropy.max() > 3 * result.entropy.min() > 0:
        ax.set_yscale("log")
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        ax.yaxis.set_major_formatter("{x:g}")
        ax.yaxis.set_minor_formatter("")
    xrte.plot(result, ax=ax)
    drawing.add_reference(ax, exact)
    ax.set_title(title, fontsize="medium")


def _with_ratios(result: xr.Dataset, exact: xr.DataArray, title: str) -> tuple[Figure, Axes]:
    """The entropies above, and below them their ratios to the exact ones that are finite."""
    figure, (above, below) = drawing.stacked(2)
    _entropies(above, result, exact, title)
    ratio = result.entropy / exact.where(exact < float("inf"))
    ratio.attrs = {"long_name": "Estimate / exact"}
    xrte.plot(result.assign(entropy=ratio), ax=below)
    drawing.add_reference(below, xr.ones_like(result.alpha))
    below.set_title("")
    return figure, below
