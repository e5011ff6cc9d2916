"""The exact transfer entropy of the processes that are not linear and Gaussian."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from xrte.core.types import Floats
from xrte.exact._cubic import cubic_transfer
from xrte.exact._link import link_transfer


def curved_transfer(
    attrs: Mapping[str, Any],
    pair: tuple[str, str],
    strengths: xr.DataArray,
    lags: xr.DataArray,
    alpha: xr.DataArray,
    options: Mapping[str, Any],
) -> xr.DataArray:
    """`rte` in nats over (coupling, lag, alpha), for the process that `attrs` describes."""
    name = attrs["process"]
    driver = "A" if name == "link" else "C"
    if set(pair) != {driver, "B"}:
        raise ValueError(
            f"xrte.processes.{name} has the series {driver!r} and 'B', but source and target are "
            f"{pair[0]!r} and {pair[1]!r}."
        )
    if options["condition_lag"]:
        raise ValueError(f"xrte.processes.{name} has no third series. Leave out condition.")
    # Each source is a Markov chain that B never touches, so nothing flows back at any order.
    forward = pair[0] == driver
    plain = (alpha == 1).all() and (lags == 1).all() and options["target_history"] == 1
    if name == "cubic" and forward and not plain:
        raise ValueError(
            "The transfer of xrte.processes.cubic is known only for alpha=1, lag=1 and "
            'target_history=1. Pass those, or use xrte.processes.link("cubic").'
        )

    def curve(strength: float) -> Floats:
        orders = np.atleast_1d(alpha.values)
        if name == "link":
            nats = link_transfer(
                attrs["kind"], strength * forward, attrs["noise_std"], attrs.get("nu"), orders
            )
        else:
            shannon = cubic_transfer(strength * forward, attrs["c"], attrs["b"], attrs["noise_std"])
            nats = np.full(orders.shape, shannon)
        return nats.reshape(alpha.shape) if forward else np.zeros(alpha.shape)

    nats = xr.apply_ufunc(curve, strengths, output_core_dims=[alpha.dims], vectorize=True)
    # Only the source's value one step back acts, and a white source's others say nothing of it.
    backs = options["spacing"] * np.arange(options["source_history"])
    felt = (lags + xr.DataArray(backs, dims="back") == 1).any("back")
    return (nats.where(felt, 0.0) + xr.zeros_like(alpha)).transpose(..., *lags.dims, *alpha.dims)
