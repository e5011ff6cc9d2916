"""From a transfer's arguments to its cells and its plan."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xrte.core import checks
from xrte.core.plans.transfer_plan import TransferPlan
from xrte.core.spec.options import parse_transfer_options
from xrte.labelled.cells import Cells
from xrte.labelled.metadata import variable_attrs
from xrte.labelled.result import estimate, name_of
from xrte.labelled.series import as_list, condition_roles


def estimate_transfer(
    given: Mapping[str, Any], *, rolling: tuple[Any, Any] | None = None, own_past: bool = False
) -> xr.Dataset:
    """Carry out `xrte.transfer` with every argument in `given`, over (window, step) if rolling."""
    conditions = condition_roles(as_list(given["condition"]))
    cells = Cells.of({"target": given["target"], **conditions, "source": given["source"]}, given)
    attrs: dict[str, Any] = {role: name_of(role, cells) for role in ("source", "target")}
    attrs["condition"] = [name_of(role, cells) for role in conditions]

    window, starts = None, xr.DataArray(0)
    if rolling:
        window, step = checks.whole("window", rolling[0], 1), checks.whole("step", rolling[1], 1)
        starts = _window_starts(cells, window, step)
        attrs |= {"window": window, "step": step}
    length = window or len(cells.timeline)
    options = parse_transfer_options(given, length, cells.members, len(conditions))
    plan = TransferPlan(options, cells.timeline, cells.features, cells.members, window, own_past)
    plan.check()

    # Lags and windows are cells like any other: they share the input instead of copying it.
    lag = xr.Variable(("lag",) * options.lag.ndim, options.lag, variable_attrs("lag", options.base))
    cells = cells.with_parameters(xr.DataArray(lag, {"lag": lag}), starts)
    return estimate(plan, cells, given, attrs)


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
