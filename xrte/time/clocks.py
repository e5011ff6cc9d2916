"""Stamps that do not mean quite what they say, and the stamps that they do mean.

A local clock repeats an hour, float32 falls just short of one, UTC moves a local midnight to the
day before, and a forecast is stamped with its start.
"""

from collections.abc import Hashable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from xrte.messages.notes import Data, noted
from xrte.messages.warning import warn
from xrte.time.axis import DAY, step_of
from xrte.time.stamps import restamped

# One zone for each common rule of when, by the local clock, summer time starts and ends.
_ZONES = (
    *("Europe/Berlin", "Europe/London", "Europe/Helsinki"),
    *("America/New_York", "Australia/Sydney", "Pacific/Auckland"),
)
_MARKS = DAY, 3600, 1800, 900, 600, 300, 60, 1
# float32 holds days since 1900 to within 5% of an hour. Twice that is allowed.
_NEAR = 0.1
STANDARD_TIME = (
    "an hour is repeated where summer time ends, so the stamps were put on standard time, which "
    "makes those of summer an hour earlier"
)


def in_standard_time(index: pd.Index) -> pd.DatetimeIndex | None:
    """Local stamps without their summer time, if its end explains every stamp that is repeated."""
    is_local = isinstance(index, pd.DatetimeIndex) and index.tz is None and not index.hasnans
    if not is_local or not 0 < index.duplicated().mean() < 0.2:
        return None
    forwards = slice(None, None, 1 if index[0] < index[-1] else -1)
    for zone in _ZONES:
        with suppress(Exception):  # Its type depends on the version of pandas.
            utc = index[forwards].tz_localize(zone, ambiguous="infer").tz_convert(None)
            if utc.is_unique and utc.is_monotonic_increasing:
                offset = min(pd.Timestamp(2020, month, 1, tz=zone).utcoffset() for month in (1, 7))
                return (utc + offset).as_unit(index.unit)[forwards]
    return None


def on_the_mark(data: Data, dim: Hashable, name: str) -> Data:
    """`data`, which is in order, with the hours or days that its stamps stand for."""
    index = data.indexes.get(dim)
    if not isinstance(index, pd.DatetimeIndex) or len(index) < 3:
        return data
    step, local = step_of(index), index.tz_localize(None)
    if step > 0.9 * DAY and str(index.tz) in ("None", "UTC") and _may_be_midnights(local):
        days = local.round("D")
        is_sure = (local.day_of_week == 6).mean() > 0.05 and days.day_of_week.max() == 4
        if is_sure or (
            local.hour.nunique() == 2 and local.day_of_week.max() > 4 and local.hour.max() > 21
        ):
            warn(
                f"The {name} has stamps such as {index[local.hour.argmax()]}, which look like "
                f"local midnights in UTC. They were taken for the {'next' if is_sure else 'same'} "
                "day. To settle it, convert them to their own time zone with tz_convert."
            )
        if is_sure:
            data = restamped(data, dim, days.tz_localize(index.tz))
            return noted(data, dim, "local midnights in UTC were taken for their own days")
        return data
    for mark in (pd.Timedelta(seconds=mark) for mark in _MARKS if mark < 1.1 * step):
        errors = local - local.round(mark)
        if abs(errors).max() <= _NEAR * mark:
            # Stamps that all fall short, as 23:59:59 does, close the period that they are in.
            if not 0 < (errors < pd.Timedelta(0)).mean() < 0.75 or not (index - errors).is_unique:
                break
            note = f"the stamps were rounded, by {abs(errors).max().total_seconds():.2g} s at most"
            return noted(restamped(data, dim, index - errors), dim, note)
    return data


def _may_be_midnights(stamps: pd.DatetimeIndex) -> bool:
    """Whether stamps keep to a time that is midnight somewhere, but for summer time."""
    early = (stamps.ceil("D") - stamps).unique() / pd.Timedelta("1h")
    return bool(0 < early.max() <= 11 and np.ptp(early) in (0, 1) and not (early % 0.5).any())


def by_valid_time(series: Mapping[str, Data], dim: Hashable) -> dict[str, Data]:
    """Forecasts stamped with the time that they are for, unless all look equally far ahead."""
    leads = {name: _lead(data, dim) for name, data in series.items()}
    if len({None if lead is None else tuple(np.unique(lead)) for lead in leads.values()}) < 2:
        return dict(series)
    moved = dict(series)
    for name, lead in leads.items():
        if lead is None:
            warn(
                f"The {name} is a forecast, and is paired by the time at which it starts, since "
                "its valid_time is lazy or has several dimensions. That can invent a lead. Select "
                f"one step and make its valid_time the {dim!r}, or drop valid_time to confirm it."
            )
        elif lead.any():
            warn(
                f"The {name} is a forecast, so it is paired by its valid_time and not by its "
                "start. To pair it by its start, drop its valid_time and step with .drop_vars."
            )
            valid = series[name].indexes[dim] + pd.to_timedelta(np.squeeze(lead)[()])
            data = restamped(series[name], dim, valid).drop_vars(
                _forecast_coords(series[name], dim)
            )
            moved[name] = noted(data, dim, "a forecast's stamps are its valid times")
    return moved


def _forecast_coords(data: Any, dim: Hashable) -> list[Hashable]:
    """The valid time and the period of a forecast that is stamped with its start, in that order."""
    if not isinstance(data.indexes.get(dim), pd.DatetimeIndex):
        return []
    coords = {n: c for n, c in data.coords.variables.items() if n != dim}
    is_start = data[dim].attrs.get("standard_name") == "forecast_reference_time"
    valid = [
        name
        for name, c in coords.items()
        if dim in c.dims and c.dtype.kind == "M"
        if name == "valid_time" or (is_start and c.attrs.get("standard_name") == "time")
    ]
    periods = [name for name, c in coords.items() if c.dtype.kind == "m" and (is_start or valid)]
    return valid + periods


def _lead(data: Any, dim: Hashable) -> np.ndarray | None:
    """How far each value lies ahead of its stamp, or None if that is not one known time."""
    told = [data[name] for name in _forecast_coords(data, dim)]
    for coord in told:
        if not coord.chunks and set(coord.dims) <= {dim}:
            lead = coord.values - data[dim].values if coord.dtype.kind == "M" else coord.values
            return np.atleast_1d(lead).astype("m8[s]")
    return None if told else np.zeros(1, "m8[s]")
