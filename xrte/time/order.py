"""Putting the steps of a series in order, once each."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr

from xrte.messages.notes import Data, counted, noted, origin_of
from xrte.messages.warning import warn
from xrte.time.bounds import with_periods_as_dates
from xrte.time.clocks import STANDARD_TIME, in_standard_time
from xrte.time.stamps import ROWS, is_dated, restamped

ROW_LABELS = "row labels"
"""The origin of stamps that are only the nameless numbers by which pandas labels rows."""


def in_order(data: Data, dim: Hashable, role: str = "data") -> Data:
    """`data` with `dim` ascending. Missing, conflicting and unreadable stamps are refused."""
    data = data.drop_vars([ROWS]) if ROWS in data.coords else data
    if dim not in data.indexes:
        return data
    data = with_periods_as_dates(data, dim)
    index, name = data.indexes[dim], f"The {role}'s {origin_of(data, dim)!r}"
    if not (is_dated(index) or index.dtype.kind in "iufm" or index.empty):
        raise ValueError(
            f"{name} holds labels such as {index[0]!r}, which are not times. Convert "
            f"them with pd.to_datetime, or count steps in the given order with .drop_vars({dim!r}) "
            "or pandas' .reset_index(drop=True)."
        )
    if index.hasnans:
        blank = index.isna()
        rows = _series_in(data.isel({dim: blank}), dim)
        if any(row.chunks or row.notnull().any() for row in rows):
            raise ValueError(
                f"{name} has no stamp at position {blank.argmax()}. "
                f"Drop such steps with .isel({dim}=data[{dim!r}].notnull()), or with dropna."
            )
        note = f"{counted(blank.sum(), 'empty row')} dropped"
        data = noted(data.isel({dim: ~blank}), dim, note)
    if not data.indexes[dim].is_unique:
        data = _once_each(data, dim, name)
    index = data.indexes[dim]
    if index.is_monotonic_increasing:
        return data
    if origin_of(data, dim) == ROW_LABELS and not is_dated(index):
        warn(
            f"The {role} has no dates, and its index is not ascending, so its rows were sorted by "
            "the index. If they were already in order of time, that reverses or scrambles them: "
            "make the dates the index with .set_index, or use .reset_index(drop=True)."
        )
    return sorted_by(data, dim)


def sorted_by(data: Data, dim: Hashable) -> Data:
    """`data` ascending along `dim`, with a note if it was not."""
    index = data.indexes[dim]
    if index.is_monotonic_increasing:
        return data
    if index.is_monotonic_decreasing:
        return noted(data.isel({dim: slice(None, None, -1)}), dim, "rows reversed to oldest first")
    return noted(data.isel({dim: index.argsort()}), dim, "rows sorted by time")


def without_repeats(data: Data, dim: Hashable) -> Data:
    """`data` with one of each step that is repeated, if the repeats hold the same values.

    This reads those steps.
    """
    index = data.indexes[dim]
    again = index.duplicated()
    if not again.any():
        return data
    firsts = np.flatnonzero(~again)[index[~again].get_indexer(index[again])]
    for values in _series_in(data, dim):
        pair = (values.isel({dim: at}).compute(scheduler="synchronous") for at in (again, firsts))
        if not xr.Variable.equals(*pair):
            return data
    return noted(data.isel({dim: ~again}), dim, f"{counted(again.sum(), 'repeated row')} dropped")


def _once_each(data: Data, dim: Hashable, name: str) -> Data:
    index: pd.Index = data.indexes[dim]
    if (standard := in_standard_time(index)) is not None:
        warn(f"{name} is local time: {STANDARD_TIME}. Give them their zone with tz_localize.")
        return noted(restamped(data, dim, standard), dim, STANDARD_TIME)
    is_lazy = any(values.chunks for values in _series_in(data, dim))
    data = data if is_lazy else without_repeats(data, dim)
    if not data.indexes[dim].is_unique:
        values = "lazy values, which cannot be compared" if is_lazy else "other values"
        raise ValueError(
            f"{name} has the stamp {index[index.duplicated()][0]} more than once, with {values}. "
            f"Keep one with .drop_duplicates({dim!r}), or average them."
        )
    return data


def _series_in(data: xr.DataArray | xr.Dataset, dim: Hashable) -> list[xr.Variable]:
    every = [data] if isinstance(data, xr.DataArray) else data.values()
    return [values.variable for values in every if dim in values.dims]
