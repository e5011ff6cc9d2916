"""One input of `xrte.align`, and what its stamps and bounds say of the periods that it covers."""

from collections.abc import Hashable
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xrte.core.types import Ints
from xrte.inputs.places import with_fixed_places
from xrte.inputs.series import series_names
from xrte.inputs.valid_range import masked_if_from_file
from xrte.messages.warning import warn
from xrte.time.axis import in_order
from xrte.time.bounds import Cover, bounds_name, cover_of, within_bounds
from xrte.time.periods import Period, likely_shift, spans_known, step_of
from xrte.time.stamps import is_dated


@dataclass(frozen=True, eq=False)
class Input:
    name: str
    """What messages call it."""
    data: Any
    dim: Hashable

    @classmethod
    def of(cls, data: Any, dim: Hashable, new_dim: Hashable, number: int) -> "Input":
        """`data` in order along `dim`, which is renamed, without the steps that are all NaN."""
        label = data.name if isinstance(data, xr.DataArray) else None
        name = f"series at position {number}" if label is None else f"series {label!r}"
        data = with_fixed_places(in_order(data, dim), dim)
        if dim not in data.indexes:
            raise ValueError(f"The {name} has no stamps along {dim!r}. Give it a time coordinate.")
        data = _valid(data, dim, name)
        data = data if dim == new_dim else data.rename({dim: new_dim})
        if not any(v.chunks for v in ([data] if isinstance(data, xr.DataArray) else data.values())):
            subset = {"subset": series_names(data, new_dim)} if isinstance(data, xr.Dataset) else {}
            data = data.dropna(new_dim, how="all", **subset)
        if not data.sizes[new_dim]:
            raise ValueError(f"The {name} has no valid value, so there is nothing to align.")
        return cls(name, data, new_dim)

    @cached_property
    def index(self) -> pd.Index:
        return self.data.indexes[self.dim]

    @cached_property
    def step(self) -> float:
        return step_of(self.index)

    @property
    def cover(self) -> Cover | None:
        return cover_of(self.data[self.dim])

    @property
    def period_name(self) -> str | None:
        """The calendar period that its step is, if any."""
        return getattr(Period.lasting(self.step), "name", None)

    @property
    def shift(self) -> tuple[int, bool]:
        """Where its own quarters or years start, and whether that is sure."""
        period = Period(str(self.period_name))
        if self.cover:
            return (self.cover.first_month - 1) % period.months, True
        return likely_shift(self.index, period)

    @property
    def has_short_bars(self) -> bool:
        """Whether many hours hold two stamps, as when a market's day ends with half an hour."""
        return len(np.unique(Period("hour").keys(self.index))) < 0.97 * len(self.index)

    def inner_stamps(self, period: Period) -> pd.Index:
        """Stamps that lie in the `period` that their values belong to."""
        if self.cover and self.cover.closes:
            return self.index - timedelta(seconds=float(np.fmin(self.step, period.seconds)))
        return self.index

    def latest_known(self, keys: Ints, period: Period) -> Ints:
        """For each of these periods, the last step that was over when it began, or -1 in a gap."""
        own = Period.lasting(self.step)
        if own is not None and own.months > 1:
            own = Period(own.name, self.shift[0])
        index = self.index
        if own is not None and period.name == "hour" and getattr(index, "tz", None) is not None:
            # Hours are counted in UTC, but days and months end by the local clock.
            keys = period.keys(period.starts(keys, index).tz_localize(None))
            index = index.tz_localize(None)
        known, due = spans_known(index, own, period)
        steps = np.searchsorted(known, keys, "right") - 1
        return np.where(keys < due[steps], steps, -1)


def _valid(data: Any, dim: Hashable, name: str) -> Any:
    """`data` with its valid range and its time bounds applied, as `xrte.read` would have."""
    cautions: list[str] = []
    if isinstance(data, xr.DataArray):
        data = masked_if_from_file(data)
    else:
        data = data.assign({key: masked_if_from_file(data[key]) for key in series_names(data, dim)})
        data = data if cover_of(data[dim]) else within_bounds(data, dim, cautions)
    if _may_be_stamped_late(data[dim]):
        cautions.append(
            f"the time bounds, {bounds_name(data[dim])!r}, were left behind, and the stamps may be "
            "the ends of the months that they cover. Open the file with xrte.read, or align the "
            "whole Dataset."
        )
    for caution in cautions:
        warn(f"In the {name}, {caution}")
    return data


def _may_be_stamped_late(time: xr.DataArray) -> bool:
    """Whether months with unseen bounds are stamped on the edge between two of them."""
    index = time.to_index()
    if cover_of(time) or not bounds_name(time) or not is_dated(index) or len(index) < 2:
        return False
    return bool((index.day == 1).all() and (index.hour == 0).all())
