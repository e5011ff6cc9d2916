"""Whether two estimates differ."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from xrte.core import checks
from xrte.core.inference.intervals import REPLICATES, t_quantile, two_sided_p
from xrte.core.spec import variables as v
from xrte.inputs.matching import snapped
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
        Results that were estimated with ``confidence=``, or selections of them. They broadcast,
        and their cells are paired by label: by a dimension's index, or else by its other
        coordinates, such as the names of stations.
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
        if v.ERTE.name not in result or result.sizes[_REPLICATE] != REPLICATES:
            raise ValueError(f"{name} has lost erte or some of its replicates. Select them all.")
    if a.attrs.get("base") != b.attrs.get("base"):
        raise ValueError("a and b are in different units. Estimate both with the same base.")


def _lined_up(a: xr.Dataset, b: xr.Dataset) -> tuple[xr.Dataset, xr.Dataset]:
    """Both with the same labels, less those that tell one from the other."""
    for dim in [dim for dim in a[v.ERTE.name].dims if dim in b.dims]:
        b = _paired(a, snapped(b, a, dim), dim)
    differing = [
        name
        for name in set(a.coords) & set(b.coords)
        if a[name].chunks is None and not a[name].variable.equals(b[name].variable)
    ]
    a, b = (x.drop_vars([name for name in differing if name not in x.indexes]) for x in (a, b))
    return a, b


def _paired(a: xr.Dataset, b: xr.Dataset, dim: Hashable) -> xr.Dataset:
    """`b` with its entries along `dim` in the order of those of `a`."""
    shared = [n for n in a.coords if n in b.coords and dim in a[n].dims and dim in b[n].dims]
    is_indexed = dim in a.indexes and dim in b.indexes
    is_bare = not shared and dim not in a.indexes and dim not in b.indexes
    names = [name for name in shared if name != dim and a[name].ndim == 1 and _is_name(a[name])]
    keys = [dim] if is_indexed else names or [name for name in shared if a[name].ndim == 1]
    if keys:
        order = _order(a, b, keys)
    else:  # A curvilinear grid has only coordinates of several dimensions.
        fits = is_bare or (shared and all(_agree(a[name], b[name]) for name in shared))
        order = slice(None) if fits and a.sizes[dim] == b.sizes[dim] else None
    if order is None:
        raise ValueError(
            f"a and b have different labels along {dim!r}. Select the same ones in both, or a "
            f"single one in either, as in .isel({dim}=0)."
        )
    b = b.isel({dim: order})
    # Two files may each number the same stations in an order of their own.
    if is_indexed and names and isinstance(_order(a, b, names), list):
        raise ValueError(
            f"a and b give the same {names[0]!r} different labels along {dim!r}. Pair them by "
            f"name, with .swap_dims({dim}={names[0]!r}) on both."
        )
    return b


def _order(a: xr.Dataset, b: xr.Dataset, keys: list[Hashable]) -> slice | list[int] | None:
    """Where each entry of `a` is in `b`, going by the coordinates `keys`; None if it is unclear."""
    if all(_agree(a[key], b[key]) for key in keys):
        return slice(None)
    ours, theirs = (list(zip(*(_labels(x[key]) for key in keys), strict=True)) for x in (a, b))
    places = {label: place for place, label in enumerate(theirs)}
    if not len(ours) == len(theirs) == len(places) or set(ours) != set(places):
        return None
    return slice(None) if ours == theirs else [places[label] for label in ours]


def _is_name(coord: xr.DataArray) -> bool:
    """Whether `coord` names its entries. The ends of a link are what a contrast varies."""
    is_text = coord.dtype.kind in "OSUT" and coord.name not in ("source", "target")
    return is_text or "cf_role" in coord.attrs


def _labels(coord: xr.DataArray) -> list[Any]:
    """The entries of `coord`, alike whether or not a file has turned its text into bytes."""
    entries = coord.to_index().tolist()
    return [each.decode(errors="replace") if isinstance(each, bytes) else each for each in entries]


def _agree(ours: xr.DataArray, theirs: xr.DataArray) -> bool:
    return ours.sizes == theirs.sizes and ours.variable.broadcast_equals(theirs.variable)


def _same(first: Any, second: Any) -> bool:
    return second is not None and np.array_equal(first, second)
