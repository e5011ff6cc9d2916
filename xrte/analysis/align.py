"""Putting series with different stamps on one time axis."""

from __future__ import annotations

from collections.abc import Hashable
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xrte.labelled.series import from_pandas, is_dated, series_names, time_dim
from xrte.labelled.time import DAY, calendar, elapsed, in_order, typical_step

# For each period: its rough length in seconds, and the other names that it goes by.
_PERIODS = {
    "hour": (3600, {"h", "H"}),
    "day": (DAY, {"D"}),
    "week": (7 * DAY, {"W"}),
    "month": (30.4 * DAY, {"M", "MS", "ME"}),
    "quarter": (91.3 * DAY, {"Q", "QS", "QE"}),
    "year": (365.2 * DAY, {"Y", "YS", "YE"}),
}
_FIELDS = "year", "month", "day", "hour"


def align(*series: Any, freq: str | None = None, dim: Hashable | None = None) -> tuple[Any, ...]:
    """Match series by calendar period, and keep the periods that they all have.

    Each stamp becomes the start of its period, so the 1st matches the 15th of a month, and 00:00
    matches 12:00 of a day. A series with several values in a period is averaged over it. Stamps
    with a time zone count by their local date, and by UTC for hours.

    Series on different trading calendars are cut to their common trading days. A step at which
    a series in memory has nothing but NaN counts as one that it lacks, which also undoes an
    outer join.

    Parameters
    ----------
    *series
        DataArrays, Datasets or pandas Series. The result takes the first one's calendar and its
        name for time. Other calendars are matched by their dates and are never resampled.
    freq
        ``"hour"``, ``"day"``, ``"week"``, ``"month"``, ``"quarter"`` or ``"year"``, or pandas'
        ``"h"``, ``"D"``, ``"W"``, ``"MS"``, ``"QS"`` or ``"YS"``. By default it is the step that
        the series share; if that is none of these, equal stamps are matched.
    dim
        The time dimension. It is detected in each series if not given.

    Returns
    -------
    tuple
        The series, in the order given and with identical stamps. Lazy ones stay lazy.

    Examples
    --------
    >>> import pandas as pd, xarray as xr, xrte
    >>> a = xr.DataArray([1, 2, 3], {"time": pd.date_range("2000-01", periods=3, freq="MS")})
    >>> b = xr.DataArray([4, 5, 6], {"time": pd.date_range("2000-02", periods=3, freq="ME")})
    >>> a, b = xrte.align(a, b, freq="month")
    >>> a.values, b.values
    (array([2, 3]), array([4, 5]))
    """
    if not series:
        raise ValueError("align got no series. Pass them as in xrte.align(a, b).")
    inputs = [from_pandas(data) for data in series]
    name = time_dim(inputs[0], dim)
    inputs = [_present(data, time_dim(data, dim), name) for data in inputs]
    indexes = [data.indexes[name] for data in inputs]
    period = _shared_period(indexes) if freq is None else _period_named(freq, indexes)
    if period is None and len({calendar(index) for index in indexes}) > 1:
        kinds = " and ".join(dict.fromkeys(map(calendar, indexes)))
        raise ValueError(
            f"Stamps that are {kinds} cannot be compared. Pass freq=, or convert them."
        )
    if period in ("hour", "day", "week"):
        _check_days_agree(indexes, period)

    keys = [index if period is None else _period_keys(index, period) for index in indexes]
    common = reduce(pd.Index.intersection, (pd.Index(key).unique() for key in keys))
    if common.empty:
        spans = "; ".join(f"{index[0]} to {index[-1]}" for index in indexes)
        raise ValueError(
            f"The series have no {period or 'stamp'} in common ({spans}). "
            "Check that they overlap, or pass a coarser freq=."
        )
    stamps = common if period is None else _period_starts(common, indexes[0], period)
    picked = (
        _pick(data, name, common.get_indexer(key)) for data, key in zip(inputs, keys, strict=True)
    )
    return tuple(data.assign_coords({name: stamps.rename(name)}) for data in picked)


def _present(data: Any, dim: Hashable, name: Hashable) -> Any:
    """`data` in order along `dim`, now called `name`, without the steps at which it is all NaN."""
    if dim not in data.indexes:
        raise ValueError(f"A series has no stamps along {dim!r}. Give it a time coordinate.")
    data = in_order(data, dim)
    data = data if dim == name else data.rename({dim: name})
    if not data.chunks:
        subset = {"subset": series_names(data, name)} if isinstance(data, xr.Dataset) else {}
        data = data.dropna(name, how="all", **subset)
    if not data.sizes[name]:
        raise ValueError("A series has no valid value, so there is nothing to align.")
    return data


def _step(index: pd.Index) -> float:
    return typical_step(index, elapsed(index)) if len(index) > 1 else np.nan


def _shared_period(indexes: list[pd.Index]) -> str | None:
    if not all(map(is_dated, indexes)):
        return None
    steps = np.array([_step(index) for index in indexes])
    if steps.max() > 1.3 * steps.min():
        listed = ", ".join(str(pd.Timedelta(seconds=round(step))) for step in steps)
        raise ValueError(
            f"The series have different steps ({listed}). Say which period to average over, "
            'for example freq="month".'
        )
    fits = (name for name, (length, _) in _PERIODS.items() if abs(steps.max() / length - 1) < 0.1)
    return next(fits, None)


def _period_named(freq: str, indexes: list[pd.Index]) -> str:
    period = next((name for name, (_, also) in _PERIODS.items() if freq in {name, *also}), None)
    if period is None:
        raise ValueError(f"freq={freq!r} is unknown. Choose from {list(_PERIODS)}.")
    if not all(map(is_dated, indexes)):
        raise ValueError(f"freq={freq!r} needs dates, but a series has none. Give it dated stamps.")
    return period


def _check_days_agree(indexes: list[pd.Index], period: str) -> None:
    if len({getattr(index, "calendar", "") == "360_day" for index in indexes}) > 1:
        raise ValueError(
            "The days of a 360_day calendar are not those of the others, so they cannot be "
            f'matched by {period}. Pass freq="month", or use .convert_calendar.'
        )
    if period == "week" and not all(isinstance(index, pd.DatetimeIndex) for index in indexes):
        raise ValueError('Model calendars have no weeks. Pass freq="day" or freq="month".')
    if period == "hour" and len({getattr(index, "tz", None) is None for index in indexes}) > 1:
        raise ValueError("Only some series have a time zone. Give the others one with tz_localize.")


def _period_keys(index: pd.Index, period: str) -> np.ndarray:
    """The start of each stamp's period, as the number YYYYMMDDHH, which any calendar can share."""
    if getattr(index, "tz", None) is not None:
        index = index.tz_convert(None) if period == "hour" else index.tz_localize(None)
    if period == "week":
        index = index - pd.to_timedelta(index.day_of_week, unit="D")
    year, month, day, hour = (np.asarray(getattr(index, field), np.int64) for field in _FIELDS)
    months = {"quarter": 3, "year": 12}.get(period, 1)
    day = day if period in ("hour", "day", "week") else np.ones_like(day)
    month = (month - 1) // months * months + 1
    return ((year * 100 + month) * 100 + day) * 100 + hour * (period == "hour")


def _period_starts(keys: pd.Index, like: pd.Index, period: str) -> pd.Index:
    fields = keys // 10**6, keys // 10**4 % 100, keys // 100 % 100, keys % 100
    if isinstance(like, xr.CFTimeIndex):
        return xr.CFTimeIndex([like.date_type(*date) for date in zip(*fields, strict=True)])
    stamps = pd.DatetimeIndex(pd.to_datetime(dict(zip(_FIELDS, fields, strict=True))))
    aware = period == "hour" and like.tz is not None
    return (stamps.tz_localize("UTC").tz_convert(like.tz) if aware else stamps).as_unit(like.unit)


def _pick(data: Any, dim: Hashable, places: np.ndarray) -> Any:
    """One value for each place: the step that falls in it, or the mean of the several that do."""
    steps = np.flatnonzero(places >= 0)
    data, places = data.isel({dim: steps}), places[steps]
    firsts = np.flatnonzero(np.diff(places, prepend=-1))
    if len(firsts) == len(places):
        return data

    def averaged(values: xr.DataArray) -> xr.DataArray:
        bare = values.drop_vars([name for name, c in values.coords.items() if dim in c.dims])
        return bare.assign_coords({dim: places}).groupby([dim]).mean(keep_attrs=True)

    if isinstance(data, xr.DataArray):
        return averaged(data)
    means = {name: averaged(data[name]) for name in series_names(data, dim)}
    return data.drop_dims(dim).assign(means)
