"""A network as a table of edges, as a networkx graph, and as a ranking of its nodes."""

from __future__ import annotations

from typing import Any

import pandas as pd
import xarray as xr

from xrte.analysis.significant import is_discovery, significant
from xrte.core.spec import variables as v

_ENDS = "source", "target"
_COLUMNS = v.ERTE, v.ERTE_LOW, v.ERTE_HIGH, v.P_VALUE, v.N_SAMPLES, v.STATUS


def edges(result: xr.Dataset, *, level: float | None = None, method: str = "auto") -> pd.DataFrame:
    """List the links between different nodes that were found, the strongest first.

    Parameters
    ----------
    result
        From `xrte.discover` or `xrte.network`. A lazy result is computed.
    level, method
        As in `xrte.significant`, which decides what counts as a link.

    Returns
    -------
    pandas.DataFrame
        A row for each link: its ``source``, ``target``, ``lag`` and any other labels, ``erte`` with
        any interval, ``p_value``, ``n_samples`` and ``status``.

    Examples
    --------
    >>> import xrte
    >>> ds = xrte.processes.linear(eta=0.5, n=1000)
    >>> xrte.edges(xrte.discover(ds))[["source", "target", "lag"]]
      source target  lag
    0      A      B    1
    """
    _check(result)
    if "p_value" in result and v.ERTE.name not in result:
        raise ValueError("Links are listed with their erte. Pass a network that still has it.")
    result = result.compute()
    found = significant(result, level=level, method=method) & (result.source != result.target)
    names = [name for name in (*_ENDS, "lag", *found.dims, "alpha") if name in result.variables]
    names += [dim for dim in found.dims if dim not in names]
    names += [each.name for each in _COLUMNS if each.name in result]
    columns = {
        name: result[name].variable.set_dims(found.sizes).values[found.values]
        for name in dict.fromkeys(names)
    }
    table = pd.DataFrame(columns).sort_values(v.ERTE.name, ascending=False, kind="stable")
    # Masking a result with .where() turns counts and flags into floats.
    whole = [each for each in _COLUMNS if each.name in table and table[each.name].notna().all()]
    return table.astype({each.name: each.dtype for each in whole}).reset_index(drop=True)


def to_networkx(result: xr.Dataset, *, level: float | None = None, method: str = "auto") -> Any:
    """Give the links that were found as a graph. This needs the package networkx.

    Parameters
    ----------
    result, level, method
        As in `xrte.edges`.

    Returns
    -------
    networkx.MultiDiGraph
        Every node, linked or not, and an edge for each row of `xrte.edges`. An edge has that row's
        columns as attributes, and its ``erte`` as ``weight`` too.

    Examples
    --------
    >>> import xrte
    >>> graph = xrte.to_networkx(xrte.discover(xrte.processes.linear(eta=0.5, n=1000)))
    >>> list(graph.edges(data="lag"))
    [('A', 'B', 1)]
    """
    try:
        import networkx
    except ImportError as error:
        raise ImportError("to_networkx needs networkx. Run: pip install networkx") from error
    table, graph = edges(result, level=level, method=method), networkx.MultiDiGraph()
    for end in _ENDS:
        graph.add_nodes_from(pd.Index(result[end].values.ravel()).tolist())
    for row in table.to_dict("records"):
        graph.add_edge(row.pop("source"), row.pop("target"), weight=row[v.ERTE.name], **row)
    return graph


def net_senders(result: xr.Dataset) -> xr.Dataset:
    """Rank the nodes by how much more information they send than they receive.

    ::

        net[i] = Σ_j erte(i → j) - Σ_j erte(j → i)

    For `xrte.discover` the sums run over the links that were found, at all lags. For
    `xrte.network` they run over the pairs that have an estimate both ways, significant or not, and
    each lag is ranked by itself. So masking one direction leaves its pair out. The ranking is not
    tested.

    Parameters
    ----------
    result
        From `xrte.discover` or `xrte.network`, with the same nodes as sources and as targets.

    Returns
    -------
    xarray.Dataset
        ``sent``, ``received``, ``net`` and ``rank`` along ``node``. Rank 1 is the largest net
        sender, and a node with no estimate is NaN. It is lazy if `result` is.

    Examples
    --------
    >>> import xrte
    >>> result = xrte.processes.linear(eta=0.5, n=1000).rte.network(alpha=1)
    >>> xrte.net_senders(result)["rank"].values
    array([1., 2.])
    """
    _check(result)
    if not set(_ENDS) <= set(result.dims) or set(result.source.values) != set(result.target.values):
        raise ValueError("Ranking needs the same nodes as sources and targets. Select both alike.")
    if not all(result.get_index(end).is_unique for end in _ENDS):
        raise ValueError('A node occurs twice. Keep one, with .drop_duplicates("source") or alike.')
    if v.ERTE.name not in result and v.RTE.name not in result:
        raise ValueError("Nodes are ranked by erte or rte. Pass a network that still has one.")
    result = result.isel(target=result.get_index("target").get_indexer(result.get_index("source")))
    flow = result[v.ERTE.name if v.ERTE.name in result else v.RTE.name]
    attrs, flow = flow.attrs, flow.reset_coords(drop=True)
    flow = flow.where(flow.source != flow.target)
    if is_discovery(result):
        flow = flow.where(flow.isnull() | (result[v.LINK.name].variable == 1), 0)
        flow = flow.sum("lag", min_count=1) if "lag" in flow.dims else flow
    else:
        flow = flow.where(flow.rename(source="target", target="source").notnull())
    sent = flow.sum("target", min_count=1).rename(source="node")
    received = flow.sum("source", min_count=1).rename(target="node")
    net = (sent.fillna(0) - received.fillna(0)).where(sent.notnull() | received.notnull())
    rank = (1 + (net.rename(node="source") > net).sum("source")).where(net.notnull())

    def named(
        values: xr.DataArray, text: str, units: str = attrs.get("units", "1")
    ) -> xr.DataArray:
        return values.drop_attrs(deep=False).assign_attrs(long_name=text, units=units)

    ranking = {
        "sent": named(sent, "transfer entropy sent"),
        "received": named(received, "transfer entropy received"),
        "net": named(net, "transfer entropy sent minus received"),
        "rank": named(rank, "rank as a net sender", "1"),
    }
    labels = {name: each for name, each in result.coords.items() if set(each.dims) <= set(net.dims)}
    return xr.Dataset(ranking, labels).transpose("node", ...)


def _check(result: xr.Dataset) -> None:
    if not isinstance(result, xr.Dataset) or not set(_ENDS) <= set(result.coords):
        raise ValueError(
            "This is not a network, which has the coordinates source and target. "
            "Pass a result of xrte.discover or xrte.network."
        )
