"""CF's time bounds, which say what period each value covers, wherever in it the stamp lies.

A variable that is taken from a Dataset leaves the bounds behind. So what they say is kept in the
stamps themselves, and in a `Coverage` in the stamps' encoding.
"""

import re
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from xrte.messages.notes import Data, noted
from xrte.time.stamps import is_dated, restamped

_KEY = "xrte_cover"


class Coverage(NamedTuple):
    closes: bool
    """Whether each stamp is the end of its interval, so that 00:00 belongs to the day before."""
    first_month: int
    """The month in which the first interval starts, which tells seasons from quarters."""
    first_weekday: int | None = None
    """For pandas' periods, the day of the week on which the first starts."""


def coverage_of(time: xr.DataArray) -> Coverage | None:
    return time.encoding.get(_KEY)


def bounds_name(variable: xr.DataArray | xr.Variable) -> str | None:
    return (variable.attrs | variable.encoding).get("bounds")


def time_method(values: xr.DataArray, dim: Hashable) -> str | None:
    """The first of a variable's ``cell_methods`` along time, such as "mean" (CF 7.3).

    Time goes by the name of its dimension or by its standard name, alone or among other axes.
    """
    text = re.sub(r"\(.*?\)", "", str(values.attrs.get("cell_methods", "")))
    for names, method in re.findall(r"((?:[^\s:]+\s*:\s*)+)(\w+)", text):
        if {str(dim), "time"} & set(re.findall(r"[^\s:]+", names)):
            return str(method).lower()
    return None


def with_periods_as_dates(data: Data, dim: Hashable) -> Data:
    """pandas' periods as their starts, and what they cover."""
    if not isinstance(index := data.indexes[dim], pd.PeriodIndex):
        return data
    data = restamped(data, dim, starts := index.to_timestamp())
    if starts.notna().any():
        data[dim].encoding[_KEY] = Coverage(False, starts.min().month, starts.min().day_of_week)
    return data


def may_be_stamped_late(time: xr.DataArray) -> bool:
    """Whether months with unseen bounds are stamped on the edge between two of them."""
    if coverage_of(time) or not bounds_name(time) or time.size < 2:
        return False
    index = time.to_index()
    return is_dated(index) and bool((index.day == 1).all() and (index.hour == 0).all())


def left_behind(time: xr.DataArray) -> str:
    """What to say of stamps that `may_be_stamped_late`."""
    return (
        f"the time bounds, {bounds_name(time)!r}, were left behind, and the stamps may be the ends "
        "of the months that they cover. Open the file with xrte.read, or align the whole Dataset."
    )


def within_bounds(data: xr.Dataset, dim: Hashable, cautions: list[str]) -> xr.Dataset:
    """`data` with each stamp of a day or more inside the period that it covers, not at its end."""
    index, name = data.indexes.get(dim), bounds_name(data[dim])
    if index is None or not is_dated(index) or name not in data.variables:
        return data
    bounds = data[name].variable
    is_alike = bounds.dtype.kind == data[dim].dtype.kind
    if bounds.ndim != 2 or bounds.size != 2 * len(index) or not is_alike:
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
    encoding = time.encoding | {_KEY: Coverage(closes, month)}
    notes = []
    if not index.equals(data.indexes[dim]):
        encoding["dtype"] = np.dtype(np.float64)  # Whole days may not hold the new stamps.
        notes.append("stamps moved from the ends of their bounds into the periods that they cover")
    data = data.assign_coords({dim: xr.Variable([dim], index, time.attrs, encoding)})
    return noted(data, dim, *notes)


def _all_instants(data: xr.Dataset, dim: Hashable) -> bool:
    methods = {time_method(v, dim) for v in data.data_vars.values() if dim in v.dims}
    return methods - {None} == {"point"}


def _inside(starts: pd.Index, widths: pd.TimedeltaIndex) -> pd.Index:
    """The start of each interval if they start at midnight, and else its middle."""
    offsets = widths * 0 if (starts == starts.floor("D")).all() else widths / 2
    # A model's initial state has an empty interval, and stands for the step before the first.
    offsets = offsets.where(widths > pd.Timedelta(0), offsets.max() - widths.median())
    return starts + offsets
