"""From a transfer's arguments to its cells and its plan."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xrte.core import checks
from xrte.core.plans.link_plan import LinkPlan
from xrte.core.plans.transfer_plan import TransferPlan
from xrte.core.spec.options import Extent, TransferOptions, parse_transfer_options
from xrte.core.spec.variables import LAG
from xrte.inputs.series import Series, as_list, condition_roles
from xrte.labelled.cells import Cells
from xrte.labelled.keywords import TransferKeywords
from xrte.labelled.metadata import variable_attrs
from xrte.labelled.result import estimate, name_of


def estimate_transfer(
    source: Series,
    target: Series,
    given: TransferKeywords,
    *,
    rolling: tuple[int, int] | None = None,
    planner: Callable[..., LinkPlan] = TransferPlan,
) -> xr.Dataset:
    """Carry out a plan for a link with every option in `given`, over (window, step) if rolling."""
    return estimate_link(link_cells(source, target, given), given, rolling=rolling, planner=planner)


def link_cells(source: Series, target: Series, given: TransferKeywords) -> Cells:
    conditions = condition_roles(as_list(given["condition"]))
    return Cells.of({"target": target, **conditions, "source": source}, given)


def estimate_link(
    cells: Cells,
    given: TransferKeywords,
    *,
    rolling: tuple[int, int] | None = None,
    planner: Callable[..., LinkPlan] = TransferPlan,
    described: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """`estimate_transfer` for `link_cells`, with further attributes that are `described`."""
    options, window, starts, of_rows = link_setup(cells, given, rolling)
    attrs: dict[str, Any] = {role: name_of(role, cells) for role in ("source", "target")}
    attrs |= {**of_rows, **(described or {})}
    plan = planner(options, cells.timeline, cells.features, cells.members, window)

    # Lags and windows are cells like any other: they share the input instead of copying it.
    lag = xr.Variable(("lag",) * options.lag.ndim, options.lag, variable_attrs(LAG, options.base))
    cells = cells.with_parameters(xr.DataArray(lag, {"lag": lag}), starts)
    return estimate(plan, cells, given, attrs)


def link_setup(
    cells: Cells, given: TransferKeywords, rolling: tuple[int, int] | None
) -> tuple[TransferOptions, int | None, xr.DataArray, dict[str, Any]]:
    """The checked options, a window's length, each one's start, and attributes for the result."""
    conditions = [name_of(role, cells) for role in list(cells.series)[1:-1]]
    attrs: dict[str, Any] = {"condition": conditions}
    window, starts = None, xr.DataArray(0)
    if rolling:
        window, step = checks.whole("window", rolling[0], 1), checks.whole("step", rolling[1], 1)
        starts = _window_starts(cells, window, step)
        attrs |= {"window": window, "step": step}
    extent = Extent(window or cells.overlap, cells.members, len(conditions))
    return parse_transfer_options(given, extent), window, starts, attrs


def _window_starts(cells: Cells, window: int, step: int) -> xr.DataArray:
    """Where each window starts, labelled with the stamp at which it ends."""
    length = len(cells.timeline)
    if window > length:
        raise ValueError(f"window={window} is longer than the series' {length} steps. Shorten it.")
    ends = np.arange(window - 1, length, step)
    stamps = ends if cells.index is None else cells.index[ends]
    attrs = {}
    if zone := getattr(stamps, "tz", None):
        # NetCDF and Zarr hold no time zones. Local times serve, unless a clock change repeats one.
        local = pd.DatetimeIndex(stamps).tz_localize(None)
        is_ordered = local.is_unique and local.is_monotonic_increasing
        attrs["time_zone"] = str(zone) if is_ordered else "UTC"
        stamps = local if is_ordered else pd.DatetimeIndex(stamps).tz_convert(None)
    return xr.DataArray(ends - window + 1, {cells.dim: (cells.dim, stamps, attrs)}, [cells.dim])
