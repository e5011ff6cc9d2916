"""From prices to returns."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
import xarray as xr

from xrte.core import checks
from xrte.inputs.adapter import adapted
from xrte.inputs.numbers import describe
from xrte.inputs.series import each_series
from xrte.time.axis import read_timeline
from xrte.time.stamps import Data


def log_returns(data: Data, *, dim: Hashable | None = None, gaps: str = "auto") -> Data:
    """The change in the natural logarithm of each series: ``log(p[t] / p[t-1])``.

    A return is stamped with its later time. It is NaN at the first step, next to a missing price
    and after a gap such as a night in intraday data. Weekends and short holidays are not gaps.
    For series on different trading calendars, call `xrte.align` first, so that their returns
    cover the same intervals.

    Parameters
    ----------
    data
        Positive prices: an xarray or pandas object. Variables that are not series stay as they
        are. A price of 0 or less is an error, which lazy data raises when it is computed.
        ``frame.rte.log_returns()`` returns a DataFrame.
    dim
        The time dimension. It is detected if not given.
    gaps
        ``"ignore"`` takes returns across gaps too.

    Returns
    -------
    xarray.DataArray or xarray.Dataset
        The returns in float64, in ascending time. They are lazy if `data` is.

    Examples
    --------
    >>> import xarray as xr, xrte
    >>> xrte.log_returns(xr.DataArray([100, 110, 99], dims="time")).values.round(3)
    array([   nan,  0.095, -0.105])
    """
    gaps = checks.choice("gaps", gaps, ["auto", "ignore"])
    data, dim = adapted(data, dim, gaps)
    timeline = read_timeline(data.indexes.get(dim), data.sizes[dim], gaps)
    follows = xr.DataArray(timeline.earlier(1) >= 0, dims=[dim])

    def returns(prices: xr.DataArray) -> xr.DataArray:
        options = {"name": describe("series", prices)}
        logs = xr.apply_ufunc(
            _logarithm, prices, kwargs=options, dask="parallelized", output_dtypes=[np.float64]
        )
        result = (logs - logs.shift({dim: 1})).where(follows)
        result.attrs = {"long_name": f"log return of {prices.name or 'the price'}", "units": "1"}
        return result

    return each_series(data, dim, returns)


def _logarithm(prices: np.ndarray, name: str) -> np.ndarray:
    prices = np.asarray(prices, np.float64)
    if (prices <= 0).any():
        raise ValueError(
            f"The {name} holds {prices[prices <= 0].min():g}, which has no logarithm. Mask such "
            "prices with .where(data > 0), or take differences with .diff instead."
        )
    return np.log(prices)
