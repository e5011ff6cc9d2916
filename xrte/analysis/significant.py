"""Which estimates are significant, allowing for how many were tested."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Sequence

import numpy as np
import xarray as xr

from xrte.core import checks
from xrte.core.inference.multiple_testing import CORRECTIONS, reject, studentised, surrogates_needed
from xrte.core.spec.status import Status
from xrte.core.spec.variables import ERTE, LINK, MEASURES, STATUS, SURROGATE_RTE
from xrte.messages.warning import warn

(_SURROGATE,) = SURROGATE_RTE.dims
LEVEL = 0.05
"""The customary level, for a result that was not tested at one of its own."""
_TESTS = {
    "estimate": "p_value",
    **{name: f"{name}_p_value" for name in ("link", "linear", "curved", "spread")},
    **{name: f"{name}_z" for name in ("source_tail", "upper_tail", "lower_tail")},
}
_WHERE_SCORES_ARE = "Use xrte.link_test, or xrte.transfer with a continuous estimator."


def significant(
    result: xr.Dataset,
    *,
    of: str | None = None,
    level: float | None = None,
    method: str = "auto",
    dim: Hashable | Sequence[Hashable] | None = None,
) -> xr.DataArray:
    """Mark the estimates whose p-values pass a test at `level`, corrected for multiple testing.

    With the m p-values of a family in ascending order, Benjamini and Hochberg's rule finds the
    last i with ``p[i] <= level * i / m``, and marks all up to it. NaN cells are not counted in m.

    ``"max"`` turns each estimate and its surrogates into z-scores, and sets an estimate against
    the largest z-score that each surrogate reaches anywhere in the family (Westfall and Young,
    1993). So 99 surrogates can find one driven cell among thousands.

    A result of `xrte.discover` has been tested already, so this gives its ``link``, and refuses
    any other `level`, a `method` or a `dim`.

    It warns if there were too few surrogates for the level, and says how many are needed. It
    also warns of cells that a store has yet to compute. A lazy result warns when it is computed.

    Parameters
    ----------
    result
        A result with ``p_value`` or ``link_p_value``.
    of
        Which test: ``"link"`` or one of its parts, ``"linear"``, ``"curved"`` and ``"spread"``;
        ``"source_tail"``, ``"upper_tail"`` or ``"lower_tail"``, which are two-sided; or
        ``"estimate"``, for ``p_value``. By default it is that, or ``"link"`` for a result of
        `xrte.link_test`.
    level
        The false-discovery rate, or for ``"holm"`` and ``"max"`` the chance of any false alarm.
        By default it is 0.05, or the level of `xrte.discover`.
    method
        ``"fdr_bh"`` (Benjamini and Hochberg), ``"fdr_by"`` (Benjamini and Yekutieli: for any
        dependence among the tests), ``"holm"``, ``"none"``, or ``"max"``, which needs every cell
        estimated with ``keep_surrogates=True``. ``"auto"`` is ``"max"`` for such a result, and
        otherwise ``"fdr_bh"``.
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
    >>> result = ds.rte.transfer("A", "B", alpha=1, lag=[1, 2], keep_surrogates=True)
    >>> mask = result.rte.significant()
    >>> mask.values, mask.attrs["method"]
    (array([ True,  True]), 'max')
    """
    if not isinstance(result, xr.Dataset):
        raise ValueError(
            f"significant takes a result, which is a Dataset, but got a {type(result).__name__}. "
            "Pass the whole result, or a selection from it."
        )
    result = _with_test(result, of, method)
    level = None if level is None else checks.fraction("level", level)
    method = checks.choice("method", method, ["auto", *CORRECTIONS, "max"])
    p_values = result["p_value"]
    dims = list(p_values.dims if dim is None else dim if checks.is_list(dim) else [dim])  # type: ignore[arg-type]
    for name in dims:
        if name not in p_values.dims:
            raise ValueError(f"dim={name!r} is not among the result's dimensions, {p_values.dims}.")
    if is_discovery(result):
        own = float(result.attrs["level"])
        if method != "auto" or dim is not None or level not in (own, None):
            raise ValueError(
                f"These links were selected at level={own:g}, and cannot be tested anew. "
                "Leave level, method and dim out, or pass another level to xrte.discover."
            )
        level, method, dims = own, "search", []
    level = level or LEVEL
    if method == "auto":
        method = "max" if _suits_max(result) else "fdr_bh"
    if method == "search":
        mask = result[LINK.name] == 1  # Masking a result with .where() turns flags into floats.
    elif method == "max":
        mask = _against_the_largest(result, dims, level)
    else:
        mask = xr.apply_ufunc(
            _test_families,
            p_values if p_values.chunks is None else p_values.chunk(dict.fromkeys(dims, -1)),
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
    if STATUS.name in result and set(result[STATUS.name].dims) <= set(mask.dims):
        pending = result[STATUS.name].fillna(0).astype(int) & int(Status.NOT_COMPUTED) != 0
        mask = _complaining(mask, pending, dims, _warn_of_pending)
    mask.attrs = {"long_name": "significant", "level": level, "method": method}
    return mask.transpose(*p_values.dims).rename("significant")


def _with_test(result: xr.Dataset, of: str | None, method: str) -> xr.Dataset:
    """A result whose ``p_value`` is that of the test `of`."""
    if of is None:
        is_estimate = "p_value" in result or any(name in result for name in MEASURES)
        of = "estimate" if is_estimate or _TESTS["link"] not in result else "link"
    name = _TESTS[checks.choice("of", of, _TESTS)]
    if name not in result:
        advice = "Estimate it with surrogates above 0." if of == "estimate" else _WHERE_SCORES_ARE
        raise ValueError(f"This result has no {name}. {advice}")
    if of == "estimate":
        return result
    if method == "max":
        raise ValueError(
            f'method="max" needs surrogates, which the {of} test lacks. '
            'Use method="holm", which also bounds the chance of any false alarm.'
        )
    tested = result[name] if name.endswith("p_value") else two_sided(result[name])
    return (
        result[[n for n in [STATUS.name] if n in result]]
        .drop_attrs(deep=False)
        .assign(p_value=tested)
    )


def two_sided(z: xr.DataArray) -> xr.DataArray:
    """The p-values of z-scores."""
    from scipy.special import ndtr  # Slow to import

    return 2 * xr.apply_ufunc(ndtr, -abs(z), dask="parallelized", output_dtypes=[float])


def is_discovery(result: xr.Dataset) -> bool:
    """Whether `result` holds the links of `xrte.discover`."""
    if LINK.name not in result.data_vars:
        return False
    if not {"kind", "level", "max_lag"} <= set(result.attrs):
        raise ValueError(
            "This result of xrte.discover has lost the attributes that say how its links were "
            "selected. Keep its attrs, and join only searches with one level and max_lag."
        )
    return True


def _has_surrogates(result: xr.Dataset) -> bool:
    kept = result.data_vars.get(SURROGATE_RTE.name)
    return kept is not None and _SURROGATE in kept.dims and ERTE.name in result


def _lacking_surrogates(result: xr.Dataset) -> xr.DataArray:
    """The cells with a p-value whose surrogates are not all there, as joining results can leave."""
    return result["p_value"].notnull() & result[SURROGATE_RTE.name].isnull().any(_SURROGATE)


def _suits_max(result: xr.Dataset) -> bool:
    """Whether every cell has its surrogates. A lazy result is taken at its word until computed."""
    if not _has_surrogates(result):
        return False
    lacking = _lacking_surrogates(result)
    return lacking.chunks is not None or not lacking.any()


def _complaining(
    mask: xr.DataArray, cells: xr.DataArray, dims: list[Hashable], complain: Callable[[], None]
) -> xr.DataArray:
    """`mask`, which calls `complain` as it is computed if a family holds any of `cells`."""

    def passing(holds_any: np.ndarray) -> np.ndarray:
        if holds_any.any():
            complain()
        return np.ones_like(holds_any)

    families = cells.variable.any([dim for dim in dims if dim in cells.dims])
    return mask & xr.apply_ufunc(passing, families, dask="parallelized", output_dtypes=[bool])


def _warn_of_pending() -> None:
    warn(
        "Some cells are not computed yet, so they were not tested, and the others' verdicts can "
        "change. Call write again to finish the store."
    )


def _refuse_max() -> None:
    raise ValueError(
        'method="max" needs erte and the surrogates of every cell that has a p-value. Estimate '
        'them all with keep_surrogates=True, or pass method="fdr_bh".'
    )


def _against_the_largest(result: xr.Dataset, dims: list[Hashable], level: float) -> xr.DataArray:
    if not _has_surrogates(result):
        _refuse_max()
    draws, count = result[SURROGATE_RTE.name], result.sizes[_SURROGATE]
    allowed = math.floor(level * (1 + count) + 1e-9) - 1
    if allowed < 0:
        warn(_too_coarse(count, level, "max", f"surrogates={math.ceil(1 / level) - 1} or more."))
    observed, drawn = xr.apply_ufunc(
        studentised,
        result[ERTE.name].where(result["p_value"].notnull()),
        draws if draws.chunks is None else draws.chunk({_SURROGATE: -1}),
        input_core_dims=[[], [_SURROGATE]],
        output_core_dims=[[], [_SURROGATE]],
        dask="parallelized",
        output_dtypes=[float, float],
    )
    largest = drawn.max(dims, skipna=False) if dims else drawn
    # Only the critical value is broadcast, so that a map is not copied for each surrogate.
    critical = xr.apply_ufunc(
        lambda z: np.sort(z)[..., -1 - allowed] if allowed >= 0 else np.full(z.shape[:-1], np.inf),
        largest,
        input_core_dims=[[_SURROGATE]],
        dask="parallelized",
        output_dtypes=[float],
    )
    return _complaining(observed > critical + 1e-9, _lacking_surrogates(result), dims, _refuse_max)


def _too_coarse(surrogates: int, level: float, method: str, remedy: str) -> str:
    return (
        f"With {surrogates} surrogates no p-value is below {1 / (1 + surrogates):.2g}, "
        f'which is too coarse for level={level:g} and method="{method}" here. Use {remedy}'
    )


def _test_families(
    p_values: np.ndarray, n_axes: int, level: float, method: str, surrogates: int | None
) -> np.ndarray:
    n_families = int(np.prod(p_values.shape[: p_values.ndim - n_axes]))
    families = p_values.reshape(n_families, math.prod(p_values.shape[p_values.ndim - n_axes :]))
    if surrogates and families.size:
        needed = max(surrogates_needed(family, surrogates, level, method) for family in families)
        if needed > surrogates:
            remedy = f"surrogates={needed} or more; stop_after=10 keeps that cheap."
            remedy += " Or pass keep_surrogates=True, whose test needs few however many the cells."
            warn(_too_coarse(surrogates, level, method, remedy))
    return np.reshape([reject(family, level, method) for family in families], p_values.shape)
