"""Reading a time axis: its step, its gaps and its cycles. Calendars are never converted."""

import numpy as np
import pandas as pd
import xarray as xr

from xrte.core.timeline import Timeline
from xrte.core.types import Floats, Ints
from xrte.time.stamps import is_dated
from xrte.time.years import dates_of_years

DAY = 86_400.0
_DAYS_IN_YEAR = {"360_day": 360, "noleap": 365, "all_leap": 366, "julian": 365.25}
# A market may close for this many working days in a row without that being a gap.
_LONGEST_HOLIDAY = 4


def calendar(index: pd.Index) -> str:
    """A name for the kind of stamps, equal for stamps that can be compared."""
    if isinstance(index, xr.CFTimeIndex):
        return f"cftime dates in the {index.calendar} calendar"
    if isinstance(index, pd.DatetimeIndex):
        return "dates without a time zone" if index.tz is None else "dates with a time zone"
    return "durations" if index.dtype.kind == "m" else "numbers"


def year_length(index: pd.Index) -> float:
    """Seconds in the mean year of the index's calendar."""
    return DAY * _DAYS_IN_YEAR.get(getattr(index, "calendar", ""), 365.2425)


def elapsed(index: pd.Index) -> Floats:
    """Time since the first stamp: in seconds for dates, and in their own unit for numbers."""
    if index.dtype.kind in "iuf":
        values = index.to_numpy()
        return (values - values[0] if values.itemsize == 8 else values - float(values[0])) * 1.0
    per_second = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}[getattr(index, "unit", "us")]
    ticks = np.asarray(index.asi8)
    # As unsigned integers, so that a span of over 292 years in nanoseconds does not overflow.
    return (ticks - ticks[0]).view(np.uint64) / per_second


def typical_step(index: pd.Index, clock: Floats) -> float:
    """The usual time from one stamp to the next, whatever the gaps. `clock` is `elapsed`."""
    intervals = np.diff(clock)
    short = np.quantile(intervals, 0.1, method="lower")
    step = float(intervals[intervals < 1.5 * short].mean())
    monthly = is_dated(index) and 27 * DAY < step < 32 * DAY
    return year_length(index) / 12 if monthly else step


def step_of(index: pd.Index) -> float:
    """The usual seconds from one stamp to the next, or NaN for a single stamp."""
    return typical_step(index, elapsed(index)) if len(index) > 1 else np.nan


def with_calendar(index: pd.Index) -> pd.Index:
    """Decimal years as their dates, which tell the seasons. Other stamps as they are."""
    dates = dates_of_years(index)
    return index if dates is None else dates


def read_timeline(index: pd.Index | None, length: int, gaps: str) -> Timeline:
    """The steps and seasons of an axis that is `in_order`."""
    if index is None or length < 2:
        return Timeline.counting(length)
    index = with_calendar(index)
    clock = elapsed(index).astype(np.float64)
    step = typical_step(index, clock)
    cycles = [year_length(index), DAY] if is_dated(index) else []
    cycles = [cycle for cycle in cycles if cycle > 1.9 * step]
    phases = 2 * np.pi * (_local_clock(index) if cycles else clock) / np.reshape(cycles, (-1, 1))
    steps = np.arange(length)
    if gaps == "auto":
        strides = _trading_strides(index, step) if step > DAY / 2 else _bar_strides(index, clock)
        steps[1:] = np.cumsum(_strides(index, clock, step) if strides is None else strides)
    return Timeline(steps, phases, tuple(round(cycle / step) for cycle in cycles))


def _local_clock(index: pd.Index) -> Floats:
    """Seconds from the first midnight, by a clock that follows any change to summer time."""
    local = index.tz_localize(None) if isinstance(index, pd.DatetimeIndex) else index
    first = local[0]
    return elapsed(local) + (3600 * first.hour + 60 * first.minute + first.second)


def _strides(index: pd.Index, clock: Floats, step: float) -> Ints:
    """How many steps lie between each stamp and the next."""
    ratios = np.diff(clock) / step
    strides = np.round(ratios)
    uneven = (np.abs(ratios - strides) > 0.35) & (ratios < 3)
    if (strides < 1).any() or uneven.mean() > 0.2:
        at = int(ratios.argmin() if (strides < 1).any() else uneven.argmax())
        usual = pd.Timedelta(seconds=round(step)) if index.dtype.kind not in "iuf" else f"{step:g}"
        raise ValueError(
            f"The time axis is irregular: its usual step is {usual}, but {index[at]} is followed "
            f"by {index[at + 1]}. If it joins series with different stamps, match them with "
            'xrte.align. Otherwise resample it, or pass gaps="ignore" to count its steps as equal.'
        )
    return strides.astype(np.int64)


def _trading_strides(index: pd.Index, step: float) -> Ints | None:
    """The strides of a daily axis that leaves out weekends, or None for any other."""
    if not isinstance(index, pd.DatetimeIndex) or abs(step / DAY - 1) > 0.1 or len(index) < 10:
        return None
    counts = np.bincount(index.day_of_week, minlength=7)
    is_open = counts > 0.05 * counts.max()
    days = index.tz_localize(None).to_numpy().astype("datetime64[D]")
    # Markets with different weekends share as few as three days.
    if not 3 <= is_open.sum() <= 6 or (days[1:] == days[:-1]).any():
        return None
    working_days = np.busday_count(days[:-1], days[1:], weekmask=is_open)
    return np.where(working_days > _LONGEST_HOLIDAY + 1, working_days, 1)


def _bar_strides(index: pd.Index, clock: Floats) -> Ints | None:
    """The strides of bars that keep to a daily timetable with a break, or None for other axes."""
    if not isinstance(index, pd.DatetimeIndex):
        return None
    days = index.tz_localize(None).normalize()
    _, repeats = np.unique(index.tz_localize(None) - days, return_counts=True)
    intervals, same_day = np.diff(clock), days[1:] == days[:-1]
    if days.nunique() < 3 or not same_day.any() or np.median(repeats) < max(days.nunique() / 4, 2):
        return None
    step = np.quantile(intervals[same_day], 0.5, method="higher")
    short = intervals < 0.7 * step
    # A session may open and close with a short bar. A run of them is a finer step.
    if (short[2:] & short[1:-1] & short[:-2]).any() or intervals.max() < 1.45 * step:
        return None
    # Were breaks gaps even between sessions of one or two bars, no return would have a past.
    reach = np.quantile(np.maximum(intervals[1:], intervals[:-1]), 0.1, method="lower")
    follows = (intervals < 1.45 * step) | (intervals <= reach)
    return np.where(follows, 1, np.maximum(np.round(intervals / step), 2)).astype(np.int64)
