"""Transfer entropy through time."""

from __future__ import annotations

from typing import Unpack

import xarray as xr

from xrte.analysis.signatures import takes, with_defaults
from xrte.inputs.series import Series
from xrte.labelled.keywords import TransferKeywords


@takes(TransferKeywords)
def rolling_transfer(
    source: Series,
    target: Series,
    *,
    window: int,
    step: int = 1,
    **options: Unpack[TransferKeywords],
) -> xr.Dataset:
    """Estimate the transfer entropy in a window that moves along the series.

    Each window gives exactly what `xrte.transfer` gives for that stretch alone::

        result[t] = transfer(source[t-window+1 … t], target[t-window+1 … t])

    So nothing after its end is used, not even for standardising, bins or dither. The windows
    share the input's memory.

    Parameters
    ----------
    source, target
        As in `xrte.transfer`.
    window
        The number of steps in a window. The first window starts at the first step.
    step
        Steps from one window to the next.
    **options
        As in `xrte.transfer`. ``"auto"`` options follow the window's length.

    Returns
    -------
    xarray.Dataset
        The variables of `xrte.transfer`, along time, stamped at each window's end. Stamps lose
        their time zone, which files cannot hold; the attribute ``time_zone`` names it.

    Examples
    --------
    >>> import xrte
    >>> ds = xrte.processes.linear(n=1000)
    >>> ds.rte.rolling_transfer("A", "B", window=400, step=300, alpha=1).time.values
    array([399, 699, 999])
    """
    from xrte.labelled.transfer_call import estimate_transfer  # numba is slow to import

    return estimate_transfer(source, target, with_defaults(options), rolling=(window, step))
