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
    if passed("align", "freq"):
        series = xrte.align(*series, **passed("freq", "dim"))
        if mask is not None and has_time(mask, given.get("dim")):
            # On its own, so that a short mask does not cut the past off the rows that it keeps.
            _, mask = xrte.align(series[0], mask, **passed("freq", "dim"))
    if "log_returns" in given:
        series = [xrte.log_returns(each, **passed("dim", "gaps")) for each in series]
    if "anomalies" in given:
        series = [xrte.anomalies(each, **passed("dim", "trend", "period")) for each in series]
    # A period that aligning has averaged is kept only if all its steps were.
    return list(series), None if mask is None else mask == 1


def _zero_or_one(mask: xr.DataArray) -> xr.DataArray:
    if mask.dtype.kind not in "biuf" or not mask.fillna(0).isin([0, 1]).all():
        raise ValueError(
            f"where={mask.name!r} holds values other than 0 and 1. "
            "Give a variable that is 1 at the times to keep."
        )
    return mask.fillna(0).astype(float)
