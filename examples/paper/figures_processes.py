"""Processes 1 to 4: effective and raw transfer in both directions, and the entropy terms."""

from collections.abc import Iterator

import drawing
import xarray as xr
from experiments import Experiments
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from protocol import ALPHA, COUPLINGS, LARGE_K, PROCESSES, SMALL_K, Link

import xrte

_COUPLING = {1: ("eta", "η"), 2: ("kappa", "κ")}


def figures(experiments: Experiments) -> Iterator[tuple[str, Figure]]:
    for process in PROCESSES:
        yield f"process_{process}", _effective(experiments, process)
        yield f"process_{process}_raw", _raw(experiments, process)
    for process in _COUPLING:
        yield f"process_{process}_terms", _terms(experiments, process)
    yield "process_2_shuffled_target", _nulls(experiments)


def _effective(experiments: Experiments, process: int) -> Figure:
    figure, (ax,) = drawing.stacked(1)
    links = PROCESSES[process].links
    results = [_spliced(experiments.transfer(process, link), process) for link in links]
    xrte.plot(results[0] if len(links) == 1 else _by_link(results, links), ax=ax)
    if process in (1, 3):
        exact = [_exact(process, link.source, "B", link.condition)["rte"] for link in links]
        drawing.add_reference(ax, xr.concat(exact, "link"))
    if process == 4:
        # With no closed form, each conditional transfer is held against that source acting alone.
        cubic = _spliced(experiments.transfer(2, Link("C")), process).erte
        alone = [
            _exact(1, "A", "B")["rte"].sel(eta=0.5),
            cubic.sel(kappa=0.2, direction="forward").median("run"),
        ]
        references = xr.concat([each.reset_coords(drop=True) for each in alone], "link")
        drawing.add_reference(ax, references, "Processes 1 and 2")
    _mark_switch(ax, process, f"Process {process}")
    return figure


def _terms(experiments: Experiments, process: int) -> Figure:
    (link,), (dim, symbol) = PROCESSES[process].links, _COUPLING[process]
    result = _spliced(experiments.transfer(process, link), process).sel({dim: 0.5})
    figure, axes = drawing.stacked(2)
    for ax, direction in zip(axes, result.direction.values, strict=True):
        one = result.sel(direction=direction)
        source, target = one.source.item(), one.target.item()
        xrte.plot(one, "terms", ax=ax)
        if process == 1:
            drawing.add_reference(ax, _exact(1, source, target).entropy.sel(eta=0.5))
        _mark_switch(ax, process, f"Process {process}, {source} → {target}, {symbol} = 0.5")
    return figure


def _raw(experiments: Experiments, process: int) -> Figure:
    """RTE beside ERTE: a row for each coupling or link, and a column for each k."""
    rows = {str(link): experiments.transfer(process, link) for link in PROCESSES[process].links}
    if process in _COUPLING:
        (result,), (dim, symbol) = rows.values(), _COUPLING[process]
        rows = {f"{symbol} = {value}": result.sel({dim: value}) for value in COUPLINGS}
    figure, axes = drawing.paired(len(rows))
    for pair, (name, result) in zip(axes, rows.items(), strict=True):
        both = result[["erte", "rte"]].to_dataarray("estimate")
        both = both.assign_coords(estimate=["ERTE", "RTE"])
        both.attrs = {"long_name": "Transfer", "units": result.erte.units}
        shown = _towards_b(result.assign(transfer=both))
        for ax, k in zip(pair, (LARGE_K, SMALL_K), strict=True):
            # Beyond this order the variance is infinite, and the noise would set the scale.
            stable = shown.sel(k=k, alpha=slice(None, (k + 1) / 2))
            xrte.plot(stable, variable="transfer", ax=ax)
            ax.set_title(f"{name}, k = {k}", fontsize="medium")
    figure.suptitle(f"Process {process}", fontsize="medium")
    drawing.share_legend(figure)
    return figure


def _nulls(experiments: Experiments) -> Figure:
    """Process 2 under each reading of what the paper shuffles."""
    source = experiments.transfer(2, Link("C")).sel(direction="forward", drop=True)
    nulls = {"C shuffled": source, "B shuffled": experiments.shuffled_target()}
    figure, axes = drawing.paired(1)
    for ax, (name, result) in zip(axes.flat, nulls.items(), strict=True):
        xrte.plot(result.sel(k=LARGE_K), ax=ax)
        ax.set_title(name, fontsize="medium")
    figure.suptitle(f"Process 2, C → B, k = {LARGE_K}", fontsize="medium")
    drawing.share_legend(figure)
    return figure


def _spliced(result: xr.Dataset, process: int) -> xr.Dataset:
    """The small k at low orders, and the large k at high ones."""
    return result.sel(k=xr.where(result.alpha < PROCESSES[process].switch, SMALL_K, LARGE_K))


def _mark_switch(ax: Axes, process: int, title: str) -> None:
    label = f"k = {SMALL_K} to the left,\n{LARGE_K} to the right"
    ax.axvline(PROCESSES[process].switch, color="0.88", linewidth=5, zorder=0, label=label)
    ax.set_title(title, fontsize="medium")
    drawing.legend_beside(ax)


def _towards_b(result: xr.Dataset) -> xr.Dataset:
    """`result` with names for its directions that hold for any source."""
    return result.drop_vars(["source", "target"]).assign_coords(direction=["to B", "from B"])


def _by_link(results: list[xr.Dataset], links: tuple[Link, ...]) -> xr.Dataset:
    joined = xr.concat([_towards_b(result) for result in results], "link", data_vars="all")
    return joined.assign_coords(link=[str(link) for link in links])


def _exact(process: int, source: str, target: str, condition: str | None = None) -> xr.Dataset:
    ds = PROCESSES[process].simulate(n=10)  # Only its coefficients are read.
    return xrte.exact.transfer(
        ds, source, target, condition=condition, alpha=ALPHA, standardize=False
    )
