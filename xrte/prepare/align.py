"""Putting series with different stamps on one time axis."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xrte.core import checks
from xrte.inputs.matching import snapped
from xrte.inputs.numbers import as_numbers
from xrte.inputs.series import as_prepared, series_names
from xrte.messages.warning import warn
from xrte.prepare.aggregate import METHODS, aggregated
from xrte.prepare.aligning import Input
from xrte.prepare.leads import Matched, warn_of_false_leads
from xrte.time.axis import calendar
from xrte.time.periods import Period
from xrte.time.stamps import is_dated


def align(
    *series: Any,
    freq: str | None = None,
    how: str | Sequence[str] = "mean",
    dim: Hashable | None = None,
) -> tuple[Any, ...]:
    """Match series by calendar period, and keep the periods that they all have.

    Each stamp becomes the start of its period, so the 1st matches the 15th of a month, and 00:00
    matches 12:00 of a day. Stamps with a time zone count by their local date, and by UTC for hours.

    A series with several values in a period is reduced as `how` says. A series that is slower
    than `freq` gives each period its latest value that was complete by then: every day of March
    gets February's index. Use such a series as a source or a condition, never as the target.

    Series on different trading calendars are cut to their common trading days. A step at which
    a series in memory has nothing but NaN counts as one that it lacks, which also undoes an
    outer join.

    Parameters
    ----------
    *series
        xarray or pandas objects. The result takes the first one's name for time,
        and the calendar of the first that is not slower than `freq`. Other calendars are matched
        by their dates and are never resampled.
    freq
        ``"hour"``, ``"day"``, ``"week"``, ``"month"``, ``"quarter"``, ``"season"`` (DJF, MAM and
        so on) or ``"year"``, or pandas' names for them, such as ``"MS"``, ``"W-FRI"`` or
        ``"YS-OCT"``. By default it is the step that the series share; if that is none of these,
        equal stamps are matched.
    how
        ``"mean"``, ``"last"`` (for prices), ``"sum"``, ``"max"`` or ``"min"``, or a list with one
        of them for each series. NaN is skipped, but a sum that lacks over a fifth of its steps
        is NaN.
    dim
        The time dimension. It is detected in each series if not given.

    Returns
    -------
    tuple
        The series, in the order given and with identical stamps. Lazy ones stay lazy.

    Warns
    -----
    UserWarning
        If the matching could make one series seem to lead another, as when averaged prices meet
        closing prices.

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
    methods = _methods(how, len(series))
    inputs = Input.each_of(series, dim, by_period=freq is not None)
    name = inputs[0].dim
    period = _shared_period(inputs) if freq is None else _period_named(freq, inputs)
    if period is None:
        return _on_equal_stamps(inputs)

    slow = [each for each in inputs if each.step > 1.5 * period.seconds]
    slow = slow if len(slow) < len(inputs) else []
    fast = [each for each in inputs if each not in slow]
    _check_days_agree([each.index for each in inputs], [each.index for each in fast], period)
    period = _with_shift(period, fast)
    keys = {each: period.keys(each.inner_stamps(period)) for each in fast}
    common = reduce(np.intersect1d, keys.values(), np.unique(keys[fast[0]]))
    for each in slow:
        common = common[each.latest_known(common, period) >= 0]
    if not len(common):
        raise _nothing_in_common(inputs, period.name)

    results, matched = [], []
    for each, method in zip(inputs, methods, strict=True):
        if each in slow:
            results.append(each.data.isel({name: each.latest_known(common, period)}))
            continue
        steps = np.flatnonzero(np.isin(keys[each], common))
        data = each.data.isel({name: steps})
        firsts = np.unique(keys[each][steps], return_index=True)[1]
        index = each.inner_stamps(period)[steps]
        matched.append(Matched(each.name, data, name, index, firsts, method))
        results.append(data if len(firsts) == len(steps) else _reduced(data, name, firsts, method))
    warn_of_false_leads(matched, period, checks.is_list(how))
    stamps = period.starts(common, fast[0].index).rename(name)
    note = f"matched by {period.name}"
    return tuple(
        as_prepared(each.on(data, stamps, note)) for each, data in zip(inputs, results, strict=True)
    )


def _methods(how: Any, count: int) -> list[str]:
    listed = list(how) if checks.is_list(how) else [how] * count
    if len(listed) != count:
        raise ValueError(
            f"how has {len(listed)} methods for {count} series. Give one, or one for each series."
        )
    return [checks.choice("how", method, METHODS) for method in listed]


def _shared_period(inputs: list[Input]) -> Period | None:
    if not all(is_dated(each.index) for each in inputs):
        return None
    steps = np.array([each.step for each in inputs])
    if steps.max() > 1.3 * steps.min():
        listed = ", ".join(str(pd.Timedelta(seconds=round(step))) for step in steps)
        raise ValueError(
            f"The series have different steps ({listed}). Say which period to match them by, "
            'for example freq="month", and for prices add how="last".'
        )
    period = Period.lasting(steps.max())
    if period == Period("hour") and all(each.has_short_bars for each in inputs):
        return None
    return period


def _period_named(freq: str, inputs: list[Input]) -> Period:
    period = Period.named(freq)
    if not all(is_dated(each.index) for each in inputs):
        raise ValueError(f"freq={freq!r} needs dates, but a series has none. Give it dated stamps.")
    return period


def _with_shift(period: Period, inputs: list[Input]) -> Period:
    """The weeks, quarters or years that some series have, which may not be the calendar's."""
    weeks = [e.coverage.first_weekday for e in inputs if e.coverage and e.period_name == "week"]
    if period == Period("week") and len(set(weeks)) == 1 and len(weeks) < len(inputs):
        return replace(period, shift=weeks[0])
    own = {e: e.shift for e in inputs if period.months > 1 and e.period_name == period.name}
    if period.shift is None:
        found = {shift for shift, _ in own.values()}
        period = replace(period, shift=min(found) if len(found) == 1 else 0)
        # A guess does no harm if every series is stamped alike.
        guessed = [each for each, (_, sure) in own.items() if not sure and len(own) < len(inputs)]
        doubted = guessed or [each for each, (shift, _) in own.items() if shift != period.shift]
    else:
        doubted = [
            each for each, (shift, _) in own.items() if each.coverage and shift != period.shift
        ]
    if doubted:
        warn(
            f"The {doubted[0].name} has stamps such as {doubted[0].index[-1]}, so its "
            f"{period.name}s may not cover the same months as the others', which would give a "
            f'false lead. All were matched by freq="{period.freq}". Pass that to confirm it, or '
            "name another first month."
        )
    return period


def _check_days_agree(every: list[pd.Index], fast: list[pd.Index], period: Period) -> None:
    if not period.months and len({getattr(i, "calendar", "") == "360_day" for i in fast}) > 1:
        raise ValueError(
            "The days of a 360_day calendar are not those of the others, so they cannot be "
            f'matched by {period.name}. Pass freq="month", or use .convert_calendar.'
        )
    if period.name == "week" and not all(isinstance(index, pd.DatetimeIndex) for index in fast):
        raise ValueError('Model calendars have no weeks. Pass freq="day" or freq="month".')
    if period.name == "hour" and len({getattr(index, "tz", None) is None for index in every}) > 1:
        raise ValueError("Only some series have a time zone. Give the others one with tz_localize.")


def _on_equal_stamps(inputs: list[Input]) -> tuple[Any, ...]:
    if len({calendar(each.index) for each in inputs}) > 1:
        kinds = " and ".join(dict.fromkeys(calendar(each.index) for each in inputs))
        raise ValueError(
            f"Stamps that are {kinds} cannot be compared. Pass freq=, or convert them."
        )
    dim = inputs[0].dim
    series = [snapped(each.data, inputs[0].data, dim) for each in inputs]
    common = reduce(pd.Index.intersection, (data.indexes[dim] for data in series)).rename(dim)
    if common.empty:
        raise _nothing_in_common(inputs, "stamp")
    picked = (data.isel({dim: data.indexes[dim].get_indexer(common)}) for data in series)
    return tuple(each.on(data, common) for each, data in zip(inputs, picked, strict=True))


def _nothing_in_common(inputs: list[Input], unit: str) -> ValueError:
    spans = "; ".join(f"{each.index[0]} to {each.index[-1]}" for each in inputs)
    return ValueError(
        f"The series have no {unit} in common ({spans}). "
        "Check that they overlap, or pass a coarser freq=."
    )


def _reduced(data: Any, dim: Hashable, firsts: np.ndarray, how: str) -> Any:
    if isinstance(data, xr.DataArray):
        return aggregated(as_numbers("series", data), dim, firsts, how)
    reduced = {name: aggregated(data[name], dim, firsts, how) for name in series_names(data, dim)}
    return data.drop_dims(dim).assign(reduced)
