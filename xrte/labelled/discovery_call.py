"""From the arguments of a search for parents to its cells and its plan."""

import math
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xrte.core import checks
from xrte.core.plans.discovery_plan import DiscoveryPlan
from xrte.core.spec.options import MAX_SURROGATES, Options
from xrte.core.types import Bools
from xrte.inputs.nodes import Nodes
from xrte.labelled.keywords import SEARCHED, TransferKeywords
from xrte.labelled.metadata import encode_axes
from xrte.labelled.provenance import inherit_inputs
from xrte.labelled.result import estimate
from xrte.labelled.transfer_call import link_cells, link_setup

_ALL = "every_node"


def estimate_parents(
    nodes: Nodes,
    given: TransferKeywords,
    max_lag: int,
    level: float,
    allowed: Any,
    rolling: tuple[int, int] | None,
) -> xr.Dataset:
    max_lag, level = checks.whole("max_lag", max_lag, 1), checks.fraction("level", level)
    count = len(nodes.labels)
    surrogates = math.ceil(2 * count * max_lag / level) - 1
    if surrogates > MAX_SURROGATES:
        raise ValueError(
            f"Testing {count} nodes at {max_lag} lags at level={level:g} takes {surrogates:,} "
            f"surrogates a link, above the limit of {MAX_SURROGATES:,}. "
            "Lower max_lag, raise level, or reduce the nodes with xrte.pca."
        )
    mask = _mask(allowed, nodes.labels, max_lag)
    feature_dim = given["feature_dim"] or _ALL
    given = given | TransferKeywords(
        dim=nodes.dim, feature_dim=feature_dim, lag=max_lag, surrogates=surrogates
    )
    cells = link_cells(nodes.as_one(feature_dim), nodes.as_end("target"), given)
    options, window, starts, described = link_setup(cells, given, rolling)
    _check(options)
    plan = DiscoveryPlan(
        options,
        cells.timeline,
        cells.features,
        cells.members,
        window=window,
        allowed=mask,
        level=level,
    )

    alpha = options.orders.alpha
    orders = xr.DataArray(np.arange(alpha.size).reshape(alpha.shape), dims=["alpha"] * alpha.ndim)
    cells = cells.with_parameters(xr.DataArray(np.arange(count), dims="target"), orders, starts)
    attrs = {"kind": "discovery", "along": str(nodes.along), "max_lag": max_lag, "level": level}
    result = estimate(plan, cells, given, attrs | described)
    for name in *SEARCHED, *(["feature_dim"] if feature_dim == _ALL else []):
        del result.attrs[name]
    ordered = result.assign_coords(
        source=nodes.labels.values,
        allowed=(("source", "target", "lag"), mask, {"long_name": "the link was searched for"}),
    ).transpose("source", "target", "lag", ...)
    encode_axes(ordered)
    inherit_inputs(ordered, result)
    return ordered


def _check(options: Options) -> None:
    if "k" in options.orders.sizes:
        raise ValueError("A search for parents takes one k, not a list. Search once for each.")
    bins = options.bins
    if bins and (bins.source or bins.target or bins.condition):
        raise ValueError(
            "In a search for parents each node is a source, a target and a condition in turn. "
            "Give Binned one set of bins for all."
        )


def _mask(allowed: Any, labels: pd.Index, max_lag: int) -> Bools:
    """`allowed` along source, target and lag."""
    axes = {"source": labels, "target": labels, "lag": pd.RangeIndex(1, 1 + max_lag)}
    sizes = {dim: len(index) for dim, index in axes.items()}
    if isinstance(allowed, pd.DataFrame):
        allowed = xr.DataArray(allowed.rename_axis(index="source", columns="target"))
    elif not isinstance(allowed, xr.DataArray):
        values = np.asarray(True if allowed is None else allowed)
        is_shaped = allowed is None or values.ndim in (2, 3)
        allowed = xr.DataArray(values, dims=list(axes)[: values.ndim] if is_shaped else None)
    if allowed.dtype.kind != "b" or not set(allowed.dims) <= set(axes):
        raise ValueError(
            "allowed must hold True or False along source and target, and perhaps lag, "
            f"but holds {allowed.dtype} values along {allowed.dims}. "
            "Pass a boolean DataArray, or a DataFrame whose rows are the sources."
        )
    if allowed.chunks is not None:
        raise ValueError("allowed is lazy, but the search needs it at once. Call .compute() on it.")
    for dim in map(str, allowed.dims):
        if dim in allowed.indexes:
            if missing := [label for label in axes[dim] if label not in allowed.indexes[dim]]:
                raise ValueError(f"allowed has no entry for the {dim} {missing[0]!r}. Add one.")
            allowed = allowed.sel({dim: axes[dim].values})
        if allowed.sizes[dim] != sizes[dim]:
            raise ValueError(
                f"allowed has {allowed.sizes[dim]} entries along {dim}, but needs {sizes[dim]}."
            )
    return np.array(allowed.variable.set_dims(sizes).values)
