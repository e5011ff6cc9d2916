"""Transfer entropy between every ordered pair of series."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any, Unpack

import numpy as np
import pandas as pd
import xarray as xr

from xrte.analysis.passing import takes
from xrte.analysis.transfer import transfer
from xrte.core import checks
from xrte.labelled.keywords import TransferKeywords
from xrte.labelled.picked import Picked
from xrte.labelled.provenance import inherit_inputs
from xrte.labelled.series import as_list, from_pandas, lookup, series_names, time_dim

_OTHERS = "other_node"


@takes(TransferKeywords)
def network(
    data: xr.Dataset | xr.DataArray | pd.DataFrame,
    variables: Sequence[str] | str | None = None,
    *,
    along: Hashable | None = None,
    conditional: bool = False,
    **options: Unpack[TransferKeywords],
) -> xr.Dataset:
    """Estimate the transfer entropy for every ordered pair of nodes.

    ::

        result[source=i, target=j] = transfer(node i, node j)

    Pairwise, a chain X → Y → Z can also show X → Z. Conditioning on all the other nodes removes
    such links, but adds columns to every row, so it suits a handful of nodes.

    Parameters
    ----------
    data
        A Dataset or DataFrame whose variables are the nodes, or a DataArray with them `along` a
        dimension.
    variables
        The variables that are nodes. By default, every series that is not a condition or the
        mask. With `along`, the one variable to use.
    along
        The dimension whose entries are the nodes: tickers, stations or components. A DataArray
        with only one dimension besides time needs none.
    conditional
        Condition each pair on all the other nodes, after any `condition` that is given. They
        count as one last condition for `condition_lag` and `condition_history`.
    **options
        As in `xrte.transfer`.

    Returns
    -------
    xarray.Dataset
        The variables of `xrte.transfer` along ``source`` and ``target``. The diagonal is NaN.

    Examples
    --------
    >>> import xrte
    >>> ds = xrte.processes.linear(eta=0.5, n=20_000)
    >>> result = ds.rte.network(alpha=1, surrogates=9)
    >>> abs(result.erte.values.round(1))
    array([[nan, 0.5],
           [0. , nan]])
    """
    data = from_pandas(data)
    dim = time_dim(data, options.get("dim"))
    nodes, along = _nodes(data, variables, along, dim, options)
    labels = nodes[along].to_index()
    if len(labels) < 2 or not labels.is_unique:
        raise ValueError(f"A network needs two or more distinct nodes, but has {list(labels)}.")
    for name in {"source", "target"}.intersection(nodes.dims) - {along}:
        raise ValueError(f"The input has a dimension {name!r}, which the result uses. Rename it.")
    bare = nodes.drop_vars([name for name, coord in nodes.coords.items() if along in coord.dims])
    bare = bare.drop_vars(["source", "target"], errors="ignore").rename({along: "node"})
    ends = [
        bare.rename(node=end).assign_coords({end: labels.values}) for end in ("source", "target")
    ]

    passed: dict[str, Any] = {**options, "dim": dim}
    if checks.flag("conditional", conditional) and len(labels) > 2:
        passed["feature_dim"] = options.get("feature_dim") or _OTHERS
        others = _others(bare, passed["feature_dim"])
        passed["condition"] = [*as_list(options.get("condition")), others]
    result = transfer(*ends, **passed)
    if result.attrs.get("feature_dim") == _OTHERS:
        del result.attrs["feature_dim"]
    result.attrs |= {"along": str(along), "conditional": int(conditional)}
    ordered = result.transpose("source", "target", ...)
    inherit_inputs(ordered, result)
    return ordered


def _nodes(
    data: Any, variables: Any, along: Hashable | None, dim: Hashable, options: Any
) -> tuple[xr.DataArray, Hashable]:
    """The nodes in one array, and the dimension that they lie along."""
    if isinstance(data, xr.Dataset):
        extras = [*as_list(options.get("condition")), options.get("where")]
        taken = {getattr(series, "name", None) for series in extras}
        names = [name for name in series_names(data, dim) if name not in taken]
        if variables is not None:
            names = [lookup(data, "variables", name).name for name in as_list(variables)]
        if along is None and len(names) != 1:
            return _stacked(data, names), "variable"
        names = [name for name in names if along is None or along in data[name].dims]
        if len(names) != 1:
            raise ValueError(f"along={along!r} needs one variable with it, but {names} have it.")
        data = data[names[0]]
    elif variables is not None:
        raise ValueError("variables applies to a Dataset. For a DataArray, select with .sel.")

    roles = [dim, options.get("feature_dim"), *np.atleast_1d(np.array(options.get("pool"), object))]
    free = [name for name in data.dims if name not in roles]
    if along is None and len(free) == 1:
        return data, free[0]
    if along not in free:
        raise ValueError(f"Say which dimension holds the nodes, with along= and one of {free}.")
    return data, along


def _stacked(data: xr.Dataset, names: list[Hashable]) -> xr.DataArray:
    if len(names) < 2 or len(set(names)) < len(names):
        raise ValueError(f"A network needs two or more distinct nodes, but has {names}.")
    kinds = {data[name].dtype.kind in "biuf" for name in names}
    if len(kinds) > 1:  # Stacking would turn the numbers into objects.
        raise ValueError(
            f"Only some of {names} hold numbers. Convert the others, or leave them out."
        )
    return data[names].to_dataarray("variable", name="variable")


def _others(nodes: xr.DataArray, feature_dim: Hashable) -> Picked:
    """For each pair, the remaining nodes as one vector-valued series."""
    from xrte.core.plans.plan import MAX_DIMENSION  # numba is slow to import

    n, width = nodes.sizes["node"], nodes.sizes.get(feature_dim, 1)
    if (n + 1) * width > MAX_DIMENSION:
        raise ValueError(
            f"With conditional=True, {n} nodes give a row at least {(n + 1) * width} columns, "
            f"above the limit of {MAX_DIMENSION}. Use fewer nodes, or reduce them with xrte.pca."
        )
    if feature_dim in nodes.dims:
        parts = [nodes.isel(node=m) for m in range(n)]
        every = xr.concat(parts, feature_dim, coords="minimal", compat="override")
    else:
        every = nodes.rename(node=feature_dim)
    others = [
        [[m for m in range(n) if m not in (i, j)][: n - 2] for j in range(n)] for i in range(n)
    ]
    features = np.arange(n * width).reshape(n, width)[np.array(others)].reshape(n, n, -1)
    return Picked(every.rename("others"), xr.Variable(["source", "target", feature_dim], features))
