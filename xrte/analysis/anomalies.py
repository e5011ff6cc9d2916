"""Removing the seasonal cycle."""

from __future__ import annotations

from collections.abc import Callable, Hashable

import numpy as np
import pandas as pd
import xarray as xr

from xrte.core import checks
from xrte.core.sample.screening import has_fill_value
from xrte.labelled.series import Data, each_series, from_pandas, is_dated, time_dim
from xrte.labelled.time import DAY, elapsed, in_order, read_timeline, typical_step, year_length

# Enough for monsoons and sea ice. A mean for each day of the year would mostly fit the weather.
_HARMONICS = 4


def anomalies(
    data: Data, *, dim: Hashable | None = None, trend: bool = False, period: int | None = None
) -> Data:
    """Subtract the mean seasonal cycle, and optionally a linear trend, from each series.

    Both are fitted together, by least squares, to the values that are present. For monthly or
    coarser data the cycle is the mean of each calendar month. For finer data it is four annual
    harmonics, and for data finer than daily it is fitted for each time of day, which removes
    the daily cycle too; if it spans under 1.2 years, only the daily cycle is removed.
    Any calendar works. A series that holds an unmasked missing-value code is left as it is, so
    that `xrte.transfer` can still flag it.

    Parameters
    ----------
    data
        A DataArray, or a Dataset, whose variables that are not series stay as they are.
    dim
        The time dimension. It is detected if not given.
    trend
        Also remove a linear trend.
    period
        The length of the cycle in steps, for an axis without dates: 12 for months.

    Returns
    -------
    xarray.DataArray or xarray.Dataset
        The anomalies in float64, in ascending time. They are lazy if `data` is.

    Examples
    --------
    >>> import numpy as np, xarray as xr, xrte
    >>> time = xr.date_range("2000", periods=24, freq="MS")
    >>> series = xr.DataArray(np.arange(24.0), {"time": time})
    >>> xrte.anomalies(series).values[[0, 11, 12, 23]].round(9)
    array([-6., -6.,  6.,  6.])
    """
    data = from_pandas(data)
    dim = time_dim(data, dim)
    data = in_order(data, dim)
    groups, waves = _seasons(data.indexes.get(dim), data.sizes[dim], period)
    if checks.flag("trend", trend):
        index = data.indexes.get(dim, pd.RangeIndex(data.sizes[dim]))
        clock = elapsed(index)
        slope = 2 * clock / clock[-1] - 1
    else:
        slope = None

    def remove(values: xr.DataArray) -> xr.DataArray:
        result = xr.apply_ufunc(
            _residuals,
            _whole_in_time(values, dim),
            kwargs={"groups": groups, "waves": waves, "slope": slope},
            input_core_dims=[[dim]],
            output_core_dims=[[dim]],
            dask="parallelized",
            output_dtypes=[np.float64],
            keep_attrs=True,
        ).transpose(*values.dims)
        result.attrs = {key: values.attrs[key] for key in ["units"] if key in values.attrs}
        if "long_name" in values.attrs:
            result.attrs["long_name"] = f"{values.attrs['long_name']} anomaly"
        return result

    return each_series(data, dim, remove)


def _whole_in_time(values: xr.DataArray, dim: Hashable) -> xr.DataArray:
    if values.chunks is None or len(values.chunksizes[dim]) == 1:
        return values
    return values.chunk({name: -1 if name == dim else "auto" for name in values.dims})


def _seasons(index: pd.Index | None, length: int, period: int | None) -> tuple[np.ndarray, ...]:
    """The group of each step, and the (wave, step) regressors that are fitted within a group."""
    constant = np.ones((1, length))
    if period is not None:
        period = checks.whole("period", period, 1)
        if is_dated(index):
            raise ValueError("period is for an axis without dates. Leave it out: these have them.")
        if length < 2 * period:
            raise ValueError(f"{length} steps hold fewer than two cycles of period={period}.")
        return read_timeline(index, length, "auto").steps % period, constant
    if index is None or not is_dated(index):
        raise ValueError(
            "The time axis has no dates, so its seasons are unknown. "
            "Pass the cycle's length in steps, such as period=12 for months."
        )
    clock, year = elapsed(index), year_length(index)
    step = typical_step(index, clock) if length > 1 else np.inf
    has_seasons = clock[-1] >= 1.2 * year
    if not has_seasons and not (step <= 0.6 * DAY and clock[-1] >= 2 * DAY):
        raise ValueError(
            f"The series spans {clock[-1] / DAY:.0f} days, too few to tell the seasonal cycle from "
            "the weather. Take anomalies of a longer record, and select this period afterwards."
        )
    if step > 27 * DAY:
        return np.asarray(index.month), constant
    angles = 2 * np.pi * clock / year * np.arange(1, _HARMONICS * has_seasons + 1)[:, None]
    waves = np.concatenate([constant, np.cos(angles), np.sin(angles)])
    if step > 0.6 * DAY:
        return np.zeros(length, int), waves
    time_of_day = 3600 * np.asarray(index.hour) + 60 * np.asarray(index.minute)
    slots = round(DAY / max(step, 60))
    return np.round((time_of_day - time_of_day[0]) / DAY * slots).astype(int) % slots, waves


def _residuals(
    values: np.ndarray, groups: np.ndarray, waves: np.ndarray, slope: np.ndarray | None
) -> np.ndarray:
    """Each series along the last axis, minus its fit. A series is fitted on its own."""
    members = [np.flatnonzero(groups == group) for group in np.unique(groups)]
    out = np.array(values, np.float64, order="C")
    known: np.ndarray | None = None
    for series in out.reshape(-1, out.shape[-1]):
        valid = np.isfinite(series)
        if not valid.any():
            continue
        if known is None or not np.array_equal(valid, known):  # Neighbours mostly share a mask.
            known, deseason = valid, _projection(members, waves, valid)
            ramp = None if slope is None else deseason(slope)
        present = series[valid]
        if present.min() == present.max():
            series[valid] = 0
        elif not has_fill_value(present):  # Smeared over the series, a code would go unnoticed.
            # The trend is fitted to what the cycle leaves of both, which equals a joint fit.
            residual = deseason(series)
            if ramp is not None and ramp.any():
                residual -= ramp * (ramp * residual).sum() / (ramp * ramp).sum()
            series[valid] = residual[valid]
    return out


def _projection(
    members: list[np.ndarray], waves: np.ndarray, valid: np.ndarray
) -> Callable[[np.ndarray], np.ndarray]:
    """A function that removes the cycle from the valid steps of a series, and zeroes the rest."""
    bases = []
    for steps in filter(len, (steps[valid[steps]] for steps in members)):
        # An orthonormal basis stays accurate when only a part of the year is present.
        _, sizes, basis = np.linalg.svd(waves[:, steps], full_matrices=False)
        bases.append((steps, basis[sizes > 1e-6 * sizes[0]]))

    def deseason(series: np.ndarray) -> np.ndarray:
        residual = np.zeros(len(series))
        for steps, basis in bases:
            part = series[steps]
            residual[steps] = part - np.einsum("w,wn->n", np.einsum("wn,n->w", basis, part), basis)
        return residual

    return deseason
