"""From the series as they are in the files to the series that are estimated."""

from collections.abc import Sequence

import xarray as xr

import xrte
from xrte.cli.inputs import has_time
from xrte.cli.options import Given


def prepared(
    series: Sequence[xr.DataArray], mask: xr.DataArray | None, given: Given
) -> tuple[list[xr.DataArray], xr.DataArray | None]:
    """The series after the preparation that was asked for, and the mask as true or false."""

    def passed(*names: str) -> Given:
        return {name: given[name] for name in names if name in given}

    for name in passed("trend", "period"):
        if "anomalies" not in given:
            raise ValueError(f"--{name} is an option of --anomalies. Pass that too.")
    mask = None if mask is None else _zero_or_one(mask)

    # Aligning comes first, so that the returns of all the series cover the same intervals.
    if passed("align", "freq", "how"):
        series = xrte.align(*series, **passed("freq", "how", "dim"))
        if mask is not None and has_time(mask, given.get("dim")):
            mask = _on_steps_of(series[0], mask, passed("freq", "dim"))
    if "log_returns" in given:
        series = [xrte.log_returns(each, **passed("dim", "gaps")) for each in series]
    if "anomalies" in given:
        series = [xrte.anomalies(each, **passed("dim", "trend", "period")) for each in series]
    return list(series), None if mask is None else mask == 1


def _on_steps_of(series: xr.DataArray, mask: xr.DataArray, options: Given) -> xr.DataArray:
    """The mask for each aligned period, which is kept only if all its steps are.

    It is aligned on its own, so that a short mask does not cut the past off the rows that it keeps.
    """
    fitted = xrte.align(series, mask, how=["mean", "min"], **options)[1]
    if fitted.size > 1.5 * mask.size:  # As a slow driver, it would be a whole period late.
        raise ValueError(
            f"where={mask.name!r} has longer steps than the series. Give it a value for each step."
        )
    return fitted


def _zero_or_one(mask: xr.DataArray) -> xr.DataArray:
    if mask.dtype.kind not in "biuf" or not mask.fillna(0).isin([0, 1]).all():
        raise ValueError(
            f"where={mask.name!r} holds values other than 0 and 1. "
            "Give a variable that is 1 at the times to keep."
        )
    return mask.fillna(0).astype(float)
