"""Both directions between two series, and their difference."""

from __future__ import annotations

from typing import Unpack

import numpy as np
import xarray as xr

from xrte.analysis.contrast import contrast
from xrte.analysis.signatures import takes
from xrte.analysis.transfer import transfer
from xrte.inputs.series import Series
from xrte.labelled.keywords import TransferKeywords
from xrte.labelled.provenance import inherit_inputs


@takes(TransferKeywords)
def net_transfer(a: Series, b: Series, **options: Unpack[TransferKeywords]) -> xr.Dataset:
    """Estimate the transfer entropy in both directions, and the difference.

    ::

        net = erte(a → b) - erte(b → a)

    It is positive where `a` tells more of `b` than the reverse. With no surrogates it is the
    difference of ``rte``. ``p_value`` tests each direction. To test the difference, pass
    ``confidence=0.95``.

    Parameters
    ----------
    a, b
        The two series.
    **options
        As in `xrte.transfer`, for both directions.

    Returns
    -------
    xarray.Dataset
        The variables of `xrte.transfer` along ``direction``, which is ``"forward"`` for a → b
        and ``"reverse"`` for b → a; and ``net``. With `confidence`, also ``net_low``,
        ``net_high`` and the two-sided ``net_p_value``.

    Examples
    --------
    >>> import xrte
    >>> ds = xrte.processes.linear(eta=0.5, n=20_000)  # 0.546 bits from A to B, and none back
    >>> round(float(ds.rte.net_transfer("A", "B", alpha=1, surrogates=9).net), 1)
    0.5
    """
    forward, reverse = transfer(a, b, **options), transfer(b, a, **options)
    if "direction" in forward.dims:
        raise ValueError("The input has a dimension 'direction', which the result uses. Rename it.")
    # The labels may come in another order, since each direction follows its own target.
    reverse = reverse.reindex_like(forward, copy=False)
    both = xr.concat(
        [forward, reverse], "direction", data_vars="all", coords="minimal", compat="override"
    )
    names = forward.attrs["source"], forward.attrs["target"]
    names = ("a", "b") if names == ("source", "target") else names
    both = both.assign_coords(
        direction=np.array(["forward", "reverse"], object),
        source=("direction", np.array(names, object)),
        target=("direction", np.array(names[::-1], object)),
    )
    both.attrs |= {"source": names[0], "target": names[1]}
    measure = forward["erte" if "erte" in forward else "rte"]
    attrs = measure.attrs | {"long_name": f"net {measure.attrs['long_name']}"}
    net = measure.variable - reverse[measure.name].variable
    both["net"] = net.dims, net.data, attrs
    if "erte_low" in forward:
        tested = contrast(forward, reverse)
        for name in "low", "high", "p_value":
            both[f"net_{name}"] = tested[name].variable.transpose(*net.dims)
    inherit_inputs(both, forward)
    return both
