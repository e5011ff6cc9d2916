"""CF's time bounds, which say what period each value covers, wherever in it the stamp lies.

A variable that is taken from a Dataset leaves the bounds behind. So what they say is kept in the
stamps themselves, and in a `Cover` in the stamps' encoding.
"""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from xrte.time.stamps import is_dated

_KEY = "xrte_cover"


class Cover(NamedTuple):
    closes: bool
    """Whether each stamp is the end of its interval, so that 00:00 belongs to the day before."""
    first_month: int
    """The month in which the first interval starts, which tells seasons from quarters."""


def cover_of(time: xr.DataArray) -> Cover | None:
    return time.encoding.get(_KEY)


def bounds_name(variable: xr.DataArray | xr.Variable) -> str | None:
    return (variable.attrs | variable.encoding).get("bounds")


def within_bounds(data: xr.Dataset, dim: Hashable, cautions: list[str]) -> xr.Dataset:
    """`data` with each stamp of a day or more inside the period that it covers, not at its end."""
    index, name = data.indexes.get(dim), bounds_name(data[dim])
    if index is None or not is_dated(index) or name not in data.variables:
        return data
    bounds = data[name].variable
    if bounds.ndim != 2 or bounds.size != 2 * len(index) or bounds.dtype != data[dim].dtype:
        return data
    edges = bounds.transpose(dim, ...).compute(scheduler="synchronous").values
    if not edges.size or pd.isna(edges).any():
        return data
    starts, ends = (type(index)(edge) for edge in np.sort(edges).T)
    if ((index < starts) | (index > ends)).mean() > 0.5:
        cautions.append(
            f"the stamps lie outside their bounds, {name!r}, so the bounds are ignored."
        )
        return data
    widths = pd.TimedeltaIndex(ends.values - starts.values)
    closing = np.asarray(index == ends) & (widths > pd.Timedelta(0))
    closes = bool(closing.mean() >= 0.5) and not _all_instants(data, dim)
    time = data[dim].variable
    if closes and widths.median() > pd.Timedelta(hours=22):
        index, closes = _inside(starts, widths), False
        cautions.append(
            f"each stamp is the end of its time bounds, so it was moved into the period that it "
            f"covers: {ends[-1]} became {index[-1]}."
        )
    # A day's grace, because some models start their first month a time step early.
    month = (starts[int(widths.argmax())] + pd.Timedelta(days=1).to_pytimedelta()).month
    encoding = time.encoding | {_KEY: Cover(closes, month)}
    if not index.equals(data.indexes[dim]):
        encoding["dtype"] = np.dtype(np.float64)  # Whole days may not hold the new stamps.
    return data.assign_coords({dim: xr.Variable([dim], index, time.attrs, encoding)})


def _all_instants(data: xr.Dataset, dim: Hashable) -> bool:
    methods = [v.attrs.get("cell_methods") for v in data.data_vars.values() if dim in v.dims]
    return any(methods) and all(f"{dim}: point" in method for method in methods if method)


def _inside(starts: pd.Index, widths: pd.TimedeltaIndex) -> pd.Index:
    """The start of each interval if they start at midnight, and else its middle."""
    offsets = widths * 0 if (starts == starts.floor("D")).all() else widths / 2
    # A model's initial state has an empty interval, and stands for the step before the first.
    offsets = offsets.where(widths > pd.Timedelta(0), offsets.max() - widths.median())
    return starts + offsets
