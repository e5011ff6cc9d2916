"""Transfer entropy between every ordered pair of series."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Unpack

import numpy as np
import pandas as pd
import xarray as xr

from xrte.analysis.signatures import takes, with_defaults
from xrte.core import checks
from xrte.execute.picked import Picked
from xrte.inputs.nodes import Nodes
from xrte.inputs.series import as_list
from xrte.labelled.keywords import TransferKeywords
from xrte.labelled.provenance import inherit_inputs

_OTHERS = "other_node"


@takes(TransferKeywords)
def network(
    data: xr.Dataset | xr.DataArray | pd.DataFrame,
    variables: Sequence[str] | str | None = None,
    *,
    along: Hashable | None = None,
    conditional: bool = False,
    window: int | None = None,
    step: int | None = None,
    **options: Unpack[TransferKeywords],
) -> xr.Dataset:
    """Estimate the transfer entropy for every ordered pair of nodes.

    ::

        result[source=i, target=j] = transfer(node i, node j)

    Pairwise, a chain X → Y → Z can also show X → Z. Conditioning on all the other nodes removes
    such links, but adds columns to every row, so it suits a handful of nodes. `xrte.discover`
    suits more, and finds the lags too.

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
    window, step
        Roll the network through time, as `xrte.rolling_transfer` does. By default, `step` is
        `window`.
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
    from xrte.labelled.transfer_call import estimate_transfer  # numba is slow to import

    nodes = Nodes.of(data, variables, along, options)
    given = with_defaults(options)
    given["dim"] = nodes.dim
    if checks.flag("conditional", conditional) and len(nodes.labels) > 2:
        given["feature_dim"] = given["feature_dim"] or _OTHERS
        given["condition"] = [*as_list(given["condition"]), _others(nodes, given["feature_dim"])]
    ends = nodes.as_end("source"), nodes.as_end("target")
    result = estimate_transfer(*ends, given, rolling=windows(window, step))
    if result.attrs.get("feature_dim") == _OTHERS:
        del result.attrs["feature_dim"]
    result.attrs |= {"along": str(nodes.along), "conditional": int(conditional)}
    ordered = result.transpose("source", "target", ...)
    inherit_inputs(ordered, result)
    return ordered


def windows(window: int | None, step: int | None) -> tuple[int, int] | None:
    """The windows of a network, if it is rolled through time. By default they do not overlap."""
    if window is None and step is not None:
        raise ValueError("step applies only to a rolling network. Pass window too, or neither.")
    return None if window is None else (window, window if step is None else step)


def _others(nodes: Nodes, feature_dim: Hashable) -> Picked:
    """For each pair, the remaining nodes as one vector-valued series."""
    from xrte.core.plans.plan import MAX_DIMENSION  # numba is slow to import

    n, width = len(nodes.labels), nodes.series.sizes.get(feature_dim, 1)
    if (n + 1) * width > MAX_DIMENSION:
        raise ValueError(
            f"With conditional=True, {n} nodes give a row at least {(n + 1) * width} columns, "
            f"above the limit of {MAX_DIMENSION}. Use xrte.discover, or fewer nodes."
        )
    others = [
        [[m for m in range(n) if m not in (i, j)][: n - 2] for j in range(n)] for i in range(n)
    ]
    features = np.arange(n * width).reshape(n, width)[np.array(others)].reshape(n, n, -1)
    picks = xr.Variable(["source", "target", feature_dim], features)
    return Picked(nodes.as_one(feature_dim).rename("others"), picks)
