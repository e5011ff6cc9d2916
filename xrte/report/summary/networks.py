"""What a summary says of a search for parents, and of who sends most in a network."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import xarray as xr

from xrte.analysis.graphs import net_senders
from xrte.core.spec import variables as v
from xrte.report.summary import words
from xrte.report.summary.table import Estimates, aligned, label, listed, number

_ROWS = 24


def table(estimates: Estimates) -> str:
    """The links that were found, the strongest first."""
    values = estimates.values[estimates.marked("significant")]
    if values.empty:
        return ""
    rows = values.sort_values(v.ERTE.name, ascending=False, kind="stable").index[:_ROWS]
    columns = estimates.labels(rows)
    for name, heading in (v.ERTE, "erte"), (v.ERTE_LOW, "low"), (v.ERTE_HIGH, "high"):
        if name.name in values:
            columns[heading] = list(map(number, values[name.name][rows]))
    columns["p_value"] = [f"{p:.2g}" for p in values["p_value"][rows]]
    more = len(values) - len(rows)
    return aligned(columns) + (f"\n({more:,} more; xrte.edges lists all)" if more else "")


def findings(estimates: Estimates) -> Iterator[str]:
    result, found = estimates.result, estimates.marked("significant")
    count, tested = np.count_nonzero(found), np.count_nonzero(estimates.valid)
    yield f"Of {tested:,} possible links between different nodes, {count or 'none'} passed."
    if not count:
        yield "That does not show that there is no link."
    yield from words.caveats(estimates, found)
    level = f"{100 * result.attrs['level']:g}%"
    yield f"The chance that a node was given any false parent is {level} (Bonferroni)."
    yield "Each estimate is given the target's other parents, its own past among them."


def meaning(estimates: Estimates) -> Iterator[str]:
    yield "Transfer entropy measures prediction, not cause."
    yield (
        "A driver that is not among the nodes, a link within one step, or a lag above "
        f"{estimates.result.attrs['max_lag']} can pass for a link."
    )


def senders(result: xr.Dataset) -> Iterator[str]:
    """The two ends of the ranking, if a link was found and one ranking holds throughout."""
    if "along" not in result.attrs or not {"source", "target"} <= set(result.dims):
        return
    is_square = result.get_index("source").is_unique and result.get_index("target").is_unique
    is_square &= set(result["source"].values) == set(result["target"].values)
    is_found = (result.get("significant", False) & (result["source"] != result["target"])).any()
    if not (is_square and is_found and result.sizes["source"] > 2):
        return
    net, where = net_senders(result)["net"], ""
    if "alpha" in net.dims:
        net = net.isel(alpha=int(np.abs(net["alpha"].values - 1).argmin()))
        where = f"At α = {label(net['alpha'].item())}, "
    net = net.squeeze()
    if net.ndim == 1 and net.max() > 0:
        first, last = (
            listed([label(node) for node in net["node"].values[(net == end).values]])
            for end in (net.max(), net.min())
        )
        yield (
            f"{where}{first} sends most on balance ({number(float(net.max()))}), and {last} "
            f"receives most ({number(-float(net.min()))}). That ranking is not tested."
        )
