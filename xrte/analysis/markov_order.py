"""Choosing a history length from the data."""

from __future__ import annotations

import math
from functools import partial
from typing import Unpack

import numpy as np
import xarray as xr

from xrte.analysis.signatures import takes, with_defaults
from xrte.core import checks
from xrte.core.spec.status import FATAL
from xrte.inputs.series import Series
from xrte.labelled.keywords import EntropyKeywords, TransferKeywords
from xrte.messages.warning import quietly, warn_of_status


@takes(EntropyKeywords, without=["alpha"])
def markov_order(
    x: Series,
    *,
    max_order: int = 5,
    level: float = 0.05,
    spacing: int = 1,
    confidence: float | None = None,
    **options: Unpack[EntropyKeywords],
) -> xr.Dataset:
    """Find how many of its own past values a series depends on.

    For each m from 2 to `max_order`, it tests whether the m-th past value adds information::

        I(x[t]; x[t-m] | x[t-1], …, x[t-m+1]) > 0

    at α = 1, against the ``"local"`` null. The order is the largest m that does, or else 1. The
    tests share `level`, so that is the chance of too long a history. An order equal to
    `max_order` means "at least that".

    Parameters
    ----------
    x
        The series. Other dimensions are broadcast.
    max_order
        The longest history to consider.
    level
        The chance of overstating the order.
    spacing
        Steps between the values of a history.
    confidence
        Such as 0.95, for an interval around each test's ``erte``.
    **options
        As in `xrte.transfer`.

    Returns
    -------
    xarray.Dataset
        ``order``, which is 0 where the ``status`` says that a cell has no estimate; and each
        test's ``erte`` and ``p_value`` along ``history``. It is lazy if `x` is.

    Examples
    --------
    >>> import numpy as np, scipy.signal, xrte
    >>> noise = np.random.default_rng(0).normal(size=1000)
    >>> x = scipy.signal.lfilter([1], [1, -1.2, 0.5], noise)  # second order
    >>> int(xrte.markov_order(x, max_order=3).order)
    2
    """
    from xrte.core.plans.transfer_plan import TransferPlan  # numba is slow to import
    from xrte.labelled.transfer_call import estimate_transfer

    histories = np.arange(2, checks.whole("max_order", max_order, 2, 32) + 1)
    threshold = checks.fraction("level", level) / len(histories)
    spacing = checks.whole("spacing", spacing, 1)
    # Enough surrogates to resolve the threshold, few of which are drawn where there is nothing.
    surrogates, planner = math.ceil(4 / threshold) - 1, partial(TransferPlan, own_past=True)

    def test(m: int) -> xr.Dataset:
        given = TransferKeywords(**options, spacing=spacing, surrogates=surrogates, stop_after=4)
        given.update({"alpha": 1, "target_history": m - 1, "lag": 1 + (m - 1) * spacing})
        given["confidence"] = confidence
        with quietly():
            result = estimate_transfer(x, x, with_defaults(given), planner=planner)
        unwanted = "rte", "z_score", "rea", "entropy", "term", "reliable", "violations", "lag"
        return result.drop_vars([*unwanted, "n_surrogates"], errors="ignore")

    tests = xr.concat([test(int(m)) for m in histories], "history", data_vars="all")
    tests = tests.assign_coords(history=histories).transpose(..., "history")
    status = tests["status"].isel(history=0, drop=True)
    for m in histories[1:]:
        status = status | tests["status"].sel(history=m, drop=True)
    order = xr.where(tests["p_value"] <= threshold, tests["history"], 1).max("history")
    order = order.where((status & int(FATAL)) == 0, 0)
    order.attrs, status.attrs = {"long_name": "Markov order"}, tests["status"].attrs
    if status.chunks is None:
        warn_of_status(status.values)
    result = tests.assign(order=order, status=status)
    varying = "lag", "target_history", "source_history", "source"
    result.attrs = {key: value for key, value in tests.attrs.items() if key not in varying}
    return result.assign_attrs(level=level, max_order=int(histories[-1]))
