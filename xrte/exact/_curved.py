"""The exact transfer entropy of the processes that are not linear and Gaussian."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from xrte.core.types import Floats
from xrte.exact._cubic import cubic_transfer
from xrte.exact._link import link_transfer
from xrte.processes._link import response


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

    skews = attrs.get("source_skew", 0.0), attrs.get("target_skew", 0.0)
    is_gaussian = attrs.get("kind") == "linear" and "nu" not in attrs
    if any(skews) and not is_gaussian and (alpha != 1).any():
        raise ValueError(
            "With source_skew or target_skew, orders other than 1 are known only for the linear "
            'link with normal noise. Pass alpha=1, or use kind="linear" and leave out nu.'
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
    ages = lags + xr.DataArray(backs, dims="back")
    nats = nats.where((ages == 1).any("back"), 0.0) + xr.zeros_like(alpha)
    if all(skews) and is_gaussian and forward:
        # Exponentials of normal columns, with factors c, add (1 - α) / (2 α) Var(Σ c x) to a Rényi
        # entropy. Of the four terms, only the covariance of next value and source is left.
        slope = response("linear", 1.0, np.ones(1))[0][0]
        echoes = (attrs["b"] ** (ages - 1).clip(min=0)).where(ages > 0, 0.0).sum("back")
        nats = nats + (alpha - 1) / alpha * skews[0] * skews[1] * slope * strengths * echoes
    return nats.transpose(..., *lags.dims, *alpha.dims)
