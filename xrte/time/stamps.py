"""Finding the dates of a time axis, however a file spells them and wherever it keeps them."""

import re
from collections.abc import Hashable, Iterable
from datetime import timedelta
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from xrte.time.numeric_dates import dates_from_numbers, digit_fields, names_time

Data = TypeVar("Data", xr.DataArray, xr.Dataset)

_SINCE = re.compile(r"\s*(\w+?)s?\s+since\s+(.+)", re.IGNORECASE)
_ORIGIN = re.compile(r"(\d{1,4})(?:-(\d\d?))?(?:-(\d\d?))?(?:[ T].*)?")
_MONTHS_IN = {"month": 1, "mon": 1, "year": 12, "yr": 12}
# Units under which numbers may still spell dates: none, Unix time, YYYYMM or "day as %Y%m%d.%f".
_DATE_UNITS = re.compile(r"1?|[mun]?s|\w*seconds?|.*(yy|%y|date).*", re.IGNORECASE)
_CALENDARS = {"360": "360_day", "365": "noleap", "366": "all_leap", "no_leap": "noleap"}
_STANDARD = {"standard", "gregorian", "proleptic_gregorian"}


def is_dated(index: pd.Index | None) -> bool:
    return isinstance(index, pd.DatetimeIndex | pd.PeriodIndex | xr.CFTimeIndex)


def counts_from_a_date(variable: xr.DataArray | xr.Variable) -> bool:
    """Whether the units are like "days since 1950-01-01"."""
    return bool(_SINCE.fullmatch(str(variable.attrs.get("units", ""))))


def with_stamps(data: Data, dim: Hashable) -> Data:
    """`data` with dates along `dim`, if its numbers spell them or a coordinate holds them."""
    if dim in data.indexes:
        dates = None if is_dated(data.indexes[dim]) else dates_of(data[dim])
    else:
        dates = only_dates(c for c in data.coords.values() if c.dims == (dim,) and not c.chunks)
    return data if dates is None else restamped(data, dim, dates)


def restamped(data: Data, dim: Hashable, dates: pd.Index) -> Data:
    """`data` with `dates` along `dim`, and without the attributes that described numbers."""
    attrs = {k: v for k, v in data[dim].attrs.items() if k not in ("units", "calendar")}
    data = data.assign_coords({dim: dates.rename(dim)})
    data[dim].attrs = attrs
    return data


def only_dates(variables: Iterable[xr.DataArray]) -> pd.Index | None:
    """The dates that some of `variables` hold, unless they disagree."""
    found = []
    for variable in variables:
        may_spell = names_time(variable.name) or counts_from_a_date(variable)
        if variable.dtype.kind in "MO" and is_dated(index := variable.to_index()):
            found.append(index)
        elif may_spell and (dates := dates_of(variable)) is not None and dates.is_unique:
            found.append(dates)
    return found[0] if found and all(map(found[0].equals, found[1:])) else None


def dates_of(variable: xr.DataArray) -> pd.Index | None:
    """The values of `variable`, flattened, as the dates that they and its attributes spell."""
    values = variable.values.ravel()
    if values.dtype.kind in "SUO":
        return _wrf_dates(values)
    if values.dtype.kind not in "iuf" or not values.size or not np.isfinite(values).all():
        return None
    units = str(variable.attrs.get("units", ""))
    calendar = str(variable.attrs.get("calendar", "standard")).lower()
    calendar = _CALENDARS.get(calendar, calendar)
    if since := _SINCE.fullmatch(units):
        try:
            return _counted_dates(values, since[1].lower(), since[2].strip(), calendar)
        except (ValueError, OverflowError):
            return None
    if 0 <= values.min() <= 100 or not _DATE_UNITS.fullmatch(units):  # The first is a counter.
        return None
    if units.startswith("month as"):
        values = np.floor(values)
    name = "date" if re.search("yy|%y", units, re.IGNORECASE) else variable.name
    if calendar in _STANDARD and (dates := dates_from_numbers(values, name)) is not None:
        return dates
    return _model_dates(values, name, calendar)


def _counted_dates(values: np.ndarray, unit: str, origin: str, calendar: str) -> pd.Index | None:
    """CF's times. Months and years are those of the calendar, as the files' authors mean them."""
    if unit not in _MONTHS_IN:
        attrs = {"units": f"{unit}s since {origin}", "calendar": calendar}
        return xr.coders.CFDatetimeCoder().decode(xr.Variable("time", values, attrs)).to_index()
    if not (found := _ORIGIN.fullmatch(origin)):
        return None
    year, month, day = map(int, found.groups("1"))
    months = values.astype(np.float64) * _MONTHS_IN[unit]
    # Short steps are spread evenly over the whole unit, since its months differ in length.
    stride = _MONTHS_IN[unit] if (np.diff(np.unique(months)) < 0.9).any() else 1
    if stride == 1:  # A twelfth of a year is rarely stored exactly.
        months = np.where(np.abs(months - months.round()) < 0.01, months.round(), months)
    whole, fraction = np.divmod(months / stride, 1)
    first = 12 * year + month - 1 + stride * whole.astype(np.int64)
    if first.min() < 12 or first.max() > 12 * 9999:
        return None
    starts, ends = (
        _dates(calendar, m // 12, m % 12 + 1, min(day, 28)) for m in (first, first + stride)
    )
    seconds = fraction * [length.total_seconds() for length in ends - starts]
    return _later(starts, 60 * np.round(seconds / 60))


def _model_dates(values: np.ndarray, name: Hashable, calendar: str) -> pd.Index | None:
    """Digits such as 19800230 or 10101, which are dates in the calendars of models."""
    if calendar in _STANDARD:
        if not (names_time(name) and values.min() >= 10**7 and (values % 10**4 // 1 == 230).any()):
            return None
        calendar = "360_day"
    fields = digit_fields(values) if values.min() > 10**4 else None
    if values.max() < 10**6 and (fields is None or fields.day.max() == 12):  # YYYYMM
        fields = digit_fields(values * 100 + 1) if values.min() > 10**5 else None
    if fields is None:
        return None
    try:
        return _later(_dates(calendar, *fields[:3]), fields.second)
    except ValueError as error:
        raise ValueError(
            f"{name!r} holds dates as digits, but not all are in the {calendar} calendar "
            f"({error}). Correct them, or its calendar attribute."
        ) from None


def _wrf_dates(values: np.ndarray) -> pd.Index | None:
    text = [value.decode("latin-1") if isinstance(value, bytes) else str(value) for value in values]
    dates = pd.to_datetime(text, format="%Y-%m-%d_%H:%M:%S", errors="coerce")
    return None if dates.hasnans or dates.empty else dates


def _dates(calendar: str, *fields: Any) -> np.ndarray:
    """cftime dates from years, months and days."""
    calendar = "proleptic_gregorian" if calendar in _STANDARD else calendar
    kind = xr.date_range("2000", periods=1, calendar=calendar, use_cftime=True).date_type
    return np.array([kind(*row) for row in np.column_stack(np.broadcast_arrays(*fields)).tolist()])


def _later(dates: np.ndarray, seconds: np.ndarray) -> pd.Index:
    """`dates` plus `seconds`, as NumPy's dates where xarray would decode them so."""
    index = xr.CFTimeIndex(dates + [timedelta(seconds=int(count)) for count in seconds])
    fits = index.calendar in _STANDARD and 1678 <= index.year.min() <= index.year.max() < 2262
    return index.to_datetimeindex(time_unit="ns") if fits else index
