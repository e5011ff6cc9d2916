"""Which estimates are significant, allowing for how many were tested."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np
import xarray as xr

from xrte.core import checks
from xrte.core.inference.multiple_testing import CORRECTIONS, reject, surrogates_needed
from xrte.labelled.report import warn


def significant(
    result: xr.Dataset,
    *,
    level: float = 0.05,
    method: str = "fdr_bh",
    dim: Hashable | Sequence[Hashable] | None = None,
) -> xr.DataArray:
    """Mark the estimates whose p-values pass a test at `level`, corrected for multiple testing.

    With the m p-values of a family in ascending order, Benjamini and Hochberg's rule finds the
    last i with ``p[i] <= level * i / m``, and marks all up to it. NaN cells are not counted in m.

    It warns if there were too few surrogates for the level, and says how many are needed. A lazy
    result warns when it is computed.

    Parameters
    ----------
    result
        A result with ``p_value``.
    level
        The false-discovery rate, or for ``"holm"`` the chance of any false alarm.
    method
        ``"fdr_bh"`` (Benjamini and Hochberg), ``"fdr_by"`` (Benjamini and Yekutieli: for any
        dependence among the tests), ``"holm"``, or ``"none"``.
    dim
        The dimensions that make up one family, such as ``["lat", "lon"]`` for a map at each α.
        By default all the p-values are one family.

    Returns
    -------
    xarray.DataArray
        True where significant, and False elsewhere, NaN cells included. It is lazy if `result` is.

    Examples
    --------
    >>> import xrte
    >>> ds = xrte.processes.linear(eta=0.5, n=1000)
    >>> result = ds.rte.transfer("A", "B", alpha=1, lag=[1, 30], surrogates=99)
    >>> result.rte.significant(level=0.02, dim="lag").values
    array([ True, False])
    """
    if "p_value" not in result:
        raise ValueError("This result has no p_value. Estimate it with surrogates above 0.")
    level, method = checks.fraction("level", level), checks.choice("method", method, CORRECTIONS)
    p_values = result["p_value"]
    dims = list(p_values.dims if dim is None else dim if checks.is_list(dim) else [dim])  # type: ignore[arg-type]
    for name in dims:
        if name not in p_values.dims:
            raise ValueError(f"dim={name!r} is not among the result's dimensions, {p_values.dims}.")
    if p_values.chunks is not None:
        p_values = p_values.chunk(dict.fromkeys(dims, -1))

    mask = xr.apply_ufunc(
        _test_families,
        p_values,
        kwargs={
            "n_axes": len(dims),
            "level": level,
            "method": method,
            "surrogates": result.attrs.get("surrogates"),
        },
        input_core_dims=[dims],
        output_core_dims=[dims],
        dask="parallelized",
        output_dtypes=[bool],
        keep_attrs=True,
    )
    mask.attrs = {"long_name": "significant", "level": level, "method": method}
    return mask.transpose(*p_values.dims).rename("significant")


def _test_families(
    p_values: np.ndarray, n_axes: int, level: float, method: str, surrogates: int | None
) -> np.ndarray:
    n_families = int(np.prod(p_values.shape[: p_values.ndim - n_axes]))
    families = p_values.reshape(n_families, -1)
    if surrogates:
        needed = max(surrogates_needed(family, surrogates, level, method) for family in families)
        if needed > surrogates:
            warn(
                f"With {surrogates} surrogates no p-value is below {1 / (1 + surrogates):.2g}, "
                f'which is too coarse for level={level:g} and method="{method}" here. '
                f"Use surrogates={needed} or more; stop_after=10 keeps that cheap."
            )
    return np.reshape([reject(family, level, method) for family in families], p_values.shape)
