"""Whether two estimates differ."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from xrte.core import checks
from xrte.core.inference.intervals import t_quantile, two_sided_p
from xrte.core.spec import variables as v
from xrte.labelled.metadata import variable_attrs
from xrte.labelled.provenance import remember_files

(_REPLICATE,) = v.ERTE_REPLICATES.dims


def contrast(a: xr.Dataset, b: xr.Dataset, *, confidence: float | None = None) -> xr.Dataset:
    """Test the difference ``a.erte - b.erte``, and give its interval.

    Set the tails against the centre, one direction against the other, or one lag, band or period
    against another. Estimates from the same stretch of time share much of their error, and the
    test allows for that. So two intervals can overlap although the difference is clear.

    Parameters
    ----------
    a, b
        Results that were estimated with ``confidence=``, or selections of them. They broadcast.
    confidence
        Of the interval. By default it is that of `a`.

    Returns
    -------
    xarray.Dataset
        ``difference``; ``low`` and ``high``; a two-sided ``p_value``; and ``may_be_biased`` and
        ``status``, which join those of `a` and `b`. It is lazy if either is.

    Examples
    --------
    >>> import xrte
    >>> ds = xrte.processes.link("tail", n=2000)  # only large values of A act on B
    >>> result = xrte.transfer(ds.A, ds.B, alpha=[0.5, 2], confidence=0.95)
    >>> slope = xrte.contrast(result.sel(alpha=0.5), result.sel(alpha=2))
    >>> bool(slope.difference > 0), bool(slope.p_value < 0.05)
    (True, True)
    """
    _check(a, b)
    level = a.attrs.get("confidence", 0.95) if confidence is None else confidence
    level = checks.fraction("confidence", level)
    a, b = _lined_up(a, b)
    difference = a[v.ERTE.name] - b[v.ERTE.name]
    errors = a[v.ERTE_REPLICATES.name] - b[v.ERTE_REPLICATES.name]
    spread = (errors * errors).mean(_REPLICATE, skipna=False) ** 0.5
    # An estimate against itself differs by exactly nothing.
    ratios = difference / spread.where(spread != 0, np.finfo(float).tiny ** 0.5)
    reach = t_quantile(level) * spread
    found = {
        v.DIFFERENCE: difference,
        v.LOW: difference - reach,
        v.HIGH: difference + reach,
        v.P_VALUE: xr.apply_ufunc(two_sided_p, ratios, dask="parallelized", output_dtypes=[float]),
    }
    for flag in v.MAY_BE_BIASED, v.STATUS:
        if flag.name in a and flag.name in b:
            # Masking a result with .where() turns flags into floats.
            first, second = (each[flag.name].fillna(0).astype(flag.dtype) for each in (a, b))
            found[flag] = first | second

    result = xr.Dataset({each.name: values for each, values in found.items()})
    for each in found:
        result[each.name].attrs = variable_attrs(each, a.attrs.get("base", 2))
    result[v.P_VALUE.name].attrs["long_name"] = "two-sided p-value of the difference"
    shared = {key: value for key, value in a.attrs.items() if _same(value, b.attrs.get(key))}
    # Its p-values come from the replicates, however few the surrogates were.
    result.attrs = {key: value for key, value in shared.items() if "surrogates" not in key}
    result.attrs |= {"kind": "contrast", "confidence": level}
    remember_files(result, a, b)
    return result


def _check(a: xr.Dataset, b: xr.Dataset) -> None:
    for name, result in {"a": a, "b": b}.items():
        if not isinstance(result, xr.Dataset):
            raise ValueError(
                f"{name} must be a result, but is a {type(result).__name__}. Select from the whole "
                "Dataset, as in result.sel(alpha=0.5)."
            )
        if _REPLICATE not in result.dims or v.ERTE_REPLICATES.name not in result:
            raise ValueError(f"{name} has no replicates. Estimate it with confidence=0.95.")
    if a.attrs.get("base") != b.attrs.get("base"):
        raise ValueError("a and b are in different units. Estimate both with the same base.")


def _lined_up(a: xr.Dataset, b: xr.Dataset) -> tuple[xr.Dataset, xr.Dataset]:
    """Both with the same labels, less those that tell one from the other."""
    for dim in set(a.indexes) & set(b.indexes):
        if set(a.indexes[dim]) != set(b.indexes[dim]):
            raise ValueError(
                f"a and b have different labels along {dim!r}. Select the same ones in both, or a "
                f"single one in either, as in .isel({dim}=0)."
            )
    b = b.reindex_like(a, copy=False)
    differing = [
        name
        for name in set(a.coords) & set(b.coords)
        if a[name].chunks is None and not a[name].variable.equals(b[name].variable)
    ]
    a, b = (x.drop_vars([name for name in differing if name not in x.indexes]) for x in (a, b))
    return a, b


def _same(first: Any, second: Any) -> bool:
    return second is not None and np.array_equal(first, second)
